"""From a recording as it came to white EEG and envelopes, at about 32 frames a second.

Every filter here has zero phase, or a delay that is known, so that no time is lost on the way.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np
from scipy import fft, ndimage, signal

from pyedge.errors import InputError
from pyedge.recording import Recording
from pyedge.training.alignment.evidence import flattening, passband, sphering

_RATE = 32.0
_MOST_COMPONENTS = 32
_BAND_CENTRES = (0, 1, 2, 4, 7, 10, 16)  # Hz
_CLIP = 8.0  # times a channel's median change, which is over five standard deviations
_ADAPTATION_SECONDS, _ADAPTATION_FLOOR = 0.15, 0.3


@dataclass(frozen=True, eq=False)
class WhiteSignals:
    """
    eeg: (frames, components) white within the band, and turned down where it is disturbed
    sounds: (frames, 1) the attended talker's envelope, or the sum of all where there is no label;
        with no labels at all, (frames, talkers)
    rate: frames per second of sound
    delay: seconds by which `eeg` trails the recording
    starts: the frames at which trials begin
    """

    eeg: np.ndarray
    sounds: np.ndarray
    rate: float
    delay: float
    starts: tuple[int, ...] = (0,)


def frame_factor(fs: float) -> int:
    return max(round(fs / _RATE), 1)


def signals_of_trials(
    trials: Sequence[Recording], seconds: float, gap: float, grid: int
) -> WhiteSignals:
    """The first `seconds` of each, end to end and whitened together, so that their responses add.

    At least `gap` seconds without EEG follow each, and the next begins at a multiple of `grid`
    frames.
    """
    first = trials[0]
    shared = [name for name in first.names if all(name in trial.names for trial in trials)]
    if not shared:
        raise InputError("the trials share no channel; name their channels alike")
    factor, kept = frame_factor(first.true_fs), [t.crop(0, seconds).pick(shared) for t in trials]
    sizes = [grid * math.ceil((t.duration + gap) * t.fs / factor / grid) for t in kept]

    def joined(parts: list[np.ndarray], filling: float) -> np.ndarray:
        whole = np.full((sum(sizes) * factor, *parts[0].shape[1:]), filling, np.float64)
        for start, part in zip(accumulate([0, *sizes]), parts, strict=False):
            whole[start * factor :][: len(part)] = part
        return whole

    labels = [np.zeros(len(t.eeg)) if t.attended is None else t.attended for t in kept]
    session = Recording(
        joined([t.eeg for t in kept], np.nan),
        first.true_fs,
        joined([t.envelopes for t in kept], 0),
        joined(labels, 0).astype(np.int8),
    )
    return replace(
        signals_of(session, session.duration), starts=tuple(accumulate([0, *sizes[:-1]]))
    )


def signals_of(recording: Recording, seconds: float) -> WhiteSignals:
    """Of the recording's first `seconds`."""
    fs = recording.true_fs
    factor, part = frame_factor(fs), slice(round(seconds * fs))
    rate = fs / factor
    changes = [_changes(channel, factor) for channel in recording.eeg[part].T]
    usable = [channel for channel in changes if channel is not None]
    if not usable:
        raise InputError("every EEG channel is flat, railed or missing; check the electrodes")

    sounds = np.column_stack([_heard(e, factor, rate) for e in recording.envelopes[part].T])
    if recording.attended is not None and (labels := recording.attended[part][::factor]).any():
        anyone = sounds.sum(axis=1) / np.sqrt(recording.talkers)
        sounds = np.column_stack([anyone, sounds])[np.arange(len(labels)), labels, None]
    sounds = sounds[:, sounds.any(axis=0)]
    if sounds.size == 0:
        raise InputError("the envelopes never change; check the audio and the labels")
    # Half of the envelope's slope stays, since the response is largest where speech has most power.
    sounds = _in_band(*_spectrum(sounds, rate), 0.5)[: len(sounds)]
    eeg = _whitened(np.column_stack(usable), rate)
    return WhiteSignals(eeg.astype(np.float32), sounds / sounds.std(axis=0), rate, 0.5 / fs)


def _decimated(values: np.ndarray, factor: int) -> np.ndarray:
    """Mains may be a thousand times the EEG, so the low-pass has to be a deep one."""
    return np.asarray(signal.resample_poly(values, 1, factor, window=("kaiser", 9.0)))


