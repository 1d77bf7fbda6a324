"""Steady accuracy and switch time (Heintz et al., section IV-B), and artificial switches.

`p_switch` buys either with the other, so trackers are compared at equal accuracy.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from pyedge.hmm.measures import Interval, balance, of_mean_time
from pyedge.hmm.smoothing import smooth

RUN_SECONDS = 600  # the paper's trial
STARTS = 100
_BATCHES = 3, 10  # the fewest and the most into which the runs are cut for an interval
P_SWITCHES = np.logspace(-1, -6, 16)  # from the fastest to the steadiest


@dataclass(frozen=True)
class Switching:
    """Counts that add up over runs.

    seconds: the sum of the absolute detection times
    missed: switches not detected before the next; early: those detected before they happened
    """

    right: int = 0
    steady: int = 0
    seconds: float = 0.0
    switches: int = 0
    missed: int = 0
    early: int = 0

    def __add__(self, other: "Switching") -> "Switching":
        return Switching(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @property
    def steady_accuracy(self) -> float:
        return self.right / self.steady if self.steady else float("nan")

    @property
    def switch_time(self) -> float:
        return self.seconds / self.switches if self.switches else float("nan")

    def figures(self) -> dict[str, float]:
        counts = {"switches": self.switches, "missed": self.missed, "early": self.early}
        return {
            "steady_accuracy": self.steady_accuracy,
            "switch_time_s": self.switch_time,
            **counts,
        }


def measure_switching(
    talker: np.ndarray, labels: np.ndarray, window: float, causal: bool = True
) -> Switching:
    """From (windows,) decisions and labels. An unknown label takes the next known one's place
    in time, and no part in the accuracy.

    Accuracy runs from each detection to the next switch. A missed switch costs the time to the
    next, and its whole block counts. A causal decision comes at its window's end; any other may
    come before the switch, and then costs the time by which it is early.
    """
    known = np.flatnonzero(labels)
    if len(known) == 0:
        return Switching()
    truth = labels[known[np.searchsorted(known, np.arange(known[-1] + 1))]]
    edges = [0, *(np.flatnonzero(np.diff(truth)) + 1).tolist(), len(truth)]

    total, previous = Switching(), 0
    for start, end in pairwise(edges):
        right = talker[start:end] == truth[start]
        found = int(right.argmax())
        if start > 0 and not right.any():
            total += Switching(seconds=(end - start) * window, switches=1, missed=1)
        elif start > 0:
            before = np.r_[talker[previous:start][::-1] == truth[start], False]
            early = 0 if causal or found > 0 else int(before.argmin())
            total += Switching(
                seconds=(early + found + causal) * window, switches=1, early=early > 0
            )
        counted = (labels[start:end] > 0) & (np.arange(end - start) >= (found if start else 0))
        total += Switching(right=int((right & counted).sum()), steady=int(counted.sum()))
        previous = start
    return total


def measure_runs(
    probabilities: Iterable[np.ndarray],
    labels: Iterable[np.ndarray],
    window: float,
    causal: bool = True,
) -> Switching:
    runs = zip(probabilities, labels, strict=True)
    return sum(
        (measure_switching(p.argmax(axis=1) + 1, truth, window, causal) for p, truth in runs),
        Switching(),
    )


class Ring:
    """Artificial switches, made by passing each talker's scores on to the next talker.

    The labelled windows are joined into a ring, on which every talker is attended equally long. A
    run of up to ten minutes begins at each of STARTS places on it, so that no lucky stretch decides
    the figures. It has one switch in its middle, or else one after every `every` windows.

    wanted: (windows of a run,) who is attended in it
    """

    def __init__(self, labels: np.ndarray, window: float, every: int | None = None) -> None:
        talkers = np.unique(labels[balance(labels, window) > 0])
        own = [np.flatnonzero(labels == talker) for talker in talkers] or [np.empty(0, int)]
        ring = np.concatenate([np.resize(windows, max(map(len, own))) for windows in own])
        count = sum(map(len, own))
        length = min(count, max(round(RUN_SECONDS / window), 2 * (every or 1)))
        starts = np.unique(np.arange(STARTS) * len(ring) // STARTS)
        self._windows = ring[(starts[:, None] + np.arange(length)) % max(len(ring), 1)]
        self._labels, self._window, self._seconds = labels[self._windows], window, count * window
        steps = np.arange(length)
        self.wanted = 1 + (steps // every % 2 if every else steps >= length // 2)

    def runs(self, scores: np.ndarray) -> np.ndarray:
        """(runs, windows of a run, talkers) from the (windows, talkers) scores."""
        talkers = scores.shape[1]
        columns = (np.arange(talkers) + (self._labels - self.wanted)[..., None]) % talkers
        return np.take_along_axis(scores[self._windows], columns, axis=-1)

    def measure(
        self, probabilities: Iterable[np.ndarray], causal: bool = True, widening: float = 1.0
    ) -> dict[str, Any]:
        """`Switching.figures` of a tracker's output on the runs, and the switch time's interval.

        widening: how much less sure the windows make a figure than independent ones would
        """
        each = [
            measure_switching(run.argmax(axis=1) + 1, self.wanted, self._window, causal)
            for run in probabilities
        ]
        interval = self._interval(np.array([one.switch_time for one in each]), widening)
        return sum(each, Switching()).figures() | {"switch_time_interval_s": interval}

    def _interval(self, seconds: np.ndarray, widening: float) -> Interval:
        """Runs that begin close together share their evidence. Batches that lie several switch
        times apart hardly do."""
        if len(seconds) < _BATCHES[0] or not seconds.mean() > 0:
            return np.nan, np.nan
        count = int(np.clip(self._seconds / (4 * seconds.mean()), *_BATCHES))
        batches = np.array_split(seconds, min(count, len(seconds)))
        return of_mean_time([batch.mean() for batch in batches], widening)


@dataclass(frozen=True)
class OperatingPoint:
    """A `p_switch` per window, with the steady accuracy and the seconds per switch that it gave."""

    p_switch: float
    steady_accuracy: float
    switch_time: float
    switch_interval: Interval


@dataclass(frozen=True, eq=False, repr=False)
class TradeOff:
    """The forward tracker's steady accuracy and switch time in seconds, at each of P_SWITCHES.

    switch_interval: (P_SWITCHES, 2)
    """

    steady_accuracy: np.ndarray
    switch_time: np.ndarray
    switch_interval: np.ndarray

    def __repr__(self) -> str:
        steady, seconds = self.steady_accuracy, self.switch_time
        return (
            f"<TradeOff: from {steady[0]:.1%} steady at {seconds[0]:.1f} s a switch, "
            f"to {steady[-1]:.1%} at {seconds[-1]:.1f} s>"
        )

    @staticmethod
    def of(
        evidence: np.ndarray, labels: np.ndarray, window: float, widening: float = 1.0
    ) -> "TradeOff":
        """On the `Ring` of (windows, talkers) nats, with their labels and a window's seconds."""
        ring = Ring(labels, window)
        runs = ring.runs(evidence)
        measured = [
            ring.measure((smooth(run, p) for run in runs), widening=widening)
            for p in np.minimum(P_SWITCHES, 1 / evidence.shape[1])
        ]
        keys = "steady_accuracy", "switch_time_s", "switch_time_interval_s"
        return TradeOff(*(np.array([figures[key] for figures in measured]) for key in keys))

    @staticmethod
    def mean(curves: Sequence["TradeOff"]) -> "TradeOff":
        """Of several listeners, who then share each `p_switch`. The interval is over them."""
        known = [c for c in curves if np.isfinite(c.switch_time).all()] or curves
        if len(known) == 1:
            return known[0]
        steady, seconds = np.array([[c.steady_accuracy, c.switch_time] for c in known]).swapaxes(
            0, 1
        )
        intervals = np.array([of_mean_time(times) for times in seconds.T])
        return TradeOff(steady.mean(axis=0), seconds.mean(axis=0), intervals)

    def fastest(self, accuracy: float) -> OperatingPoint | None:
        """The fastest setting that holds a steady accuracy, or None if none does."""
        holds = self.steady_accuracy >= accuracy
        if not holds.any():
            return None
        first = int(holds.argmax())
        if first == 0:
            return self._point(0)
        below, above = self.steady_accuracy[first - 1 : first + 1]
        return self._point(first - (above - accuracy) / (above - below))

    def steadiest(self) -> OperatingPoint:
        return self._point(int(self.steady_accuracy.argmax()))

    def _point(self, place: float) -> OperatingPoint:
        curves = np.log(P_SWITCHES), self.steady_accuracy, self.switch_time, *self.switch_interval.T
        log_p, steady, time, low, high = (float(np.interp(place, range(len(c)), c)) for c in curves)
        return OperatingPoint(math.exp(log_p), steady, time, (low, high))
