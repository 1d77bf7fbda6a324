"""At which row does one run give way to the next?

The marks only show that the floor stepped somewhere between two of them. A row there can belong
to a run if it would then have waited no longer than rows usually do. Rows that could belong to
both runs, or to neither, have no known time, unless the counter jumps among them.
"""

import numpy as np

from pyedge.acquisition.clock import PRECISION
from pyedge.acquisition.runs import HICCUP, Runs, SteadyRun


def locate_break(
    runs: Runs, old: SteadyRun, new: SteadyRun, jumps: np.ndarray | None, whole_turns: bool
) -> tuple[int, int]:
    """The first row that may not be the old run's, and the first that is surely the new run's.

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
