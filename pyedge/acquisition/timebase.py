"""Give every row its place in time, from whatever its source has.

A counter is exact but wraps, restarts, and stands still in a pause. Timestamps never wrap, but
say only when a row arrived. So rows are counted within an unbroken run, the rate is fitted
within runs, and each run is placed by the clock.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from pyedge.acquisition.arrivals import Arrivals
from pyedge.acquisition.clock import LONGEST_GAP_SECONDS, PRECISION, Clock
from pyedge.acquisition.counters import Counter
from pyedge.acquisition.rates import grid_index, rough_rate, rounded_rate
from pyedge.acquisition.runs import Runs, locate_break
from pyedge.arguments.arrays import MAX_FS, MIN_FS

_MOST_MARKS = 5000
_PLAUSIBLE = 0.25  # timestamps further than this from the stated rate place nothing
_SET_BACK_SECONDS = 0.25  # stamps that fall by less may only wobble
_LONGEST_CLAIM_SECONDS = 10  # that a counter is believed with no clock to confirm it

Cause = Literal["loss", "pause", "restart", "gap", "clock"]


@dataclass(frozen=True)
class Break:
    """The start of a new run.

    cause: "loss" of whole turns of the counter; a "pause" through which the counter stood
        still; a "restart" of the counter; a "gap", which no counter explains; or the host's
        "clock" being set back, or forward by over an hour
    row: the first row after it
    measured: whether the source says how long it lasted
    """

    cause: Cause
    row: int
    measured: bool = True


@dataclass(frozen=True, eq=False)
class Timeline:
    """
    index: (rows,) the sample that each row is; rising among those that are `placed`
    placed: (rows,) false where a row's time is not known within `PRECISION`
    rate: samples per second by the source's clock, if it has one
    origin: the time of sample 0 on that clock
    wander: seconds by which that clock strays from the fitted rate within runs
    """

    index: np.ndarray
    placed: np.ndarray
    rate: float | None = None
    origin: float = 0.0
    breaks: list[Break] = field(default_factory=list)
    wander: float = 0.0

    @staticmethod
    def at(index: np.ndarray) -> "Timeline":
        """Of rows whose places are known exactly."""
        return Timeline(index, np.ones(len(index), bool))

    def samples_at(self, moments: Sequence[float], stamps: np.ndarray, fs: float) -> list[float]:
        """Where the rows' (rows,) `stamps` were at these moments, which are in the order in which
        they came. Where the clock was set, each goes by the part in which it lies or is nearest."""
        rate, sets = self.rate or fs, [b.row for b in self.breaks if b.cause == "clock"]
        if not sets:
            return [(moment - self.origin) * rate for moment in moments]
        parts = list(zip(np.split(stamps, sets), np.split(self.index, sets), strict=True))
        origins = np.array([(own - index / rate).min() for own, index in parts])
        first, last = np.transpose([index[[0, -1]] for _, index in parts])
        found = [-np.inf]
        for moment in moments:
            places = (moment - origins) * rate
            outside = np.maximum(np.maximum(first - places, places - last), 0)
            outside += (last[-1] + 1) * (places < found[-1])  # a clock set back has them twice
            found.append(float(places[outside.argmin()]))
        return found[1:]

    def with_pauses(self, pauses: dict[int, int]) -> "Timeline":
        """With so many samples missing before each of these rows, whatever the counter said."""
        advances = np.diff(self.index, prepend=0)
        advances[list(pauses)] = [max(missing, 0) + 1 for missing in pauses.values()]
        breaks = [b for b in self.breaks if b.row not in pauses]
        breaks += [Break("pause", row) for row in pauses]
        return replace(self, index=np.cumsum(advances), breaks=sorted(breaks, key=lambda b: b.row))


def place(
    rows: int,
    fs: float,
    counter: Counter | None = None,
    counts: np.ndarray | None = None,
    times: np.ndarray | None = None,
) -> Timeline:
    """The timeline of rows with these (rows,) counts and arrival times; either may be missing."""
    if times is not None and not (np.isfinite(times).all() and np.ptp(times) > 0):
        times = None
    advances, starting = np.broadcast_to(np.int64(1), rows), np.broadcast_to(False, rows)
    if counter is not None and counts is not None:
        advances = np.r_[1, counter.advances(counts.astype(np.int64))]
        starting = counter.at_start(counts)
        times = None if times is None else counter.packet_times(counts, times)
    if times is None:
        return _by_counter(advances, starting, fs)
    origin = float(times[0])
    if counter is None and (exact := _by_exact_stamps(times - origin, fs)):
        return replace(exact, origin=origin)
    timeline = by_clock(advances, starting, times - origin, fs, counter)
    if not (timeline.rate and abs(timeline.rate / fs - 1) < _PLAUSIBLE):
        timeline = replace(_by_counter(advances, starting, fs), rate=timeline.rate)
    return replace(timeline, origin=origin + timeline.origin)


def _by_exact_stamps(times: np.ndarray, fs: float) -> Timeline | None:
    """None unless the times are those of the samples, and not mere arrival times."""
    times, was_set = _unset(np.broadcast_to(np.int64(1), len(times)), times, fs)
    if (index := grid_index(times)) is None:
        return None
    breaks = [Break("clock", int(row), False) for row in np.flatnonzero(was_set)]
    return replace(Timeline.at(index), rate=_rate_through(index, times, fs), breaks=breaks)


def _rate_through(index: np.ndarray, times: np.ndarray, fs: float) -> float | None:
    """If no row came late; None if the times do not move forward."""
    every = len(index) // _MOST_MARKS + 1
    period = Clock(fs).fit([(index[::every], times[::every])]).period
    return 1 / period if period > 1e-9 / fs else None


def _by_counter(advances: np.ndarray, starting: np.ndarray, fs: float) -> Timeline:
    """With no clock a restart has no length, so the runs are joined."""
    is_long = advances > 1 + PRECISION * fs
    restarts = is_long & (starting | (advances > 1 + _LONGEST_CLAIM_SECONDS * fs))
    timeline = Timeline.at(np.cumsum(np.where(restarts, 1, advances)) - 1)
    return replace(
        timeline, breaks=[Break("restart", int(r), False) for r in restarts.nonzero()[0]]
    )


def by_clock(
    advances: np.ndarray,
    starting: np.ndarray,
    times: np.ndarray,
    fs: float,
    counter: Counter | None,
    *,
    fit_rate: bool = True,
    smallest: float = 0.0,
) -> Timeline:
    """From (rows,) advances by the counter, whether it is at its start, and arrival times.

    fit_rate: false if `fs` is the true rate already
    smallest: seconds below which no step of the clock counts
    """
    times, was_set = _unset(advances, times, fs)
    index = np.cumsum(advances) - advances[0]
    section = np.cumsum(was_set | (advances > 1 + PRECISION * fs), dtype=np.int32)
    section -= section[0]
    arrivals = Arrivals.of(index, times, section, 1 / fs, counter.samples if counter else 1)

    period = arrivals.rough_period() if fit_rate else 1 / fs
    smallest = max(smallest, PRECISION if counter else 0)
    runs = Runs(arrivals, period or 1 / fs, smallest)
    if period and fit_rate:
        runs = Runs(arrivals, _settled_period(runs, 1 / fs), smallest)
    if not runs.runs or (period is None and len(runs.runs) == 1):
        return replace(_by_counter(advances, starting, fs), rate=_rate_through(index, times, fs))
    return _Joiner(runs, advances, starting, was_set, counter).timeline()


def _unset(advances: np.ndarray, times: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """The times as if the clock had never been set, and (rows,) where it was: where its stamps
    fall far, fall and stay down, or leap further than any pause."""
    falls = np.r_[0, -np.diff(times)]
    found, second = falls > _SET_BACK_SECONDS, round(fs)
    small = np.flatnonzero((falls > 1.5 * PRECISION) & ~found)
    if len(small) <= 1 + len(times) / fs / 10:  # or else wobbling is the clock's habit
        for row in small[small >= second].tolist():
            near = slice(row - second, row + second)
            lateness = times[near] - np.cumsum(advances[near]) / fs
            found[row] = lateness[:second].min() - lateness[second:].min() > 0.75 * falls[row]
    found |= falls < -LONGEST_GAP_SECONDS
    if found.any():
        times = times + np.cumsum(np.where(found, falls + advances / fs, 0))
    return times, found


def _settled_period(runs: Runs, nominal: float) -> float:
    """The fitted period, unless short runs leave it too unsure to carry across the gaps."""
    period, index = runs.fitted_period(), runs.arrivals.index
    longest = max(int(index[run.marks[-1]] - index[run.marks[0]]) for run in runs.runs)
    unsure = len(runs.runs) > 1 and abs(period - nominal) * longest < PRECISION / 4
    return nominal if unsure or period <= 0 else period


class _Joiner:
    """Moves each run to its place after the one before."""

    def __init__(
        self,
        runs: Runs,
        advances: np.ndarray,
        starting: np.ndarray,
        was_set: np.ndarray,
        counter: Counter | None,
    ) -> None:
        self._runs, self._counter, self._was_set = runs, counter, was_set
        claims = np.diff(runs.arrivals.section, prepend=0) > 0
        self._jumps = None if counter is None else claims | (starting & (advances > 1))

    def timeline(self) -> Timeline:
        runs, period = self._runs, self._runs.period
        counted = runs.arrivals.index
        shifts, placed, breaks = np.zeros(len(counted), np.int64), np.ones(len(counted), bool), []
        origin, shift, starts = runs.runs[0].floor, 0, [0]
        strays = [runs.floors(runs.runs[0]) - origin]

        for old, new in pairwise(runs.runs):
            between = slice(int(old.marks[-1]) + 1, int(new.marks[0]) + 1)
            if self._was_set[between].any():  # only the counter can say what happened there
                origin += new.floor - old.floor
                continue
            step = new.first - old.last
            turns = self._whole_turns(step, max(old.slack, new.slack))
            first, row = locate_break(runs, old, new, self._jumps, turns is not None)
            jump = round((new.floor - origin) / period) - shift if turns is None else turns
            jump = max(jump, int(counted[first - 1] - counted[row]) + 1)
            placed[first:row], shifts[row], shift = False, shifts[row] + jump, shift + jump
            breaks.append(Break(self._cause(first, row, turns), row))
            starts.append(row)
            if new.slack > PRECISION and turns is None:
                placed[row : new.marks[-1] + 1] = False
            else:
                strays.append(runs.floors(new) - origin - shift * period)

        if breaks and runs.runs[0].slack > PRECISION and breaks[0].cause != "loss":
            placed[: breaks[0].row] = False
        breaks += [Break("clock", int(row), False) for row in np.flatnonzero(self._was_set)]
        index = np.add(np.cumsum(shifts, out=shifts), counted, out=shifts)
        if breaks:
            index, placed = _rising(index, placed)
        return Timeline(
            index,
            placed,
            rate=1 / period,
            origin=runs.runs[0].floor,
            breaks=sorted(breaks, key=lambda b: b.row),
            wander=float(np.ptp(np.concatenate(strays))),
        )

    def _whole_turns(self, step: float, slack: float) -> int | None:
        """The samples in a step, if it is a whole number of the counter's turns."""
        if self._counter is None:
            return None
        runs, turn = self._runs, self._counter.turn
        samples = round(step / runs.period / turn) * turn
        near = min(2 * runs.tolerance + slack, PRECISION / 2)
        return samples if samples and abs(samples * runs.period - step) <= near else None

    def _cause(self, first: int, row: int, turns: int | None) -> Cause:
        if self._jumps is None:
            return "gap"
        if turns is not None:
            return "loss"
        return "restart" if self._jumps[first : row + 1].any() else "pause"


def _rising(index: np.ndarray, placed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """No row may land on or before an earlier one. Unplaced rows stay between their neighbours."""
    reached = np.maximum.accumulate(np.where(placed, index, -1))
    placed = placed & (index > np.r_[-1, reached[:-1]])
    ahead = np.minimum.accumulate(np.where(placed, index, np.iinfo(np.int64).max)[::-1])[::-1]
    return np.maximum.accumulate(np.minimum(np.maximum(index, 0), ahead)), placed


def nominal_rate(times: np.ndarray) -> float | None:
    """The sample rate of a source that states none, from its timestamps; None if they give none."""
    rough = rough_rate(times)
    if rough is None or not MIN_FS / 2 < rough < 2 * MAX_FS:
        return rough
    return stated_rate(place(len(times), rough, times=times).rate or rough, times)


def stated_rate(measured: float, times: np.ndarray) -> float:
    """The rate that a source would state, if these times gave this one."""
    exact = grid_index(_unset(np.ones(len(times)), times - times[0], measured)[0]) is not None
    return rounded_rate(measured, len(times) / measured, exact)
