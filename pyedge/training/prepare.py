"""Turn recordings into exactly the signals that the device will see."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyedge.arguments.channels import find_channels
from pyedge.core.amplitude import require_microvolts
from pyedge.core.frontend import Frontend
from pyedge.core.levels import ENVELOPE_PEAK, has_level, mend_spikes, swing
from pyedge.design import RAIL, Hearing, Limits, Timing
from pyedge.errors import InputError, blaming, warn
from pyedge.model import RATE_TOLERANCE
from pyedge.recording import MICROVOLTS_PER_COUNT, Recording
from pyedge.reference import muscle
from pyedge.reference.activity import RMS_FLOOR, activity, audible
from pyedge.reference.adapt import adapt
from pyedge.reference.bandpass import bandpass
from pyedge.reference.dc import remove_dc
from pyedge.reference.decimate import decimate
from pyedge.track import Flags
from pyedge.training.eeg import RECALLED_FRAMES, Changes, FilteredEeg, Span
from pyedge.training.filters import design_bandpass, design_muscle_filter
from pyedge.training.limits import choose_limits
from pyedge.training.settings import MAX_MODEL_CHANNELS, MAX_WEIGHTS, Settings

UNLABELLED = -1  # a clean window that training without labels has to guess
_WINDOWS_FOR_LIMITS = 600
_SAMPLES_AT_ONCE = 2**18


@dataclass(frozen=True, eq=False)
class Trial:
    """One recording after the band-pass.

    eeg: (frames, channels) µV
    envelopes: (frames, talkers) adapted if the model adapts, each with unit RMS
    labels: (windows, frames per window) attended talker, UNLABELLED, or 0 to be left out
    audible: (windows,) whether enough talkers are, for the window to count
    activity: (windows, talkers) as the core finds it
    levels: (windows, talkers) as `levels_of` gives them
    """

    eeg: FilteredEeg
    envelopes: np.ndarray
    labels: np.ndarray
    audible: np.ndarray
    envelope_rms: np.ndarray  # (talkers,) in the core's units
    activity: np.ndarray
    levels: np.ndarray


@dataclass(frozen=True, eq=False)
class TrainingSet:
    trials: list[Trial]
    timing: Timing
    limits: Limits
    sections: np.ndarray
    channels: list[str]
    microvolts_per_count: float
    envelope_scale: float
    hearing: Hearing


@dataclass(frozen=True, eq=False)
class _Decimated:
    changes: Changes
    envelopes: np.ndarray  # (frames, talkers)
    probes: np.ndarray
    gaps: np.ndarray


def prepare(
    recordings: Sequence[Recording], settings: Settings, unsupervised: bool = False
) -> TrainingSet:
    """Scales and limits come from all recordings together; each is then filtered from rest."""
    first = recordings[0]
    timing = settings.timing(first.fs)
    sections = design_bandpass(settings.band, settings.whiten, timing)
    with blaming(first.name):
        chosen = first.names if settings.channels is None else settings.channels
        channels = [first.names[c] for c in find_channels(chosen, first.names)]
        _check_size(len(channels), timing)
    columns = [_columns(r, first, channels, timing) for r in recordings]

    sampled = (
        r.eeg[:: len(r.eeg) // 4096 + 1, c] for r, c in zip(recordings, columns, strict=True)
    )
    step = _microvolts_per_count(max(map(_peak, sampled)), settings.microvolts_per_count)
    envelope_scale = _envelope_scale(recordings)
    hearing = _hearing(settings.hearing(timing), recordings)

    decimated = [
        _decimate(r, c, timing, step, envelope_scale, hearing.adaptation is not None)
        for r, c in zip(recordings, columns, strict=True)
    ]
    every = sum(len(d.gaps) for d in decimated) // _WINDOWS_FOR_LIMITS + 1
    sample = (group for d in decimated for group in d.changes.sample(every))
    limits = choose_limits(sample, timing, step, channels)
    data = TrainingSet([], timing, limits, sections, channels, step, envelope_scale, hearing)
    data.trials.extend(
        _filter(decimated.pop(0), recording, data, unsupervised) for recording in recordings
    )
    return data


def window_labels(recording: Recording, timing: Timing) -> np.ndarray:
    """(windows, frames per window) the label at the middle of each frame of sound."""
    windows = timing.windows_in(len(recording.eeg))
    if recording.attended is None:
        return np.zeros((windows, timing.window), np.int8)
    labels = recording.attended[timing.factor // 2 :: timing.factor][: windows * timing.window]
    return labels.reshape(windows, timing.window).copy()


def steady_labels(labels: np.ndarray) -> np.ndarray:
    """(windows,) a window's talker if it is the same throughout, else 0."""
    return np.where((labels == labels[:, :1]).all(axis=1), labels[:, 0], 0)


