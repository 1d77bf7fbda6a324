"""From µV and envelopes of any scale to the rows of 24-bit counts that the core takes.

Samples are held back until they complete a window. That delays no result, and it makes every
choice here independent of how the input was cut into chunks.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pyedge.core.native import native
from pyedge.design import RAIL, Timing
from pyedge.errors import InputError, warn
from pyedge.model import Model
from pyedge.recording import as_columns

ENVELOPE_PEAK = 2**20  # where a model's scale puts the peak of its training envelopes
_BLOCK_VALUES = 2**18  # small enough to stay in the cache


@dataclass(frozen=True)
class Block:
    """rows: (samples, channels + talkers) int32; ends, gaps: (windows,) last row + 1, and loss"""

    rows: np.ndarray
    ends: np.ndarray
    gaps: np.ndarray


class EnvelopeRange:
    """Keeps one talker's envelope within the core's range, by powers of two.

    At the model's own level the scale never changes. Another level is met in the first window
    that is not silent; later the scale changes only on overflow or after a minute of faintness.
    """

    FIRST, LATER, TARGET, PATIENCE = (2**15, 2**21), (2**14, RAIL - 1), 2**19, 60

    def __init__(self, scale: float) -> None:
        self.scale = scale
        self._started = False
        self._faint: list[float] = []

    def scales(self, peaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For windows with these peaks: the scale of each, and whether it breaks with the last."""
        scales, breaks = np.full(len(peaks), self.scale), np.zeros(len(peaks), bool)
        counts = peaks * self.scale
        if self._started and counts.min() >= self.LATER[0] and counts.max() < self.LATER[1]:
            self._faint.clear()
            return scales, breaks
        for window, peak in enumerate(peaks.tolist()):
            if peak > 1e-100:
                breaks[window] = self._follow(peak)
            scales[window] = self.scale
        return scales, breaks

    def _follow(self, peak: float) -> bool:
        started, self._started = self._started, True
        lowest, highest = self.LATER if started else self.FIRST
        if started and peak * self.scale < lowest:
            self._faint.append(peak)
            if len(self._faint) < self.PATIENCE:
                return False
            peak = max(self._faint)
        self._faint.clear()
        if lowest <= peak * self.scale < highest:
            return False
        self.scale *= 2.0 ** np.floor(np.log2(self.TARGET) - np.log2(peak) - np.log2(self.scale))
        return started


class Frontend:
    """`choose` gives the EEG columns to use, from how many there are."""

    def __init__(
        self,
        timing: Timing,
        talkers: int,
        microvolts_per_count: float,
        envelope_scale: float,
        choose: Callable[[int], list[int]],
    ) -> None:
        self._timing = timing
        self._counts_per_microvolt = 1 / microvolts_per_count
        self._ranges = [EnvelopeRange(envelope_scale) for _ in range(talkers)]
        self._choose = choose
        self._width = 0
        self._columns: list[int] = []
        self._held: list[tuple[np.ndarray, np.ndarray]] = []
        self._held_rows = 0
        self._lead = timing.delay * timing.factor  # the first window is longer by this
        self._last = np.empty(0)
        self._warned = False

    @staticmethod
    def of(model: Model, channels: Sequence[str] | None = None) -> "Frontend":
        design = model.design
        return Frontend(
            design.timing,
            design.talkers,
            design.microvolts_per_count,
            model.envelope_scale,
            partial(model.columns_in, channels),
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
        if np.ndim(envelopes) == 1:  # a single sample
            eeg, envelopes = np.reshape(eeg, (1, -1)), np.reshape(envelopes, (1, -1))
        eeg, envelopes = as_columns(eeg, "eeg"), as_columns(envelopes, "envelopes")
        if len(eeg) != len(envelopes) or envelopes.shape[1] != len(self._ranges):
            raise InputError(
                f"eeg of shape {eeg.shape} and envelopes of shape {envelopes.shape} do not fit; "
                f"give samples × channels and samples × {len(self._ranges)} talkers"
            )
        if not self._width:
            self._columns, self._width = self._choose(eeg.shape[1]), eeg.shape[1]
            self._last = np.zeros(len(self._columns) + len(self._ranges))
        if eeg.shape[1] != self._width:
            raise InputError(f"eeg has {eeg.shape[1]} channels, after {self._width} so far")
        return eeg, envelopes

    def _convert(self, eeg: np.ndarray, envelopes: np.ndarray, ends: np.ndarray) -> Block:
        channels, starts = len(self._columns), np.r_[0, ends[:-1]]
        if self._columns != list(range(self._width)):
            eeg = eeg[:, self._columns]
        rows = np.empty((len(eeg), len(self._last)), np.int32)
        gaps = np.zeros(len(ends), bool)

        finite = native.fill_counts(np.ascontiguousarray(eeg), self._counts_per_microvolt, rows)
        if not finite or not np.isfinite(envelopes).all():
            filled, lost = self._fill(np.hstack([eeg, envelopes], dtype=np.float64))
            eeg, envelopes = filled[:, :channels], filled[:, channels:]
            native.fill_counts(np.ascontiguousarray(eeg), self._counts_per_microvolt, rows)
            gaps = np.logical_or.reduceat(lost, starts)
        self._last = np.r_[eeg[-1], envelopes[-1]].astype(np.float64)

        for talker, levels in enumerate(self._ranges):
            envelope = envelopes[:, talker].astype(np.float64)
            scales, breaks = levels.scales(np.maximum.reduceat(np.abs(envelope), starts))
            rows[:, channels + talker] = np.rint(envelope * np.repeat(scales, ends - starts))
            gaps |= breaks
        return Block(rows, ends, gaps)

    def _fill(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Repeat the last good value. A row is lost with any envelope, or half the channels."""
        missing = ~np.isfinite(values)
        if not self._warned:
            warn(
                "some samples are NaN or infinite; the last good value stands in for them, and "
                "a window that lost whole rows gives no evidence"
            )
            self._warned = True
        source = np.where(missing, 0, np.arange(1, len(values) + 1)[:, None])
        filled = np.take_along_axis(
            np.vstack([self._last, values]), np.maximum.accumulate(source), 0
        )
        channels = len(self._columns)
        lost = missing[:, channels:].any(axis=1) | (missing[:, :channels].mean(axis=1) >= 0.5)
        return filled, lost
