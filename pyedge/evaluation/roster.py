"""Before any work: who is taken for one listener, and that no data comes twice.

A copy may have been cropped, scaled, rounded, resampled or stripped of channels, so samples cannot
be compared as they are, and a cohort has too many pairs to cross-correlate. Instead each source
gives keys that such changes leave alone. Only where two share a key are their signals compared.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal

from pyedge.errors import InputError, listed, warn
from pyedge.evaluation.splits import Fold
from pyedge.heldout.repeats import find_peaks
from pyedge.hmm.scores import Scores
from pyedge.recording import Recording

_RATE, _SMOOTHING = 32.0, 0.05  # of the EEG's slope: frames per second, and seconds
_PEAK_REACH, _PEAK_GAPS, _GAP_STEP = 1.0, 5, 0.04  # a key is five gaps between peaks, in seconds
_ROWS = 40  # of a score table, whose ups and downs are a key
_ALIKE = 0.97  # the correlation from which two channels are the same
_MOST_OWNERS, _MOST_TRIES = 20, 20


class Copy(NamedTuple):
    """Two places in the list of sources, and a second in each at which they hold the same."""

    first: int
    second: int
    seconds: tuple[float, float]
    is_exact: bool


@dataclass(frozen=True, eq=False)
class _Fingerprint:
    """values: (frames, columns); marks: the first and last frame that each key describes"""

    values: np.ndarray
    rate: float
    marks: dict[int, tuple[float, float]]


def find_copies(sources: Sequence[Recording | Scores]) -> Iterator[Copy]:
    """Each pair that is equal, or shares upwards of half a minute of EEG or 40 rows of scores."""
    if len(sources) < 2:
        return
    prints: dict[int, _Fingerprint] = {}
    originals: dict[bytes, int] = {}
    for number, source in enumerate(sources):
        values = source.eeg if isinstance(source, Recording) else source.values
        digest = hashlib.sha256(np.ascontiguousarray(values).data).digest()
        if originals.setdefault(digest, number) != number:
            yield Copy(originals[digest], number, (0.0, 0.0), True)
        else:
            prints[number] = _of_eeg(source) if isinstance(source, Recording) else _of_table(source)

    owners, shared = defaultdict(list), defaultdict(list)
    for number, fingerprint in prints.items():
        for key in fingerprint.marks:
            owners[key].append(number)
    for key, numbers in owners.items():
        for pair in combinations(numbers[:_MOST_OWNERS], 2):
            shared[pair].append(key)
    for (first, second), keys in sorted(shared.items()):
        one, other = prints[first], prints[second]
        for key in keys[:: len(keys) // _MOST_TRIES + 1]:
            if _are_alike(one, other, key):
                seconds = one.marks[key][0] / one.rate, other.marks[key][0] / other.rate
                yield Copy(first, second, seconds, False)
                break


def _of_eeg(recording: Recording) -> _Fingerprint:
    """The rhythm of each channel's steepest moments."""
    factor = max(round(recording.true_fs / _RATE), 1)
    rate, slopes = recording.true_fs / factor, []
    marks: dict[int, tuple[float, float]] = {}
    for channel in recording.eeg.T:
        with np.errstate(invalid="ignore"):
            steps = np.diff(channel.astype(np.float64), prepend=channel[0])
        steps[~np.isfinite(steps)] = 0
        frames = signal.resample_poly(steps, 1, factor, window=("kaiser", 9.0))
        slope = ndimage.gaussian_filter1d(frames - np.median(frames), _SMOOTHING * rate)
        size = np.abs(slope)
        if not (usual := np.median(size)) > 1e-6 * np.abs(frames).mean():
            continue
        slopes.append(np.clip(slope / usual, -5, 5).astype(np.float32))

        peaks = find_peaks(size, round(_PEAK_REACH * rate))
        if len(peaks) > _PEAK_GAPS:
            gaps = np.rint(np.diff(peaks) / rate / _GAP_STEP).astype(np.int64).clip(max=255)
            keys = sliding_window_view(gaps, _PEAK_GAPS) @ 256 ** np.arange(_PEAK_GAPS)
            spans = zip(peaks.tolist(), peaks[_PEAK_GAPS:].tolist(), strict=False)
            marks.update(zip(keys.tolist(), spans, strict=True))
    return _Fingerprint(np.transpose(slopes), rate, marks)


