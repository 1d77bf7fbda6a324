"""Switch time against steady accuracy, so that trackers can be compared at equal accuracy.

`p_switch` buys either with the other, so neither figure means much alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyedge.hmm.measures import Interval, of_mean_time
from pyedge.hmm.smoothing import smooth
from pyedge.hmm.switching import Ring

P_SWITCHES = np.logspace(-1, -6, 16)  # from the fastest to the steadiest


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
