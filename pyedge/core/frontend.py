"""From µV and envelopes of any scale to the rows of 24-bit counts that the core takes.

Samples are held back until they complete a window. That delays no result, and it makes every
choice here independent of how the input was cut into chunks.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyedge.arguments.arrays import as_columns, as_envelopes, column_names
from pyedge.core.levels import EnvelopeRange, has_level, swing
from pyedge.core.native import native
from pyedge.design import RAIL, Timing
from pyedge.errors import InputError, warn
from pyedge.model import Model

_BLOCK_VALUES = 2**18  # small enough to stay in the cache
EEG_LOST, AUDIO_LOST, DISTURBED = 1, 2, 4  # PYEDGE_ROW_* in pyedge_engine.h
_LEVEL_WINDOWS = 10  # that pass before an envelope may be said to have no level


@dataclass(frozen=True)
class Block:
    """
    rows: (samples, channels + talkers) int32
    ends, gaps: (windows,) the last row + 1, and whether any row was lost
    marks: (samples,) why, as the engine takes it
    """

    rows: np.ndarray
    ends: np.ndarray
    gaps: np.ndarray
    marks: np.ndarray


class Frontend:
    """`choose` gives the EEG columns to use, from a table's column names and how many there are.

    If the model `adapts`, envelopes that have no level get a warning. Envelopes that the core made
    are taken `as_they_are`, where they must give a device's bits.
    """

    def __init__(
        self,
        timing: Timing,
        talkers: int,
        microvolts_per_count: float,
        envelope_scale: float,
        choose: Callable[[list[str] | None, int], list[int]],
        adapts: bool = False,
        as_they_are: bool = False,
    ) -> None:
        self._timing = timing
        self._counts_per_microvolt = 1 / microvolts_per_count
        self._ranges = [EnvelopeRange(envelope_scale, adapts) for _ in range(talkers)]
        self._choose = choose
        self._width = 0
        self._names: list[str] | None = None
        self._columns: list[int] = []
        self._held: list[tuple[np.ndarray, np.ndarray]] = []
        self._held_rows = 0
        self._lead = timing.delay * timing.factor  # the first window is longer by this
        self._last = np.empty(0)
        self._warned: set[str] = set()
        self._adapts, self._as_they_are = adapts, as_they_are
        self._swings, self._windows = np.zeros((2, talkers)), 0

    @staticmethod
    def of(
        model: Model, channels: Sequence[str] | None = None, as_they_are: bool = False
    ) -> "Frontend":
        design = model.design
        return Frontend(
            design.timing,
            design.talkers,
            design.microvolts_per_count,
            model.envelope_scale,
            lambda names, count: model.columns_in(names if channels is None else channels, count),
            adapts=design.hearing.adaptation is not None,
            as_they_are=as_they_are,
        )

    def feed(self, eeg: ArrayLike, envelopes: ArrayLike) -> Iterator[Block]:
        """The whole windows that these samples complete."""
        eeg, envelopes = self._checked(eeg, envelopes)
        size = self._timing.window_samples
        at_once = max(1, _BLOCK_VALUES // (size * self._width))
        while (available := self._held_rows + len(eeg) - self._lead) >= size:
            ends = self._lead + size * np.arange(1, min(available // size, at_once) + 1)
            taken = ends[-1] - self._held_rows
            pieces = [*self._held, (eeg[:taken], envelopes[:taken])]
            eeg, envelopes = eeg[taken:], envelopes[taken:]
            self._held, self._held_rows, self._lead = [], 0, 0
            if len(pieces) > 1:
                pieces = [(np.vstack([p[0] for p in pieces]), np.vstack([p[1] for p in pieces]))]
            yield self._convert(*pieces[0], ends)
        if len(eeg):
            self._held.append((eeg.copy(), envelopes.copy()))
            self._held_rows += len(eeg)

    def _checked(self, eeg: ArrayLike, envelopes: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        names = column_names(eeg)
        if np.ndim(envelopes) == 1:  # a single sample
            eeg, envelopes = np.reshape(eeg, (1, -1)), np.reshape(envelopes, (1, -1))
        eeg, envelopes = as_columns(eeg, "eeg"), as_envelopes(envelopes)
        if len(eeg) != len(envelopes) or envelopes.shape[1] != len(self._ranges):
            raise InputError(
                f"eeg of shape {eeg.shape} and envelopes of shape {envelopes.shape} do not fit; "
                f"give samples × channels and samples × {len(self._ranges)} talkers"
            )
        if not self._width:
            self._columns, self._width = self._choose(names, eeg.shape[1]), eeg.shape[1]
            self._names = names
            self._last = np.zeros(len(self._columns) + len(self._ranges))
        if eeg.shape[1] != self._width:
            raise InputError(f"eeg has {eeg.shape[1]} channels, after {self._width} so far")
        if names and self._names and names != self._names:
            raise InputError(
                f"the EEG's columns are {', '.join(names)}, after {', '.join(self._names)} so far; "
                "keep them in one order"
            )
        self._names = self._names or names
        return eeg, envelopes

    def _convert(self, eeg: np.ndarray, envelopes: np.ndarray, ends: np.ndarray) -> Block:
        channels, starts = len(self._columns), np.r_[0, ends[:-1]]
        if self._columns != list(range(self._width)):
            eeg = eeg[:, self._columns]
        rows = np.empty((len(eeg), len(self._last)), np.int32)
        marks = np.zeros(len(eeg), np.uint16)

        finite = native.fill_counts(np.ascontiguousarray(eeg), self._counts_per_microvolt, rows)
        if not finite or not np.isfinite(envelopes).all():
            filled, marks = self._fill(np.hstack([eeg, envelopes], dtype=np.float64))
            eeg, envelopes = filled[:, :channels], filled[:, channels:]
            native.fill_counts(np.ascontiguousarray(eeg), self._counts_per_microvolt, rows)
        self._last = np.r_[eeg[-1], envelopes[-1]].astype(np.float64)

        for talker, levels in enumerate(self._ranges):
            envelope = envelopes[:, talker].astype(np.float64)
            if self._as_they_are:
                rows[:, channels + talker] = np.rint(envelope).clip(-RAIL, RAIL - 1)
                continue
            rows[:, channels + talker], breaks = levels.convert(envelope, ends)
            marks[starts[breaks]] |= DISTURBED
            if levels.spikes:
                self._warn_once(
                    f"talker {talker + 1}'s envelope has single samples far louder than the rest; "
                    "their neighbours stand in for them"
                )
        if self._adapts:
            self._watch_level(rows[:, channels:], len(ends))
        return Block(rows, ends, np.maximum.reduceat(marks, starts) != 0, marks)

    def _watch_level(self, envelopes: np.ndarray, windows: int) -> None:
        self._swings += swing(envelopes)
        self._windows += windows
        if self._windows >= _LEVEL_WINDOWS and not has_level(self._swings):
            self._warn_once(
                "these envelopes swing about zero, as if band-passed or z-scored, but the model "
                "adapts to their level and will lose accuracy; give them as they come from the "
                "audio, or train on envelopes like these"
            )

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warn(message)

    def _fill(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Repeat the last good value. A row is lost with any envelope, or half the channels."""
        missing = ~np.isfinite(values)
        channels = len(self._columns)
        # Talkers who are separated have no envelopes until they are found, which is no fault.
        begun = np.logical_or.accumulate(~missing[:, channels:].all(axis=1))
        begun |= self._last[channels:].any()
        if missing[:, :channels].any() or missing[begun].any():
            self._warn_once(
                "some samples are NaN or infinite; the last good value stands in for them, and "
                "a window that lost whole rows gives no evidence"
            )
        marks = EEG_LOST * is_lost(values[:, :channels])
        marks |= AUDIO_LOST * missing[:, channels:].any(axis=1)
        return hold_last(values, self._last), marks.astype(np.uint16)


def is_lost(eeg: np.ndarray) -> np.ndarray:
    """(samples,) whether half of the channels or more are missing."""
    return np.asarray(np.isfinite(eeg).mean(axis=1) <= 0.5)


def hold_last(values: np.ndarray, before: np.ndarray) -> np.ndarray:
    """(samples, signals) with each value that is not finite replaced by the last one that was."""
    source = np.where(np.isfinite(values), np.arange(1, len(values) + 1)[:, None], 0)
    held = np.take_along_axis(np.vstack([before, values]), np.maximum.accumulate(source), 0)
    return np.ascontiguousarray(held)
