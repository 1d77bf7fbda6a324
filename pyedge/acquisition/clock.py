"""The one model of a clock: sample n was taken at `origin + n × period`.

Timestamps only say when samples arrived, in lumps and never early. So the line is fitted under
the *marks*, the earliest arrivals: by quantile regression, which late marks cannot lift and one
false stamp cannot tilt, and then through the marks that lie on it. A file's marks are fitted at
once, and a live source's as they come, by the same `fit`. Exact timestamps are the case in which
no mark is late.
"""

from collections.abc import Sequence

import numpy as np

PRECISION = 0.02  # seconds within which a sample counts as placed
MARK_SECONDS = 0.25  # of samples, of which the earliest to arrive is a mark
STRETCH = 40  # marks over which the floor is followed, about ten seconds
LONGEST_GAP_SECONDS = 3600  # stamps that leap further were set, and measure no pause

_MEMORY_SECONDS, _SETTLING_SECONDS = 120, 4
_FIRST_SLOPE_SECONDS = 2
_WORST_DRIFT = 0.03
_IMPOSSIBLY_EARLY = 0.75  # seconds before the line
_LIVE_TOLERANCE = 0.003  # seconds
_BELOW = 0.05  # of the marks may lie under the line
_MOST_RUNS, _FINE = 32, 1e-4  # the longest runs give the slope, to so many seconds at their ends

Marks = tuple[np.ndarray, np.ndarray]  # the samples' numbers, and the seconds at which they came


class Clock:
    def __init__(self, fs: float) -> None:
        self.period, self.origin = 1 / fs, 0.0
        self._nominal = self.period
        self._marks: Marks = np.empty(0, np.int64), np.empty(0)

    @property
    def rate(self) -> float:
        return 1 / self.period

    def time_of(self, index: np.ndarray) -> np.ndarray:
        return np.asarray(self.origin + index * self.period)

    def index_at(self, time: float) -> float:
        return (time - self.origin) / self.period

    def fit(self, runs: Sequence[Marks], tolerance: float = np.inf) -> "Clock":
        """Take the slope that all unbroken runs share, and the floor of the first.

        tolerance: seconds from the line within which a mark is on time
        """
        longest = sorted(runs, key=lambda marks: marks[0][0] - marks[0][-1])[:_MOST_RUNS]
        shifted = [(n - n[0], times - times[0]) for n, times in longest if n[-1] > n[0]]
        if shifted:
            self.period = _polished(shifted, _period_under(shifted), tolerance)
        self._rest_on(runs[0])
        return self

    def _rest_on(self, marks: Marks) -> None:
        self.origin = float(np.median(floors(marks[1] - marks[0] * self.period)))

    @property
    def started(self) -> bool:
        return len(self._marks[0]) > 0

    @property
    def settled(self) -> bool:
        """Whether a live line has seen enough for its slope to be the true one."""
        return self._seconds_seen > _SETTLING_SECONDS

    @property
    def _seconds_seen(self) -> float:
        return float(np.ptp(self._marks[0])) * self._nominal if self.started else 0.0

    def forget(self) -> None:
        """After a jump. The line stands until the next observation."""
        self._marks = self._marks[0][:0], self._marks[1][:0]

    def observe(self, index: np.ndarray, arrival: np.ndarray) -> None:
        """Fit again, to the last two minutes up to these rows of a live source."""
        if len(index) == 0:
            return
        lateness = (arrival - self.time_of(index)).min()
        if not -_IMPOSSIBLY_EARLY <= lateness <= LONGEST_GAP_SECONDS:
            self.forget()  # the host's clock was set, or a loss was none
        index, times = np.r_[self._marks[0], index], np.r_[self._marks[1], arrival]
        # Only the last row of a lump can touch the floor.
        ends = np.diff(times, append=np.inf) > 0
        ends &= index > index[-1] - _MEMORY_SECONDS / self._nominal
        index, times = index[ends], times[ends]
        starts = np.flatnonzero(np.diff(index * self._nominal // MARK_SECONDS, prepend=-np.inf))
        kept = earliest(times - index * self.period, starts)
        self._marks = marks = index[kept], times[kept]

        if self._seconds_seen >= _FIRST_SLOPE_SECONDS:
            self.fit([marks], _LIVE_TOLERANCE)
            drift = np.clip(self.period / self._nominal - 1, -_WORST_DRIFT, _WORST_DRIFT)
            self.period = self._nominal * (1 + float(drift))
        self._rest_on(marks)


def _period_under(runs: list[Marks]) -> float:
    low, high = 0.0, 2 * max(float(np.ptp(times) / index[-1]) for index, times in runs)
    while (high - low) * runs[0][0][-1] > _FINE:
        middle = (low + high) / 2
        is_steep = sum(_excess_slope(marks, middle) for marks in runs) > 0
        low, high = (low, middle) if is_steep else (middle, high)
    return (low + high) / 2


def _polished(runs: list[Marks], period: float, tolerance: float) -> float:
    """By least squares on the marks that lie on the line, which average out their rounding."""
    products = squares = 0.0
    for index, times in runs:
        lateness = times - index * period
        lateness -= np.quantile(lateness, _BELOW, method="lower")
        prompt = np.abs(lateness) <= tolerance
        places = index[prompt] - index[prompt].mean()
        products, squares = products + places @ lateness[prompt], squares + places @ places
    return float(period + products / squares) if squares else period


def _excess_slope(marks: Marks, period: float) -> float:
    """The derivative of the regression's loss by the period: positive if that is too long."""
    index, times = marks
    below = int(_BELOW * len(index))
    order = np.argpartition(times - index * period, below)
    places = index - index[order[below]]
    return float(places[order[:below]].sum() - _BELOW * places.sum())


def floors(lateness: np.ndarray) -> np.ndarray:
    """The least of each stretch of a run's marks."""
    starts = np.flatnonzero(np.diff(_stretches(len(lateness)), prepend=-1))
    return np.asarray(np.minimum.reduceat(lateness, starts))


def _stretches(marks: int) -> np.ndarray:
    """The stretch to which each mark belongs; all have STRETCH marks or somewhat more."""
    return np.arange(marks) * max(marks // STRETCH, 1) // marks


def earliest(values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The place of the least value in each of the groups that begin at `starts`."""
    if len(starts) == 0:
        return starts
    least = np.repeat(np.minimum.reduceat(values, starts), np.diff(starts, append=len(values)))
    found = np.flatnonzero(values == least)
    return np.asarray(found[found.searchsorted(starts)])
