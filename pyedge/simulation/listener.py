"""A head with electrodes around both ears, and the amplifier that they feed."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, signal

from pyedge.arguments.arrays import LEFT, RIGHT
from pyedge.design import RAIL
from pyedge.recording import MICROVOLTS_PER_COUNT

# Peaks of the response to a talker's envelope: (latency s, width s, attended, unattended)
PEAKS = ((0.045, 0.015, 0.5, 0.5), (0.100, 0.022, -1.0, -0.35), (0.180, 0.032, 0.9, 0.15))
NOISE_MICROVOLTS = 10.0
RESPONSE_MICROVOLTS = 0.31  # gives 58-60 % on 1 s windows with 16 channels, as real EEG does
_SOURCES = 40
_ALPHA_BAND, _ALPHA_MICROVOLTS = (8.0, 12.0), 6.0


class Listener:
    """A simulated head with electrodes around both ears. `pyedge.simulate` is built on it.

    Parameters
    ----------
    channels : int
        The number of electrodes. The attribute `channels` holds their names.
    seed : int
        The same seed gives the same head, so that a model of one run decodes another.
    adapting : bool
        Whether the brain responds to each talker's sound relative to its recent level.
    """

    def __init__(self, channels: int = 16, seed: int = 0, adapting: bool = False) -> None:
        self.adapting = adapting
        rng = np.random.default_rng([seed, 1])
        right = (channels + 1) // 2
        self.channels = [f"R{n + 1}" for n in range(right)]
        self.channels += [f"L{n + 1}" for n in range(channels - right)]

        index = np.arange(channels)
        angle = 1.5 * np.pi * (index % right) / right
        places = np.c_[np.where(index < right, 1, -1), 0.45 * np.cos(angle), 0.45 * np.sin(angle)]
        sources = rng.normal(0, 0.7, (_SOURCES, 3))
        mixing = np.exp(-((sources[:, None] - places) ** 2).sum(axis=2) / 0.6)
        self._mixing = mixing / np.linalg.norm(mixing, axis=0)
        # Auditory cortex lies above the ear, so the response changes sign around it.
        self._topography = np.sin(angle + 0.6 + rng.normal(0, 0.3, (len(PEAKS), 1)))
        self._latencies = rng.normal(1, 0.05, len(PEAKS))

    def __repr__(self) -> str:
        return f"<Listener: {len(self.channels)} channels{', adapting' * bool(self.adapting)}>"

    def background(self, samples: int, fs: float, rng: np.random.Generator) -> np.ndarray:
        """Make the EEG that has nothing to do with the sound: 1/f noise that neighbours share.

        Parameters
        ----------
        samples : int
            The number of samples to make.
        fs : float
            The sample rate in Hz.
        rng : numpy.random.Generator
            The source of the noise.

        Returns
        -------
        ndarray of shape (samples, channels)
            The noise in µV.
        """
        shared = _pink(samples, _SOURCES, fs, rng) @ self._mixing
        own = _pink(samples, len(self.channels), fs, rng)
        return np.asarray(NOISE_MICROVOLTS * (0.95 * shared + 0.3 * own))

    def response(self, envelopes: np.ndarray, attended: np.ndarray, fs: float) -> np.ndarray:
        """Make the EEG that the talkers evoke.

        Parameters
        ----------
        envelopes : ndarray of shape (samples, talkers)
            The talkers' envelopes, on any scale.
        attended : ndarray of shape (samples,)
            The attended talker, from 1.
        fs : float
            The sample rate in Hz.

        Returns
        -------
        ndarray of shape (samples, channels)
            The response in µV, without noise.
        """
        samples = len(envelopes)
        if self.adapting:
            envelopes = _adapted(envelopes, fs)
        drive = (envelopes - envelopes.mean(axis=0)) / np.maximum(envelopes.std(axis=0), 1e-30)
        heard = (drive * (attended[:, None] == np.arange(1, drive.shape[1] + 1))).sum(axis=1)
        ignored = drive.sum(axis=1) - heard

        eeg = np.zeros((samples, len(self.channels)))
        t = np.arange(round(0.35 * fs)) / fs
        for (latency, width, on, off), stretch, weights in zip(
            PEAKS, self._latencies, self._topography, strict=True
        ):
            peak = np.exp(-0.5 * ((t - latency * stretch) / width) ** 2)
            response = signal.oaconvolve(on * heard + off * ignored, peak / peak.sum())[:samples]
            eeg += RESPONSE_MICROVOLTS * np.outer(response, weights)
        return eeg


def amplify(eeg: np.ndarray, fs: float, mains: float, rng: np.random.Generator) -> np.ndarray:
    """Add what a Cyton adds: offsets to 120 mV that drift by up to 10 mV a minute, up to 1 mV
    of mains (none if `mains` is 0 or the rate is too low to hold it), and 24-bit steps."""
    t, channels = np.arange(len(eeg))[:, None] / fs, eeg.shape[1]
    period = rng.uniform(200, 600, channels)
    swing = rng.uniform(0.3, 1, channels) * 10_000 / 60 * period / (2 * np.pi)
    raw = eeg + rng.uniform(-1, 1, channels) * (120_000 - swing)
    raw += swing * np.sin(2 * np.pi * (t / period + rng.random(channels)))
    if 0 < mains < fs / 2:
        phase = 2 * np.pi * mains * t + rng.uniform(0, 1, channels)
        raw += rng.uniform(500, 1000, channels) * np.sin(phase)
    return np.clip(np.rint(raw / MICROVOLTS_PER_COUNT), -RAIL, RAIL - 1) * MICROVOLTS_PER_COUNT


def _adapted(envelopes: np.ndarray, fs: float) -> np.ndarray:
    """Each envelope over its RMS in the last 0.4 s, plus a quarter of its overall RMS.

    This is on purpose not the decoder's stage: no brain runs the decoder's formula either.
    """
    heard = np.maximum(envelopes, 0)
    memory = np.linspace(1, 0, max(round(0.4 * fs), 2))
    recent = signal.lfilter(memory / memory.sum(), 1, heard**2, axis=0)
    level = np.sqrt(recent) + 0.25 * np.sqrt((heard**2).mean(axis=0))
    return np.asarray(heard / np.maximum(level, 1e-30))


def _pink(samples: int, count: int, fs: float, rng: np.random.Generator) -> np.ndarray:
    """(samples, count) with power as 1/f above 0.5 Hz; unit variance at 250 Hz."""
    size = fft.next_fast_len(samples, real=True)
    density = 1 / np.maximum(fft.rfftfreq(size, 1 / fs), 0.5) / (1 + np.log(125 / 0.5))
    spectrum = fft.rfft(rng.standard_normal((count, size), dtype=np.float32))
    return np.asarray(fft.irfft(spectrum * np.sqrt(density * fs / 2), size)[:, :samples].T)


def alpha_rhythm(
    channels: Sequence[str], lean: np.ndarray, fs: float, rng: np.random.Generator
) -> np.ndarray:
    """(samples, channels) µV of alpha, which grows on the side that a listener attends to. It
    comes from a source at each ear, for channels named L1, R1, and so on.

    lean: (samples,) the share by which the right source is larger, and the left one smaller
    """
    sections = signal.butter(2, _ALPHA_BAND, "bandpass", fs=fs, output="sos")
    sources = signal.sosfilt(sections, rng.standard_normal((len(lean), 2)), axis=0)
    sources *= _ALPHA_MICROVOLTS / sources.std(axis=0) * (1 + np.outer(lean, [LEFT, RIGHT]))
    return np.asarray(sources[:, [int(name.startswith("R")) for name in channels]])
