"""Find where attended speech, or EEG, occurs again: within a recording or in another.

A repeat begins at any sample and may have another scale. So signals are compared in snippets
around their own peaks, which move with them. Each snippet is compared only with the few that rise
and fall as it does, which keeps the work in proportion to the length.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pyedge.core.amplitude import change_taps
from pyedge.recording import Recording

CELL = 0.125  # seconds
_APART = 480  # empty cells after each recording, so that nothing spans two

_FRAME_RATE, _SMOOTHING, _PEAK_REACH = 32.0, 0.05, 0.5  # Hz, seconds, seconds
_SNIPPET = np.arange(-20, 20) * CELL + CELL / 2  # seconds around a peak
_ALIKE = {"speech": 0.95, "EEG": 0.99}  # the correlation from which two snippets are the same
_SIGNS = 16  # of a snippet's values, which sort it among its like

Snippets = tuple[np.ndarray, np.ndarray]  # (snippets,) seconds and (snippets, values) shapes


@dataclass(frozen=True, eq=False)
class Occurrences:
    """Recordings end to end in cells. A moment's *place* is the second at which it first occurs.

    starts: (recordings + 1,) the first cell of each
    origins: (cells,) the first cell that holds the same
    repeated: what occurs again: "speech", "EEG", both or neither
    """

    starts: np.ndarray
    origins: np.ndarray
    repeated: tuple[str, ...] = ()

    @staticmethod
    def of(recordings: Sequence[Recording]) -> "Occurrences":
        starts = np.cumsum([0, *(int(r.duration / CELL) + _APART for r in recordings)])
        origins, repeated = np.arange(starts[-1]), []
        for kind, signals in (("speech", map(_attended, recordings)), ("EEG", _eeg(recordings))):
            found = [_snippets(values, r.fs) for values, r in zip(signals, recordings, strict=True)]
            seconds = [own + CELL * start for (own, _), start in zip(found, starts, strict=False)]
            shapes = np.concatenate([shapes for _, shapes in found])
            if _link(origins, np.concatenate(seconds), _first_alike(shapes, _ALIKE[kind])):
                repeated.append(kind)
        return Occurrences(starts, _roots(origins), tuple(repeated))

    def times(self, number: int, seconds: np.ndarray) -> np.ndarray:
        """Seconds of one recording, as seconds of the timeline."""
        return np.asarray(CELL * self.starts[number] + seconds)

    def places(self, times: np.ndarray) -> np.ndarray:
        cells = (times / CELL).astype(int)
        return np.asarray(times - CELL * (cells - self.origins[cells]))

    def recording_at(self, times: np.ndarray) -> np.ndarray:
        return np.asarray(np.searchsorted(CELL * (self.starts - _APART / 2), times) - 1)


def _attended(recording: Recording) -> np.ndarray:
    """The speech that a decoder is taught. Where nobody says which that is, it is everyone's."""
    envelopes, labels = recording.envelopes, recording.attended
    speech = np.zeros(len(envelopes))
    for talker, envelope in enumerate(envelopes.T, start=1):
        is_taught = True if labels is None else (labels == talker) | (labels == 0)
        np.add(speech, envelope, out=speech, where=is_taught)
    return speech


def _eeg(recordings: Sequence[Recording]) -> Iterator[np.ndarray]:
    """One live channel of each, the same in all if they share one. A copy shows in any."""
    shared = set.intersection(*(set(r.names) for r in recordings))
    for recording in recordings:
        probe = recording.eeg[:: len(recording.eeg) // 64 + 1]
        with np.errstate(invalid="ignore"):
            is_dead = (np.abs(np.diff(probe, axis=0)) > 0).sum(axis=0) < len(probe) / 4
        order = [(is_dead[c], name not in shared, name) for c, name in enumerate(recording.names)]
        yield recording.eeg[:, order.index(min(order))]


def _snippets(values: np.ndarray, fs: float) -> Snippets:
    """The signal's slope around each of its steepest moments, with unit length."""
    factor = max(round(fs / _FRAME_RATE), 1)
    rate = fs / factor
    frames = _changes(values, factor)
    slope = ndimage.gaussian_filter1d(frames - np.median(frames[::7]), _SMOOTHING * rate)
    seconds = find_peaks(np.abs(slope), round(_PEAK_REACH * rate)) / rate
    seconds = seconds[(seconds > _SNIPPET[-1]) & (seconds < len(slope) / rate - _SNIPPET[-1])]

    shapes = np.interp((seconds[:, None] + _SNIPPET) * rate, np.arange(len(slope)), slope)
    shapes -= np.median(shapes, axis=1, keepdims=True)
    sizes = np.abs(shapes)
    # A lone step or burst is like any other, so a snippet must be busy for much of its length.
    is_busy = (sizes > 0.03 * sizes.max(axis=1, keepdims=True)).mean(axis=1) > 0.4
    shapes = np.copysign(np.sqrt(sizes), shapes)[is_busy]
    return seconds[is_busy], (shapes / np.linalg.norm(shapes, axis=1)[:, None]).astype(np.float32)


def _changes(values: np.ndarray, factor: int) -> np.ndarray:
    """(frames,) the core's decimated slope, without its delay, and 0 where samples are missing."""
    taps = change_taps(factor)
    taps = np.pad(taps, (0, -len(taps) % factor)).reshape(-1, factor)
    blocks = np.pad(values, (len(taps) // 2 * factor, taps.size - len(values) % factor), "edge")
    with np.errstate(invalid="ignore", over="ignore"):
        parts = taps @ blocks.reshape(-1, factor).T
        frames = sum(part[n:][: len(values) // factor + 1] for n, part in enumerate(parts))
    return np.nan_to_num(frames, posinf=0, neginf=0)


def find_peaks(values: np.ndarray, reach: int) -> np.ndarray:
    """Where values are the largest within reach, to a fraction of a frame."""
    is_peak = values == ndimage.maximum_filter1d(values, 2 * reach + 1)
    at = np.flatnonzero(is_peak[1:-1] & (values[1:-1] > values[:-2])) + 1
    rise, fall = values[at] - values[at - 1], values[at] - values[at + 1]
    return np.asarray(at + (rise - fall) / (rise + fall) / 2)


def _first_alike(shapes: np.ndarray, alike: float) -> np.ndarray:
    """(snippets,) the earliest that is the same as each, which may be itself."""
    first = np.arange(len(shapes))
    for start in range(0, shapes.shape[1] - _SIGNS + 1, 4):  # a faint value's sign may flip
        keys = (shapes[:, start : start + _SIGNS] > 0) @ 2 ** np.arange(_SIGNS)
        order = np.argsort(keys, kind="stable")
        for step in (1, 2, 3):  # past strangers with the same key
            pairs = np.flatnonzero(keys[order[step:]] == keys[order[:-step]])
            earlier, later = order[pairs], order[pairs + step]
            same = np.vecdot(shapes[earlier], shapes[later]) > alike
            np.minimum.at(first, later[same], earlier[same])
    return _roots(first)


def _link(origins: np.ndarray, seconds: np.ndarray, first: np.ndarray) -> bool:
    """Point the cells of each snippet that is a repeat at their first occurrence."""
    back = np.rint((seconds - seconds[first]) / CELL).astype(int)
    cells = ((seconds[back > 0, None] + _SNIPPET) / CELL).astype(int)
    np.minimum.at(origins, cells, np.maximum(cells - back[back > 0, None], 0))
    return len(cells) > 0


def _roots(earlier: np.ndarray) -> np.ndarray:
    while ((further := earlier[earlier]) != earlier).any():
        earlier = further
    return earlier
