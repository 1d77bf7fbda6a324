"""Give each row its true place, from the packet counter and, where that wraps, from the time."""

from dataclasses import dataclass

import numpy as np

from pyedge.acquisition.clock import Clock
from pyedge.errors import InputError

_LATE_SECONDS = 0.75  # more than any lump; less than one turn of a counter
_PATIENCE_SECONDS = 0.6  # in which a backlog would catch up
_LONGEST_GAP_SECONDS = 3600


@dataclass(frozen=True)
class Counter:
    """A packet counter that rises by `step` modulo `modulus`, once per `samples` rows."""

    step: int
    modulus: int
    samples: int = 1

    @property
    def turn(self) -> int:
        """Samples in one turn."""
        return self.modulus // self.step * self.samples

    def advances(self, counts: np.ndarray) -> np.ndarray:
        """(rows - 1,) how many places each row lies after the one before."""
        packets = np.diff(counts) % self.modulus // self.step
        return np.maximum((packets - 1) * self.samples, 0) + 1


CYTON, DAISY = Counter(1, 256), Counter(2, 256)
GANGLION = Counter(1, 100, samples=2)  # its firmwares number from 0, 1, 100 or 101


@dataclass(frozen=True, eq=False)
class Placed:
    index: np.ndarray
    eeg: np.ndarray
    arrival: np.ndarray

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, part: slice) -> "Placed":
        return Placed(self.index[part], self.eeg[part], self.arrival[part])

    def __add__(self, other: "Placed") -> "Placed":
        return Placed(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )


class Sequencer:
    """Without a `counter` only the time shows losses, and only long ones.

    `speed` is how much faster than real time the run goes, which stretches every hiccup.
    """

    def __init__(self, fs: float, channels: int, counter: Counter | None, speed: float = 1) -> None:
        self.clock = Clock(fs)
        self._fs, self._counter = fs, counter
        self._patience = _PATIENCE_SECONDS * speed
        self._raw_count: int | None = None
        self._count = self._next = 0
        self._held = Placed(np.empty(0, np.int64), np.empty((0, channels)), np.empty(0))

    def push(
        self, eeg: np.ndarray, counts: np.ndarray, arrival: np.ndarray, final: bool = False
    ) -> Placed:
        """The rows whose place is now certain. A late row waits: it is either part of a backlog,
        which soon catches up, or follows a loss of whole turns of the counter."""
        if self._counter is DAISY and self._raw_count is None and len(eeg) and not eeg[0, 8:].any():
            eeg, counts, arrival = eeg[1:], counts[1:], arrival[1:]  # it began on an odd packet
        if len(eeg):
            self._held += Placed(*self._number(eeg, counts.astype(np.int64)), arrival)

        ready = [self._held[:0]]
        while len(self._held) and (count := self._settle(final)):
            ready.append(self._held[:count])
            self._held = self._held[count:]
            self.clock.observe(ready[-1].index, ready[-1].arrival)
        return Placed(*(np.concatenate([vars(p)[k] for p in ready]) for k in vars(ready[0])))

    def _number(self, eeg: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        advances = np.ones(len(eeg), np.int64)
        if self._counter is not None:
            if self._raw_count is None:
                self._raw_count = self._count = int(counts[0]) - self._counter.step
            raw, self._raw_count = np.r_[self._raw_count, counts], int(counts[-1])
            mended = np.r_[self._count, counts]
            if self._counter is DAISY and eeg.shape[1] > 8:
                # With its even packet lost, a row repeats the last one's count and upper channels.
                eeg = eeg.astype(np.float64)
                for row in np.flatnonzero(np.diff(raw) == 0):
                    mended[row + 1], eeg[row, 8:] = mended[row] + 2, np.nan
            advances, self._count = self._counter.advances(mended), int(mended[-1])
        index = self._next - 1 + np.cumsum(advances)
        self._next = int(index[-1]) + 1
        return index, eeg

    def _settle(self, final: bool) -> int:
        """How many held rows can go, after moving them past any loss that the time shows."""
        held = self._held
        part = held[: round(2 * self._fs)]  # the line is trusted this far ahead
        if not self.clock.started:
            return 1
        late = part.arrival - self.clock.time_of(part.index) > _LATE_SECONDS
        if not late[0]:
            return int(late.argmax()) if late.any() else len(part)

        waited = held.arrival > held.arrival[0] + self._patience
        if not waited.any() and not final:
            return 0
        seen = held[: int(waited.argmax()) + 1 if waited.any() else len(held)]
        lateness = seen.arrival - self.clock.time_of(seen.index)
        if lateness.min() > _LONGEST_GAP_SECONDS:
            raise InputError(f"the timestamps jump by {lateness.min():.0f} s; split the run there")
        if lateness.min() > _LATE_SECONDS:
            turn = self._counter.turn if self._counter else 1
            lost = round(lateness.min() * self.clock.rate / turn) * turn
            self._held, self._next = (
                Placed(held.index + lost, held.eeg, held.arrival),
                self._next + lost,
            )
        return int(lateness.argmin()) + 1
