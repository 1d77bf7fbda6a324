"""Cut data into folds: whole trials or consecutive stretches, with all repeats on one side.

Never random segments, since neighbouring samples are too alike to test each other.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pyedge.heldout.repeats import Occurrences

FOLDS = 5
FEWEST_NEW_SECONDS = 20.0  # of speech that loops; a fold of less is mostly its neighbours' edges
_SHORTEST_STRETCH = 2.5  # seconds
_NEGLIGIBLE = 0.02  # of the data


@dataclass(frozen=True, eq=False)
class Folds:
    """
    numbers: for each recording, the (steps,) fold of each of its steps, from 0
    remark: what was done about repeats, if they would have been on both sides
    """

    numbers: list[np.ndarray]
    remark: str = ""

    def __len__(self) -> int:
        return max(int(own.max(initial=0)) for own in self.numbers) + 1

    def stretches(self, fold: int, inside: bool = True) -> Iterator[tuple[int, slice]]:
        """The recording and the steps of each stretch that is inside a fold, or outside it."""
        for recording, own in enumerate(self.numbers):
            edges = np.flatnonzero(np.diff((own == fold) == inside, prepend=False, append=False))
            for start, stop in edges.reshape(-1, 2).tolist():
                yield recording, slice(start, stop)


class Steps:
    """Some of a timeline's recordings in equal steps, such as windows.

    counted: for each recording's number, (steps,) whether a step will be scored
    seconds: the length of a step
    """

    def __init__(
        self, timeline: Occurrences, counted: dict[int, np.ndarray], seconds: float
    ) -> None:
        self._timeline, self._seconds = timeline, seconds
        self._counted = np.concatenate(list(counted.values()))
        self._ends = np.cumsum([len(own) for own in counted.values()])[:-1]
        self._times = np.concatenate(
            [timeline.times(n, (np.arange(len(own)) + 0.5) * seconds) for n, own in counted.items()]
        )
        keys = timeline.places(self._times) // seconds
        # A first occurrence may lie in a recording that is not among these.
        _, first, same = np.unique(keys, return_index=True, return_inverse=True)
        self._firsts = first[same]

    @property
    def loop(self) -> float | None:
        """The seconds of different speech, if nearly all else repeats these few."""
        new = len(np.unique(self._firsts[self._counted])) * self._seconds
        return (
            new if new < min(FEWEST_NEW_SECONDS, self._counted.sum() * self._seconds / 2) else None
        )

    def by_trial(self, most: int | None = None, largest: float = 0.5) -> Folds | None:
        """Whole recordings, in `most` folds or else one each. A repeat goes with its first
        occurrence. None if a fold would then hold over the `largest` share of the data."""

        def grouped(trials: np.ndarray) -> np.ndarray:
            present = np.unique(trials[self._counted])
            groups = np.array_split(present, min(most or len(present), len(present)))
            return np.searchsorted([group[0] for group in groups[1:]], trials, "right")

        own = self._timeline.recording_at(self._times)
        plain, kept = grouped(own), self._tidy(grouped(own[self._firsts]))
        if self._largest(own[self._firsts]) > largest:
            return None
        return self._folds(kept, plain)

    def consecutive(self, count: int = FOLDS) -> Folds:
        """Stretches with equal shares of what is counted. Repeats stay together: by cutting only
        between loops if that leaves three folds, and else by cutting all occurrences alike."""
        cut = self._cut(np.arange(len(self._times)), count)
        if self.loop is not None or self.leak(cut) <= _NEGLIGIBLE:
            return self._folds(cut, cut)
        is_free = np.minimum.accumulate(self._firsts[::-1])[::-1] == np.arange(len(cut))
        between = self._tidy(self._cut(np.cumsum(is_free), count))
        if self._largest(between) <= max(0.45, 1.3 / count):
            return self._folds(between, cut)
        return self._folds(self._tidy(self._cut(self._firsts, count)), cut)

    def as_given(self, numbers: Sequence[int]) -> Folds:
        """A fold for each recording, whatever they share."""
        lengths = np.diff(self._ends, prepend=0, append=len(self._times))
        folds = np.repeat(numbers, lengths)
        leak = self.leak(folds)
        remark = f"{self._what(leak)}; this split cannot keep it on one side, and so may flatter"
        return Folds(np.split(folds, self._ends), remark * (leak > _NEGLIGIBLE))

    def leak(self, folds: np.ndarray) -> float:
        """The share of the counted steps that lie in another fold than most of their repeats."""
        pairs = self._firsts[self._counted] * (folds.max() + 1) + folds[self._counted]
        pairs, counts = np.unique(pairs, return_counts=True)
        most = np.zeros(len(folds), int)
        np.maximum.at(most, pairs // (folds.max() + 1), counts)
        return float(1 - most.sum() / max(counts.sum(), 1))

    def _cut(self, keys: np.ndarray, count: int) -> np.ndarray:
        """In the order of the keys, and never between equal ones."""
        sizes = np.bincount(keys, self._counted)
        middles = np.cumsum(sizes) - (sizes + 1) / 2
        return np.clip(middles * count // sizes.sum(), 0, count - 1).astype(int)[keys]

    def _largest(self, folds: np.ndarray) -> float:
        return float(np.bincount(folds, self._counted).max() / self._counted.sum())

    def _tidy(self, folds: np.ndarray) -> np.ndarray:
        """A stretch that is too short to use joins the one before it, or else the one after."""
        for own in np.split(folds, self._ends):
            edges = [0, *(np.flatnonzero(np.diff(own)) + 1), len(own)]
            for start, stop in pairwise(edges):
                if (stop - start) * self._seconds < _SHORTEST_STRETCH and stop - start < len(own):
                    own[start:stop] = own[start - 1 if start else stop]
        return folds

    def _folds(self, folds: np.ndarray, otherwise: np.ndarray) -> Folds:
        present = np.unique(folds[self._counted])
        numbers = np.maximum(np.searchsorted(present, folds, "right") - 1, 0)
        leak = self.leak(otherwise)
        is_mended = leak > _NEGLIGIBLE and self.loop is None
        remark = f"{self._what(leak)}; it was kept on one side of each split" * is_mended
        return Folds(np.split(numbers, self._ends), remark)

    def _what(self, leak: float) -> str:
        kinds = " and ".join(self._timeline.repeated).replace("speech", "attended speech")
        return f"{leak:.0%} of the data repeats {kinds} from elsewhere in it"
