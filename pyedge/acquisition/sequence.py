"""The time base for live rows, which must be placed before the future is known.

Rows that arrive on time pass at once. Late ones wait, since they are either a backlog, which
soon catches up, or follow missing time. When the wait is over, the same judgement as for a file
is made on them and on the seconds before.
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from pyedge.acquisition.clock import PRECISION, Clock
from pyedge.acquisition.counters import DAISY, Counter, keeps_pace, recognise
from pyedge.acquisition.daisy import BANK, HalfRowMender
from pyedge.acquisition.timebase import by_clock
from pyedge.errors import warn

_PATIENCE_SECONDS = (0.6, 1.2, 2.4, 5.0, 10.0)  # after which late rows are judged, until sure
_JITTER_SECONDS = 2.0  # after which rows that are late, but show no step, only jitter
_CATCHING_UP = 0.05  # of the time waited, by which lateness falls between its two halves
_HISTORY_SECONDS = 10
_TRUSTED_SECONDS = 2  # for which the clock's line is followed ahead
_TRIAL_SECONDS = 3  # for which an unproven counter is watched
_UNSETTLED_SECONDS = 0.06  # by which the line can be off before it has found the rate
_SHORTEST_PAUSE, _LONGEST_BACKLOG = 0.1, 0.75  # seconds, for a board with a counter


@dataclass(frozen=True, eq=False)
class Placed:
    """Rows with their places. `counts` and `arrival` are as the board gave them."""

    index: np.ndarray
    eeg: np.ndarray
    counts: np.ndarray
    arrival: np.ndarray

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, part: slice | np.ndarray) -> "Placed":
        return Placed(*(getattr(self, field.name)[part] for field in fields(self)))

    def __add__(self, other: "Placed") -> "Placed":
        return Placed(
            *(np.concatenate([getattr(p, f.name) for p in (self, other)]) for f in fields(self))
        )


class Sequencer:
    """
    counter: the board's, or None if only the time can show a loss
    proven: false if the counter must first be seen to behave as expected
    """

    def __init__(
        self,
        fs: float,
        channels: int,
        counter: Counter | None,
        proven: bool = True,
    ) -> None:
        self.clock = Clock(fs)
        self._fs, self._proven = fs, proven or counter is None
        self._counter = self._packets = counter
        self._daisy = HalfRowMender() if counter == DAISY and channels > BANK else None
        empty = Placed(np.empty(0, np.int64), np.empty((0, channels)), np.empty(0), np.empty(0))
        # Rows go from `new` to `held` once they are counted, and to `history` once they are placed.
        self._new = self._held = self._history = self._last = empty

    def push(
        self, eeg: np.ndarray, counts: np.ndarray, arrival: np.ndarray, final: bool = False
    ) -> Placed:
        """The rows whose place is now certain. Those that have none are dropped, as if lost."""
        self._new += Placed(np.zeros(len(eeg), np.int64), eeg, counts, arrival)
        self._count(final)
        ready = self._held[:0]
        while len(self._held) and (settled := self._settle(final)) is not None:
            self.clock.observe(settled.index, settled.arrival)
            ready += settled
            self._history = (self._history + settled)[-round(_HISTORY_SECONDS * self._fs) :]
        return ready

    def _count(self, final: bool) -> None:
        """Give whole packets of new rows the places that the counter claims."""
        new = self._new
        if not self._proven:
            if len(new) < (2 if final else _TRIAL_SECONDS * self._fs):
                return
            self._try_counter(new)
        whole = len(new)
        if self._packets and whole and not final:
            size = self._packets.samples
            whole -= int((new.counts[-size:] == new.counts[-1]).sum()) % size
        if whole <= (self._daisy is not None and not len(self._last)):
            return
        new, self._new = new[:whole], new[whole:]

        if self._daisy:
            skipped, counts = self._daisy.mend(new.eeg, new.counts)
            new = replace(new[skipped:], counts=counts)
        if self._packets:
            new = replace(new, arrival=self._packets.packet_times(new.counts, new.arrival))
        first = self._last if len(self._last) else replace(new[:1], index=np.array([-1]))
        advances = np.ones(len(new), np.int64)
        if self._counter:
            advances = self._counter.advances(np.r_[first.counts, new.counts].astype(np.int64))
        new = replace(new, index=first.index[0] + np.cumsum(advances))
        self._held, self._last = self._held + new, new[-1:]

    def _try_counter(self, rows: Placed) -> None:
        found = recognise(rows.counts, self._counter)
        if found and keeps_pace(found, rows.counts, rows.arrival, self._fs):
            self._counter = self._packets = found
        else:
            self._counter = None
            warn("the board's counter does not follow its EEG, so only the time will show losses")
        self._proven = True

    @property
    def _smallest_step(self) -> float:
        """Seconds of lateness that mean missing time, if they last."""
        if self._counter is None:
            return PRECISION
        half_turn = self._counter.turn / self._fs / 2
        return min(_SHORTEST_PAUSE, max(half_turn, PRECISION), _LONGEST_BACKLOG)

    def _settle(self, final: bool) -> Placed | None:
        """Take some rows from those that are held, if their places are known by now."""
        part = self._held[: round(_TRUSTED_SECONDS * self._fs)]
        if not len(self._history):
            return self._release(part[:1])
        lateness = part.arrival - self.clock.time_of(part.index)
        leeway = 0 if self.clock.settled else _UNSETTLED_SECONDS
        claims = np.diff(part.index, prepend=self._history.index[-1]) - 1 > PRECISION * self._fs
        on_time = np.where(
            np.logical_or.accumulate(claims),  # a long loss needs the clock to confirm it
            np.abs(lateness) <= PRECISION,
            lateness <= self._smallest_step + leeway,
        )
        if on_time.any():
            return self._release(part[: int(np.flatnonzero(on_time)[-1]) + 1])

        for patience in _PATIENCE_SECONDS:
            waited = np.abs(self._held.arrival - self._held.arrival[0]) > patience
            if not waited.any() and not final:
                return None
            # The rows that came with the first to end the wait show how late that one was.
            count = len(waited)
            if waited.any():
                count = int((self._held.arrival <= self._held.arrival[waited.argmax()]).sum())
            seen = self._held[: max(count, 1)]
            if waited.any() and patience < _PATIENCE_SECONDS[-1] and self._is_catching_up(seen):
                continue
            index, placed = self._judge(seen, leeway)
            if not waited.any() and not placed[-1]:
                return self._release_last(seen, index, placed)
            # A few long lumps may not be enough to show a step, and are then still late.
            lateness = (seen.arrival - self.clock.time_of(index))[placed]
            is_explained = placed[-1] and lateness.min() <= self._smallest_step + leeway
            if is_explained or (placed[-1] and patience > _JITTER_SECONDS) or not waited.any():
                break
        return self._release(seen, index, placed)

    def _is_catching_up(self, rows: Placed) -> bool:
        """Whether they come faster than they are sampled, as a backlog does on a busy host."""
        lateness = rows.arrival - self.clock.time_of(rows.index)
        span = rows.arrival[-1] - rows.arrival[0]
        later = rows.arrival > rows.arrival[0] + span / 2
        if not later.any() or later.all():
            return False
        return bool(lateness[~later].min() - lateness[later].min() > _CATCHING_UP * span)

    def _release_last(self, rows: Placed, index: np.ndarray, placed: np.ndarray) -> Placed:
        """The run ended on late rows. Their counter holds, unless it had time to go round."""
        lateness = (rows.arrival - self.clock.time_of(rows.index)).min()
        is_unbroken = rows.index[-1] - self._history.index[-1] == len(rows)
        if self._counter and is_unbroken and lateness < self._counter.turn / self._fs - PRECISION:
            return self._release(rows)
        warn(f"leaving out the last {(~placed).sum()} samples, which came too late to be placed")
        return self._release(rows, index, placed)

    def _judge(self, seen: Placed, leeway: float) -> tuple[np.ndarray, np.ndarray]:
        """The places of these rows after the history's, and whether each is sure."""
        rows = self._history + seen
        starting = np.zeros(len(rows), bool)
        timeline = by_clock(
            np.diff(rows.index, prepend=rows.index[0] - 1),
            self._counter.at_start(rows.counts) if self._counter else starting,
            rows.arrival - rows.arrival[0],
            self.clock.rate,
            self._counter,
            fit_rate=False,
            smallest=self._smallest_step + leeway,
        )
        index = rows.index[0] + timeline.index[-len(seen) :]
        return index, timeline.placed[-len(seen) :] & (index > self._history.index[-1])

    def _release(
        self, rows: Placed, index: np.ndarray | None = None, placed: np.ndarray | None = None
    ) -> Placed:
        """Take the first held rows out. If they moved to another `index`, the rest move too."""
        self._held = self._held[len(rows) :]
        if index is None or placed is None:
            return rows
        shift = max(index[-1], self._history.index[-1]) - rows.index[-1]
        self._held = replace(self._held, index=self._held.index + shift)
        self._last = replace(self._last, index=self._last.index + shift)
        if shift and placed.any():  # a step that was only now seen may lie in the history
            self._history = self._history[:0]
        return replace(rows, index=index)[placed]
