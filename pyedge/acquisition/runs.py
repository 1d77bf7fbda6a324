"""Cut rows into unbroken runs wherever the floor under their arrival times steps.

Late delivery lifts some marks off the floor, but later ones come back to it. Only missing time
lifts it for good. It can fall only where the counter claimed more than was lost, as it does
when it restarts.
"""

from dataclasses import dataclass

import numpy as np

from pyedge.acquisition.arrivals import Arrivals
from pyedge.acquisition.clock import PRECISION, STRETCH, Clock, floors

HICCUP = 0.25  # seconds for which a busy host may hold any row back
_ENOUGH = 8  # marks of which at least one will be on time


@dataclass(frozen=True, eq=False)
class SteadyRun:
    """
    marks: the rows by which it is placed
    floor: its lateness; `first` and `last` are the same near its start and near its end
    slack: by how much that may be too high
    """

    marks: np.ndarray
    floor: float
    first: float
    last: float
    slack: float


class Runs:
    """The runs of some arrivals at a given period. A step below `smallest` seconds is none."""

    def __init__(self, arrivals: Arrivals, period: float, smallest: float) -> None:
        self.arrivals, self.period = arrivals, period
        self.jitter = arrivals.jitter(period)
        self.tolerance = max(arrivals.resolution(period), min(self.jitter / 2, 0.75 * PRECISION))
        self.usual_wait = 1.05 * arrivals.lump + 2 * period + self.jitter + self.tolerance
        self._smallest = max(smallest, self.tolerance)
        groups = np.split(arrivals.marks, self._steps())
        self.runs = self._with_loose_ends([self._run(marks) for marks in groups if len(marks)])

    def lateness(self, rows: np.ndarray | slice) -> np.ndarray:
        return self.arrivals.lateness(rows, self.period)

    def floors(self, run: SteadyRun) -> np.ndarray:
        """The floor of a run, about every ten seconds."""
        return floors(self.lateness(run.marks))

    def fitted_period(self) -> float:
        marks = [(self.arrivals.index[r.marks], self.arrivals.times[r.marks]) for r in self.runs]
        tolerance = self.tolerance + min(self.jitter, PRECISION)
        return Clock(1 / self.period).fit(marks, tolerance).period if marks else self.period

    def _steps(self) -> list[int]:
        """The marks with which new runs begin."""
        arrivals = self.arrivals
        lateness, section = self.lateness(arrivals.marks), arrivals.section[arrivals.marks]
        starts = np.flatnonzero(np.diff(section, prepend=-1)).tolist()
        steps, recent = [], list[float]()
        for first, stop in zip(starts, [*starts[1:], len(section)], strict=False):
            own = lateness[first:stop]
            ahead = np.minimum.accumulate(own[::-1])[::-1]
            support = np.searchsorted(ahead, ahead + self.tolerance, "right") - np.arange(len(own))
            for n, (value, floor, count) in enumerate(
                zip(own.tolist(), ahead.tolist(), support.tolist(), strict=True)
            ):
                level = min(recent[-STRETCH:], default=np.inf)
                # One late mark proves nothing: it may be a hiccup, or a lump cut short by a pause.
                lone = count == 1 and (arrivals.lump > PRECISION or floor < level + HICCUP)
                rises = floor > level + self._threshold(count) and not lone
                falls = n == 0 and own[:STRETCH].min() < level - self._threshold(len(recent))
                if recent and (rises or falls):
                    steps.append(first + n)
                    recent = []
                recent.append(value)
        return steps

    def _threshold(self, marks: int) -> float:
        return self._smallest + (self.jitter if marks < _ENOUGH else 0)

    def _run(self, marks: np.ndarray) -> SteadyRun:
        lateness = self.lateness(marks)
        floor, count = float(np.median(floors(lateness))), len(marks)
        # A lone mark may have waited for as long as the rows that came with it.
        times = self.arrivals.times[: marks[0] + 1]
        together = int(np.r_[times[::-1][:10_000] > times[-1] - self.period / 2, False].argmin())
        slack = max(self.arrivals.lump, (together - 1) * self.period) + self.jitter
        if count > 1:  # a backlog that is still catching up has not reached its floor
            second = float(np.partition(lateness, 1)[1])
            slack = max(second - floor, self.jitter / count)
        return SteadyRun(marks, floor, lateness[:_ENOUGH].min(), lateness[-_ENOUGH:].min(), slack)

    def _with_loose_ends(self, runs: list[SteadyRun]) -> list[SteadyRun]:
        """Rows before the first mark or after the last join its run only if their times allow."""
        if not runs:
            return runs
        section, last = self.arrivals.section, len(self.arrivals.index) - 1
        if section[runs[0].marks[0]] > 0:
            head = self._loose(int(np.searchsorted(section, 1)) - 1, runs[0].first)
            runs = head + runs
        if runs[-1].marks[-1] < last and (self.arrivals.lump > PRECISION):
            runs = runs + self._loose(last, runs[-1].last)
        return runs

    def _loose(self, row: int, floor: float) -> list[SteadyRun]:
        rows = np.array([row])
        wait = float(self.lateness(rows)[0]) - floor
        return (
            [] if -self._smallest <= wait <= self.usual_wait + self._smallest else [self._run(rows)]
        )