def _of_table(table: Scores) -> _Fingerprint:
    """The ups and downs of each row's highest score, which no order of the talkers changes."""
    values, marks = np.sort(table.values, axis=1), {}
    if len(values) > _ROWS:
        ups = sliding_window_view(np.diff(values[:, -1]) > 0, _ROWS)
        rows = np.flatnonzero(ups.sum(axis=1) >= _ROWS / 4)  # flat stretches are all alike
        keys = ups[rows] @ 2 ** np.arange(_ROWS, dtype=np.int64)
        marks = {
            int(key): (float(row), float(row + _ROWS)) for key, row in zip(keys, rows, strict=True)
        }
    return _Fingerprint(values, 1 / table.window, marks)


def _are_alike(one: _Fingerprint, other: _Fingerprint, key: int) -> bool:
    """Whether most columns of the narrower have their like in the other, where the key lies.

    One channel is not enough: a trigger or the sound itself is the same for every listener.
    """
    count = round(one.marks[key][1] - one.marks[key][0]) + 1
    parts = []
    for fingerprint in (one, other):
        places, values = np.linspace(*fingerprint.marks[key], count), fingerprint.values
        before = places.astype(int).clip(max=len(values) - 2)
        part = values[before] + (places - before)[:, None] * (values[before + 1] - values[before])
        part -= part.mean(axis=0)
        parts.append(part / np.maximum(np.linalg.norm(part, axis=0), 1e-30))
    narrow, wide = sorted(parts, key=lambda part: part.shape[1])
    return bool((np.abs(narrow.T @ wide).max(axis=1) > _ALIKE).mean() > 0.5)


def check_recordings(recordings: Sequence[Recording], split: str, folds: Sequence[Fold]) -> str:
    """Refuse data that would be tested on itself, and say in words who is one listener."""
    names = _names(recordings, "recording")
    listener_of = dict(sorted({t.number: f.listener for f in folds for t in f.tests}.items()))
    for copy in find_copies(recordings):
        is_one_listener = listener_of[copy.first] == listener_of[copy.second]
        # Only when listeners are left out does one listener's data train another's model.
        if copy.is_exact or is_one_listener != (split == "listener"):
            raise _refusal(copy, names, "EEG")
        warn(f"{_sameness(copy, names, 'EEG')}, so it counts twice")

    members: dict[str, list[int]] = {}
    for number, listener in listener_of.items():
        members.setdefault(listener, []).append(number)
    if len(members) == len(recordings):
        return f"Taking each recording for one listener: {listed(list(members), 6, '; ')}."
    lines = []
    for listener, numbers in members.items():
        own = listed([names[number] for number in numbers], 6, "; ")
        if recordings[numbers[0]].listener or split in ("folds", "listener"):
            lines.append(f"Taking for one listener, {listener}: {own}.")
        else:
            lines.append(
                f"Taking these as one listener's trials, since they name no listener: {own}. "
                "With --split folds each is a listener."
            )
    return "\n".join(lines)


def check_tables(tables: Sequence[Scores]) -> str:
    """The same for score tables, each of which lends its emissions to all the others."""
    names = _names(tables, "table")
    for copy in find_copies(tables):
        raise _refusal(copy, names, "scores")
    return f"Taking each score table for one listener: {listed(names, 6, '; ')}."


def _names(sources: Sequence[Recording | Scores], kind: str) -> list[str]:
    return [source.name or f"{kind} {number}" for number, source in enumerate(sources, start=1)]


def _sameness(copy: Copy, names: list[str], what: str) -> str:
    where = " (second {:.0f} of the one is second {:.0f} of the other)".format(*copy.seconds)
    both = f"{names[copy.first]} and {names[copy.second]} hold the same {what}"
    return both if copy.is_exact else both + where


def _refusal(copy: Copy, names: list[str], what: str) -> InputError:
    return InputError(
        f"{_sameness(copy, names, what)}; data that is given twice would be tested on itself "
        "or count double, so give it once"
    )