def levels_of(envelopes: np.ndarray, timing: Timing) -> np.ndarray:
    """(windows, talkers) the spread of decimated (windows, frames, talkers), or 0 for silence.

    This knows of a pause at once, whereas the filters behind the activity ring for a while. Each
    talker's is against their own mean, since an envelope may have any scale.
    """
    spread = np.moveaxis(envelopes, 1, -1).copy().std(axis=-1) * timing.gain
    spread[spread < RMS_FLOOR] = 0
    return np.asarray(spread * np.count_nonzero(spread, axis=0) / np.maximum(spread.sum(axis=0), 1))


def _peak(values: np.ndarray) -> float:
    finite = np.isfinite(values)
    return float(np.abs(values if finite.all() else values[finite]).max(initial=0))


def _mended(envelopes: np.ndarray) -> Iterator[np.ndarray]:
    """Copies without spikes or lost samples, from which to judge the envelopes' level."""
    loudest = np.zeros(envelopes.shape[1])
    for part in np.array_split(envelopes, len(envelopes) // _SAMPLES_AT_ONCE + 1):
        mended = np.nan_to_num(part.astype(np.float64), copy=False, posinf=0, neginf=0)
        for talker, envelope in enumerate(mended.T):
            mend_spikes(envelope, loudest[talker])
            loudest[talker] = max(loudest[talker], np.abs(envelope).max())
        yield mended


def _microvolts_per_count(peak: float, given: float | None) -> float:
    """By default the Cyton's step, doubled until the offsets of a wider amplifier fit."""
    reach = peak / 1.001
    if given is not None:
        if given * RAIL < reach:
            raise InputError(
                f"the EEG reaches {peak:.0f} µV, and 24 bits at {given:g} µV a count hold only "
                f"{given * RAIL:.0f}; check microvolts_per_count"
            )
        return given
    step = MICROVOLTS_PER_COUNT
    while step * RAIL < reach and step < 16 * MICROVOLTS_PER_COUNT:
        step *= 2
    return step


def _check_size(channels: int, timing: Timing) -> None:
    if channels > MAX_MODEL_CHANNELS:
        raise InputError(
            f"a model takes {MAX_MODEL_CHANNELS} channels, not {channels}; choose some"
        )
    if channels * timing.lags > MAX_WEIGHTS:
        raise InputError(
            f"{channels} channels × {timing.lags} lags is over {MAX_WEIGHTS} weights; "
            "choose fewer channels, shorter lags or a lower rate"
        )


def _columns(
    recording: Recording, first: Recording, channels: list[str], timing: Timing
) -> list[int]:
    """Where a recording keeps the channels, once it has proved fit to train on."""
    with blaming(recording.name):
        if recording.talkers < 2:
            raise InputError(
                f"training needs the envelopes of 2 to 4 talkers, not {recording.talkers}; "
                "add them with `pyedge convert --audio`"
            )
        if recording.talkers != first.talkers:
            raise InputError(f"it has {recording.talkers} talkers, and the first {first.talkers}")
        if abs(recording.fs / first.fs - 1) > RATE_TOLERANCE:
            raise InputError(
                f"its sample rate is {recording.fs:g} Hz and the first one's {first.fs:g} Hz; "
                "resample with `pyedge convert --resample`"
            )
        if timing.windows_in(len(recording.eeg)) == 0:
            raise InputError(f"{recording.duration:.2f} s is too short to hold one window")
        named = recording.channels is not None and first.channels is not None
        if not named and len(recording.names) != len(first.names):
            raise InputError(
                f"it has {len(recording.names)} channels and the first recording "
                f"{len(first.names)}; name the channels so that they can be matched"
            )
        columns = find_channels(channels, recording.names if named else first.names)
        require_microvolts(recording.eeg, columns, timing.factor)
    return columns


def _envelope_scale(recordings: Sequence[Recording]) -> float:
    peak = float(np.median([max(map(_peak, _mended(r.envelopes))) for r in recordings]))
    if peak < 1e-100:
        raise InputError("the envelopes are all zero; check the audio")
    if all(r.envelope_kind == "device" for r in recordings):
        return 1.0  # already on the scale of the core's envelope stage
    return ENVELOPE_PEAK / peak


def _decimate(
    recording: Recording,
    columns: list[int],
    timing: Timing,
    step: float,
    envelope_scale: float,
    adapts: bool,
) -> _Decimated:
    """Block by block, so that the counts of a whole recording never exist at once."""
    frontend = Frontend(timing, recording.talkers, step, envelope_scale, lambda *_: columns, adapts)
    taps, _ = design_muscle_filter(timing)
    frames = timing.delay + timing.windows_in(len(recording.eeg)) * timing.window
    channels, talkers = len(columns), recording.talkers
    changes, envelopes = Changes(recording.eeg, columns, timing, step), np.empty((frames, talkers))
    probes, gaps, done = np.empty(frames), [], 0
    context = np.zeros((RECALLED_FRAMES * timing.factor, channels + talkers), np.int32)

    with blaming(recording.name):
        for block in frontend.feed(recording.eeg, recording.envelopes):
            stop = done + len(block.rows) // timing.factor
            changes.spans.append(Span(done, stop, context[:, :channels]))
            sound = np.concatenate([context[:, channels:], block.rows[:, channels:]])
            envelopes[done:stop] = decimate(sound, timing.factor)[RECALLED_FRAMES:]
            probes[done:stop] = muscle.probe(block.rows, taps, channels, done)
            gaps.append(block.gaps)
            recent = np.concatenate([context, block.rows[-len(context) :]])
            context, done = recent[-len(context) :].copy(), stop
    return _Decimated(changes, envelopes, probes, np.concatenate(gaps))


def _hearing(wanted: Hearing, recordings: Sequence[Recording]) -> Hearing:
    """Without adaptation, if the envelopes of any recording have no level to adapt to."""
    for recording in recordings:
        swings = map(swing, _mended(recording.envelopes))
        if wanted.adaptation and not has_level(np.sum(list(swings), axis=0)):
            warn(
                f"{recording.name or 'a recording'}: its envelopes swing about zero, as if "
                "band-passed or z-scored, so they have no level to adapt to; training without "
                "adaptation. To keep it, take them anew from the audio, with "
                + ("`--envelope gammatone`" if recording.audio else "`pyedge convert --audio`")
            )
            return replace(wanted, adaptation=None)
    return wanted


def _filter(
    decimated: _Decimated, recording: Recording, data: TrainingSet, unsupervised: bool
) -> Trial:
    timing, hearing = data.timing, data.hearing
    eeg = FilteredEeg(decimated.changes, data.limits, data.sections)
    bursts = muscle.find_bursts(decimated.probes, eeg.masked, timing, data.limits)
    flags = eeg.flags | int(Flags.ARTEFACT) * bursts
    labels = window_labels(recording, timing)
    if unsupervised:
        labels[steady_labels(labels) == 0] = UNLABELLED
    labels[decimated.gaps | (flags & int(Flags.NO_EVIDENCE) != 0)] = 0

    adapted = adapt(decimated.envelopes, hearing.adaptation, timing.gain)
    envelopes = bandpass(remove_dc(adapted), data.sections) * timing.gain
    sound = envelopes[: labels.size].reshape(*labels.shape, -1)
    active = activity(sound.var(axis=1), hearing)
    counts = audible(active, hearing.allow_silence)
    levels = levels_of(decimated.envelopes[: labels.size].reshape(sound.shape), timing)
    labels[~(levels * active).any(axis=1)] = 0
    used = (labels != 0).any(axis=1)  # silence between trials must not set the scale
    rms = np.maximum((sound[used] if used.any() else sound).std(axis=(0, 1)), 1.0)
    return Trial(eeg, envelopes / rms, labels, counts, rms, active, levels)