def locate_break(
    runs: Runs, old: SteadyRun, new: SteadyRun, jumps: np.ndarray | None, whole_turns: bool
) -> tuple[int, int]:
    """The first row that may not be the old run's, and the first that is surely the new run's.

    The marks only show that the floor stepped somewhere between two of them. A row there can belong
    to a run if it would then have waited no longer than rows usually do. Rows that could belong to
    both runs, or to neither, have no known time, unless the counter jumps among them.

    jumps: (rows,) where the counter jumps, or None if there is no counter
    whole_turns: the step is exactly some turns of the counter, so nothing else happened here
    """
    before, after = old.last, new.first
    prompt = runs.tolerance + min(runs.jitter, PRECISION)

    def prompt_mark(marks: np.ndarray, floor: float) -> int:
        return int(marks[(runs.lateness(marks) <= floor + prompt).argmax()])

    def limits(start: int, stop: int, longest_wait: float) -> tuple[int, int]:
        """Where the rows after `start` stop fitting the old run, and start fitting the new."""
        lateness = runs.lateness(slice(start + 1, stop))
        is_old, is_new = (
            (lateness >= floor - prompt) & (lateness <= floor + longest_wait)
            for floor in (before, after)
        )
        return start + 1 + _leading(is_old), stop - _leading(is_new[::-1])

    start, stop = prompt_mark(old.marks[::-1], before), prompt_mark(new.marks, after)
    ends = runs.arrivals.ends
    near = ends[slice(*np.searchsorted(ends, [start, stop]))]
    start = int(near[np.abs(runs.lateness(near) - before) <= runs.tolerance].max(initial=start))
    near = near[near > start]
    stop = int(near[np.abs(runs.lateness(near) - after) <= runs.tolerance].min(initial=stop))

    # After a small step, an old row that waited can pass for the new run's first prompt one.
    wait = max(runs.usual_wait, min(abs(after - before) / 2, HICCUP) * whole_turns)
    beyond = new.marks[new.marks > stop][:2] if after - before <= wait else new.marks[:0]
    bounds = [limits(start, int(beyond.max(initial=stop)), wait)]
    if jumps is None:  # then more may be missing around any row that waited
        bounds.append(limits(start, stop, PRECISION))
    low, high = int(np.min(bounds)), int(np.max(bounds))
    fits_neither = any(old_until < new_from for old_until, new_from in bounds)

    places = (
        []
        if jumps is None
        else (start + 1 + np.flatnonzero(jumps[start + 1 : max(stop, high) + 1])).tolist()
    )
    if not places and abs(after - before) <= 0.75 * PRECISION:
        return low, low
    if fits_neither and places[-1:] != [high]:
        # A backlog: its last rows look prompt, but may be as old as the rest of their lump.
        following = ends[np.searchsorted(ends, high - 1) :][:1]
        high = min(int(following.max(initial=high - 1)) + 1, len(runs.arrivals.times) - 1)
    if fits_neither or not any(low <= row <= high for row in places):
        places += [low, high]
    return min(places), max(places)


def _leading(flags: np.ndarray) -> int:
    """How many are true before the first that is not."""
    return int(np.r_[flags, False].argmin())
