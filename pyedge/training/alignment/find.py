"""`pyedge.align`: search, test the best line against chance, and move the sound onto it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from pyedge.arguments.joined_files import files_in
from pyedge.errors import InputError, blaming, require_opened, warn
from pyedge.model import RATE_TOLERANCE
from pyedge.recording import Gains, Recording
from pyedge.training.alignment.evidence import OWN_LATENCY
from pyedge.training.alignment.result import Alignment
from pyedge.training.alignment.search import Search, piece_frames, unrelated_sounds
from pyedge.training.alignment.signals import (
    WhiteSignals,
    frame_factor,
    signals_of,
    signals_of_trials,
)

SHORTEST = 10.0  # seconds
WIDEST_OFFSET, WIDEST_SLIP = 120.0, 0.03

_SURROGATES, _MAY_BE_BEATEN = 99, 1  # so unrelated EEG passes two times in a hundred
_GUESS_HANDICAP = 2.0  # standard deviations, so that the guesses hardly raise the bar for the sum
_MOST_DRIFT = 10.8  # seconds, as the time taken grows with its square; an hour at 0.3 %
# What a slip or an offset must add before it is preferred to none: this much evidence, and this
# share of the peak, since a strong response shows differences too small to matter.
_SLIP_GAIN, _OFFSET_GAIN = (2.0, 0.03), (3.0, 0.3)


def align(
    recording: Recording | Sequence[Recording],
    max_offset: float = 2.0,
    max_slip: float = 0.003,
    *,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Alignment:
    """Find when the sound was really heard, from the brain's response to it.

    The sound that the recording has at second t was heard at second `offset + (1 + slip) × t` of
    the EEG. Labels help, but are not needed. The same recording always gives the same answer.

    Parameters
    ----------
    recording : Recording or list of Recording
        Some minutes of EEG, raw or clean, with at least one talker's envelope. Several trials of
        one listener are searched together, for the offset and the slip that they share.
    max_offset : float
        The seconds to search on either side. If the speech repeats, stay below half its period.
    max_slip : float
        The largest difference between the two clocks to search; 0.003 is 0.3 %.
    progress : callable
        A function that is called with the number of searches done and their total.

    Returns
    -------
    Alignment
        The offset, the slip, whether they can be trusted, and the corrected recording.

    Examples
    --------
    Put the envelopes half a second ahead of the EEG, and find that out again:

    >>> run = pyedge.simulate(120, strength=4, switch_every=30)
    >>> early = pyedge.Recording(run.eeg[:-125], run.fs, run.envelopes[125:], run.attended[125:])
    >>> found = pyedge.align(early)
    >>> found.significant, round(found.offset, 1)
    (True, 0.5)
    >>> pyedge.train(found.recording).report.better_than_chance
    True
    """
    require_opened(recording, "Recording")
    trials = list(recording) if isinstance(recording, Sequence) else [recording]
    _require_searchable(trials, max_offset, max_slip)
    recording = max(trials, key=lambda trial: trial.duration)
    seconds = min(recording.duration * recording.fs / recording.true_fs, _longest(max_slip))
    if len(trials) > 1:
        grid = piece_frames(trials[0].true_fs / frame_factor(trials[0].true_fs), max_slip)
        signals = signals_of_trials(trials, seconds, max_offset + 1, grid)
    else:
        with blaming(recording.name):
            signals = signals_of(recording, seconds)
    search = Search(signals, max_offset, max_slip)
    evidence, chance = _evidence_and_chance(search, signals, progress)
    beaten = int((chance >= evidence.max()).sum())
    significant = beaten <= _MAY_BE_BEATEN

    row, column = _best_line(evidence, search.offsets)
    # In whole samples, so that without a slip the envelopes keep their values.
    offset = round(search.offsets[column] * recording.true_fs) / recording.true_fs
    slip = _exact_slip(evidence.max(axis=1), search.slips, row)
    if significant:
        _warn_of_limits(recording, search, offset, slip, seconds)
        trials = [moved(trial, offset, slip) for trial in trials]
    return Alignment(
        offset=offset,
        slip=slip,
        significant=significant,
        recording=trials[0],
        p_value=(1 + beaten) / (1 + _SURROGATES),
        offsets=search.offsets,
        evidence=evidence[row] if significant else evidence.max(axis=0),
        threshold=float(chance[-1 - _MAY_BE_BEATEN]),
        recordings=trials,
    )


def moved(recording: Recording, offset: float, slip: float) -> Recording:
    """With the sound and the labels of second t at second `offset + (1 + slip) × t`.

    Where that leaves no sound, at either end, there is silence and no label.
    """
    if offset == 0 and slip == 0:
        return recording
    count = len(recording.eeg)
    places = (np.arange(count) - offset * recording.true_fs) / (1 + slip)
    nearest = np.rint(places).astype(int)
    inside, nearest = (nearest >= 0) & (nearest < count), nearest.clip(0, count - 1)

    envelopes = recording.envelopes[nearest]
    if slip:
        # A straight line between samples would dull the envelopes of a recording at a low rate.
        for old, new in zip(recording.envelopes.T, envelopes.T, strict=True):
            values = np.where(np.isfinite(old), old, 0)
            curve = ndimage.map_coordinates(values, [places], order=3, mode="nearest")
            np.copyto(new, curve.clip(values.min(), values.max()), where=np.isfinite(new))
    envelopes[~inside] = 0
    labels, sides = (
        None if values is None else values[nearest] * inside
        for values in (recording.attended, recording.attended_side)
    )
    moved = replace(
        recording,
        envelopes=envelopes,
        attended=labels,
        attended_side=sides,
        gains=recording.gains
        and Gains(offset + (1 + slip) * recording.gains[0], recording.gains[1]),
        voices=None,
        audio_start=offset + (1 + slip) * recording.audio_start,
        audio_slip=slip + (1 + slip) * recording.audio_slip,
        latency=None if recording.latency is None else recording.latency + offset,
    )
    sound = [file for name in (*moved.audio, moved.ears) if name for file in files_in(name)]
    if slip and moved.envelope_kind == "device" and sound and all(Path(f).is_file() for f in sound):
        from pyedge.sound.envelopes import with_envelope  # loads soundfile

        # The device cuts its envelopes at the EEG's moments, which no interpolation gives.
        return with_envelope(replace(moved, envelope_kind=""), "device")
    return moved


def _longest(max_slip: float) -> float:
    return _MOST_DRIFT / max_slip if max_slip else np.inf


def _evidence_and_chance(
    search: Search, signals: WhiteSignals, progress: Callable[[int, int], None]
) -> tuple[np.ndarray, np.ndarray]:
    """(slips, offsets) evidence, and the rising (surrogates,) peaks that unrelated sound reaches.

    Chance gets the whole search too, and only the best that it finds anywhere counts.
    """
    peaks, means, squares = [], [], []
    for sounds in unrelated_sounds(signals, _SURROGATES):
        energies = search.energies(sounds)
        peaks.append(energies.max(axis=(1, 2)))
        means.append(energies.mean(axis=(1, 2)))
        squares.append((energies**2).mean(axis=(1, 2)))
        progress(len(peaks), _SURROGATES)
    mean = np.mean(means, axis=0)  # for each guess at the attention
    spread = np.sqrt(np.maximum(np.mean(squares, axis=0) - mean**2, 1e-300))
    zero = mean + _GUESS_HANDICAP * spread * (np.arange(len(mean)) > 0)

    evidence = (search.energies(signals.sounds) - zero[:, None, None]) / spread[:, None, None]
    chance = ((peaks - zero) / spread).max(axis=1)
    return evidence[evidence.max(axis=(1, 2)).argmax()], np.sort(chance)


def _best_line(evidence: np.ndarray, offsets: np.ndarray) -> tuple[int, int]:
    """Row and column in (slips, offsets). The middle ones change nothing, and are preferred."""

    def is_better(best: float, unchanged: float, gain: tuple[float, float]) -> bool:
        return best - unchanged >= max(gain[0], gain[1] * best)

    no_slip, no_offset = (length // 2 for length in evidence.shape)
    row = int(evidence.max(axis=1).argmax())
    if not is_better(evidence[row].max(), evidence[no_slip].max(), _SLIP_GAIN):
        row = no_slip
    column = int(evidence[row].argmax())
    is_own = abs(offsets[column]) <= OWN_LATENCY
    if is_own or not is_better(evidence[row, column], evidence[row, no_offset], _OFFSET_GAIN):
        column = no_offset
    return row, column


def _exact_slip(peaks: np.ndarray, slips: np.ndarray, row: int) -> float:
    """The top of a parabola through the best row and its neighbours. Half a step of drift would
    cost the decoder several per cent."""
    if slips[row] == 0 or row in (0, len(slips) - 1):
        return float(slips[row])
    rise, fall = peaks[row] - peaks[row - 1], peaks[row] - peaks[row + 1]
    return float(slips[row] + (slips[1] - slips[0]) * (rise - fall) / (rise + fall) / 2)


def _require_searchable(trials: list[Recording], max_offset: float, max_slip: float) -> None:
    if not trials or not all(isinstance(trial, Recording) for trial in trials):
        raise InputError("give one Recording or several, as pyedge.load returns them")
    if not 0 <= max_offset <= WIDEST_OFFSET:
        raise InputError(f"max_offset is {max_offset:g}; give 0 to {WIDEST_OFFSET:g} seconds")
    if not 0 <= max_slip <= WIDEST_SLIP:
        raise InputError(
            f"max_slip is {max_slip:g}; give a share of 0 to {WIDEST_SLIP:g}, where 0.001 is 0.1 %"
        )
    first, seconds = trials[0], sum(trial.duration for trial in trials)
    for trial in trials:
        with blaming(trial.name):
            if trial.talkers == 0:
                raise InputError("it has no sound to align; add some with `pyedge convert --audio`")
            if seconds < SHORTEST:
                raise InputError(f"{seconds:.1f} s is too short to align; it takes minutes")
            is_alike = trial.talkers == first.talkers and trial.listener == first.listener
            if not is_alike or abs(trial.fs / first.fs - 1) > RATE_TOLERANCE:
                raise InputError(
                    "its listener, sample rate or number of talkers is not the first trial's; "
                    "align it apart"
                )


def _warn_of_limits(
    recording: Recording, search: Search, offset: float, slip: float, seconds: float
) -> None:
    name = recording.name or "the recording"
    if offset and abs(offset) > search.offsets[-1] - OWN_LATENCY:
        warn(f"{name}: the offset is at the edge of the search, and may lie beyond; widen it")
    if slip and abs(slip) == search.slips[-1]:
        warn(f"{name}: the slip is at the edge of the search, and may lie beyond; widen it")
    if seconds < 0.5 * recording.duration:
        warn(
            f"{name}: only its first {seconds:.0f} s were searched; to be sure of the rest, align "
            "the result again with a tenth of the largest slip"
        )