def _changes(channel: np.ndarray, factor: int) -> np.ndarray | None:
    """(frames,) a channel's slope in units of its usual size, or None if it is mostly dead.

    Taking the slope removes offsets, and turns a jump into one frame, which is then clipped.
    """
    known = np.isfinite(channel)
    if not known.any():
        return None
    values = channel.astype(np.float64)
    values[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), values[known])
    steps = np.diff(values, prepend=values[0])
    alive = ndimage.maximum_filter1d(known & (steps != 0), 2 * factor + 1)[::factor]
    if alive.mean() < 0.05:
        return None
    frames = _decimated(steps, factor)
    frames = (frames - np.median(frames[alive])) * alive
    usual = np.median(np.abs(frames[alive]))
    return np.clip(frames / usual, -_CLIP, _CLIP) if usual > 0 else None


def _heard(envelope: np.ndarray, factor: int, rate: float) -> np.ndarray:
    """(frames,) a talker's envelope against its own recent level, which is what the cortex
    follows, with unit variance. One that was band-passed has no level, and stays as it is."""
    values = np.where(np.isfinite(envelope), envelope, 0).astype(np.float64)
    if np.ptp(values) == 0:
        return np.zeros(-(-len(values) // factor))
    ceiling = 2 * np.quantile(np.abs(values[values != 0]), 0.99)  # against clicks
    frames = _decimated(np.clip(values / ceiling, -1, 1), factor)
    if -np.minimum(frames, 0).sum() < 0.1 * np.abs(frames).sum():
        frames, keep = np.maximum(frames, 0), np.exp(-1 / rate / _ADAPTATION_SECONDS)
        frames /= _ADAPTATION_FLOOR * frames.mean() + signal.lfilter([1 - keep], [1, -keep], frames)
    return np.asarray((frames - frames.mean()) / frames.std())


def _whitened(changes: np.ndarray, rate: float) -> np.ndarray:
    """(frames, components), each frame weighed by the inverse of the power around it."""
    power = ndimage.uniform_filter1d((_white(changes, rate) ** 2).mean(axis=1), round(rate))
    usual = np.median(power[changes.any(axis=1)])
    calm = np.sqrt(usual / np.maximum(power, usual))[:, None]
    eeg = _white(changes * calm, rate) * calm  # a second time, so that artefacts do not shape it
    largest = np.linalg.eigh(eeg.T @ eeg)[1][:, -_MOST_COMPONENTS:]
    return np.asarray(eeg @ largest / eeg.std())


def _white(changes: np.ndarray, rate: float) -> np.ndarray:
    """Eye movements, alpha and muscle each have their own band and their own place on the head,
    so the channels are decorrelated band by band, with each band fading into the next."""
    spectrum, step = _spectrum(changes, rate)
    spectrum *= flattening((np.abs(spectrum) ** 2).mean(axis=1), step)[:, None]
    white = np.zeros_like(spectrum)
    for peak in np.eye(len(_BAND_CENTRES)):
        shares = np.interp(np.arange(len(spectrum)) * step, _BAND_CENTRES, peak)
        inside = shares > 0
        if inside.any():
            part = spectrum[inside] * shares[inside, None]
            white[inside] += part @ sphering((spectrum[inside].conj().T @ part).real / shares.sum())
    return _in_band(white, step, 1.0)[: len(changes)]


def _spectrum(frames: np.ndarray, rate: float) -> tuple[np.ndarray, float]:
    """(frequencies, columns) with room for a filter to ring, and the Hz between them."""
    size = 2 * fft.next_fast_len(round(len(frames) / 2 + 2 * rate), real=True)
    return fft.rfft(frames, size, axis=0), rate / size


def _in_band(spectrum: np.ndarray, step: float, share: float) -> np.ndarray:
    """(frames and some more, columns) with `share` of the mean spectrum's slope gone. The EEG and
    the sound each take half of the band-pass."""
    gains = flattening((np.abs(spectrum) ** 2).mean(axis=1), step, share)
    gains *= np.sqrt(passband(len(spectrum), step))
    return np.asarray(fft.irfft(spectrum * gains[:, None], axis=0))
