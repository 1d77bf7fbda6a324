"""What arrival times say about when samples were taken.

A row never arrives before it was taken, but it may wait: for the rest of its lump, for the
radio, for a busy host. So take each row's arrival less its place in the run, its *lateness*.
The least lateness is a level floor for as long as nothing goes missing.

    lateness
       |  \\   \\   \\                  a lump's first row has waited longest
       |   \\   \\   \\   \\ \\ \\
       |                 \\ \\ \\ _ _ _   time went missing here: the floor steps up
       |  _ \\ _ \\ _ \\ _
       +---------------------------- rows

Only the last row of a lump can touch the floor. The earliest such row in each quarter of a
second is a *mark*, and the rate and the runs are found from the marks alone.
"""

from dataclasses import dataclass

import numpy as np

from pyedge.acquisition.clock import MARK_SECONDS, PRECISION, earliest

_FINEST_STEP = 0.003  # timestamps are commonly rounded to milliseconds


@dataclass(frozen=True, eq=False)
class Arrivals:
    """
    index: (rows,) each row's place if the counter is right and nothing else went missing
    times: (rows,) seconds at which they arrived
    section: (rows,) rises wherever the counter claims a loss long enough to be checked
    ends: rows that ended a lump, and were followed by the next sample
    marks: the earliest of those in each quarter of a second
    lump: seconds for which the first row of a usual lump has waited
    grain: samples by which the floor can move with nothing lost. Lumps beat against the
        amplifier's clock, so that their last packet has waited now more and now less.
    """

    index: np.ndarray
    times: np.ndarray
    section: np.ndarray
    ends: np.ndarray
    marks: np.ndarray
    lump: float
    grain: int

    @staticmethod
    def of(
        index: np.ndarray, times: np.ndarray, section: np.ndarray, period: float, packet: int
    ) -> "Arrivals":
        """`period` is the nominal seconds per sample; `packet` rows travel together."""
        last = np.diff(times, append=np.inf) > period / 2
        sizes = np.diff(np.flatnonzero(last), prepend=-1)
        size = int(np.quantile(sizes, 0.9, method="nearest", overwrite_input=True))
        del sizes
        lump = (size - 1) * period
        if lump > PRECISION:  # a lump that was cut short has waited for rows that never came
            last &= np.diff(section, append=-1) == 0
        ends = np.flatnonzero(last)

        rows = max(min(round(MARK_SECONDS / period), len(index) // 8), 1)
        begins = np.diff(times[ends], prepend=-np.inf) > lump + period + PRECISION
        begins |= np.diff(ends // rows, prepend=-1) > 0
        begins |= np.diff(section[ends], prepend=-1) > 0
        lateness = times[ends]
        lateness -= index[ends] * period
        marks = ends[earliest(lateness, np.flatnonzero(begins))]
        return Arrivals(index, times, section, ends, marks, lump, packet if size > 1 else 0)

    def lateness(self, rows: np.ndarray | slice, period: float) -> np.ndarray:
        return np.asarray(self.times[rows] - self.index[rows] * period)

    def jitter(self, period: float) -> float:
        """How late a mark may be with nothing lost. Only falls count: a rise may be a loss."""
        falls = -np.diff(self.lateness(self.marks, period))[self._neighbours]
        return max(float(np.quantile(falls, 0.9, method="higher")), 0.0) if len(falls) else 0.0

    def resolution(self, period: float) -> float:
        """The smallest step of the floor that means anything."""
        return max(period * max(1.3 * self.grain, 0.6), _FINEST_STEP)

    def rough_period(self) -> float | None:
        """Seconds per sample from neighbouring marks: enough to find the runs by."""
        places, seconds = (
            np.diff(v[self.marks])[self._neighbours] for v in (self.index, self.times)
        )
        if len(places) < 2:
            return None
        period = float(np.quantile(seconds / places, 0.5, weights=places, method="inverted_cdf"))
        for _ in range(2):
            errors = np.abs(seconds - places * period)
            level = errors <= max(5 * np.median(errors), self.resolution(period), 1.3 * period)
            period = float(seconds[level].sum() / places[level].sum())
        return period if period > 0 else None

    @property
    def _neighbours(self) -> np.ndarray:
        return np.diff(self.section[self.marks]) == 0
