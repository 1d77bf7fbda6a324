"""Bring a talker's envelope, of any scale and with any glitch, into the core's range.

The core weighs each window against a minute of the talker's past, so one huge value would make
all that follows look silent. It is kept from the core here, which serves every stored model.
"""

import numpy as np

from pyedge.design import RAIL

ENVELOPE_PEAK = 2**20  # where a model's scale puts the peak of its training envelopes
SPIKE_RATIO = 3


def swing(envelopes: np.ndarray) -> np.ndarray:
    """(2, talkers) the sums of what lies above zero and below it, in (samples, talkers)."""
    rows = envelopes.T.astype(np.float64, order="C")  # sums down a few columns are slow
    return np.array([rows.clip(min=0).sum(axis=1), -rows.clip(max=0).sum(axis=1)])


def has_level(swings: np.ndarray) -> bool:
    """False if an envelope swings about zero or lies below it, as it does once it is band-passed,
    z-scored or in decibels. The small undershoots of resampling do not count."""
    above, below = swings
    return bool((below <= above / 3).all())


def mend_spikes(envelope: np.ndarray, loudest: float = 0.0) -> int:
    """Replace each spike of (samples,) finite values by its neighbour, in place, and count them.

    A spike is one sample that stands far above both of its neighbours, above every sample that
    does not, and above `loudest`, the talker's recent peak. Sound is never that short.
    """
    size = np.abs(envelope)
    padded = np.pad(size, 1)
    lone = size / SPIKE_RATIO > np.maximum(padded[:-2], padded[2:])
    if loudest == 0 and 2 * np.count_nonzero(size) < len(size):
        lone[-1] = False  # it may be the start of the first sound
    usual = max(loudest, size.max(where=~lone, initial=0))
    spikes = np.flatnonzero(lone & (size / SPIKE_RATIO > usual) & (usual > 0))
    envelope[spikes] = envelope[np.abs(spikes - 1)]
    return len(spikes)


class EnvelopeRange:
    """Keeps one talker's envelope within the core's range, by powers of two.

    At the model's own level the scale never changes. Another level is met in the first window
    that is not silent; later the scale changes only on overflow or after a minute of faintness.
    A change that a brief burst forced is undone as soon as the burst is over.
    A model that `adapts` follows a falling level by itself, and there the wait is ten minutes,
    so that the faint noise of a long pause is not raised into a talker.
    """

    FIRST, LATER, TARGET, PATIENCE = (2**15, 2**21), (2**14, RAIL - 1), 2**19, 60
    FADING = 0.95  # of the recent peak, per window
    BURST_RATIO, BURST_SHARE = 8, 0.1  # a burst is that far above all but this share of its window

    def __init__(self, scale: float, adapts: bool = False) -> None:
        self.scale = scale
        self._patience = self.PATIENCE * (10 if adapts else 1)
        self.spikes = 0
        self._started = False
        self._faint: list[float] = []
        self._loudest = 0.0
        self._burst: tuple[float, float, bool] | None = None  # its peak, and the state before it

    def convert(self, envelope: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(samples,) counts, and for each window whether its scale breaks with the last one's.

        `envelope` is whole windows of float64, ending at `ends`. Its spikes are mended in place.
        """
        starts = np.r_[0, ends[:-1]]
        peaks = np.maximum.reduceat(np.abs(envelope), starts)
        scales, breaks = np.empty(len(ends)), np.zeros(len(ends), bool)
        for window, peak in enumerate(peaks.tolist()):
            if peak > 1e-100:
                breaks[window] = self._hear(envelope[starts[window] : ends[window]], peak)
            scales[window] = self.scale
        return np.rint(envelope * np.repeat(scales, ends - starts)), breaks

    def _hear(self, window: np.ndarray, peak: float) -> bool:
        if peak > SPIKE_RATIO * self._loudest:
            self.spikes += mend_spikes(window, self._loudest) or self._mend_click(window, peak)
            peak = float(np.abs(window).max())
            if peak <= 1e-100:
                return False
        self._loudest = max(peak, self.FADING * self._loudest)
        settled = self._started and not self._burst and not self._faint
        if settled and self.LATER[0] <= peak * self.scale < self.LATER[1]:
            return False

        was_started, last_scale = self._started, self.scale
        if self._burst and peak < self._burst[0] / self.BURST_RATIO:
            _, self.scale, self._started = self._burst
            self._burst, self._loudest = None, peak
        before = self.scale, self._started
        self._follow(peak)

        if self._burst or self.scale < before[0] or not before[1]:
            loud = int((np.abs(window) > peak / self.BURST_RATIO).sum())
            if loud > max(self.BURST_SHARE * len(window), 1):
                self._burst = None
            elif not self._burst and (self.scale < before[0] or loud == 1):
                self._burst = (peak, *before)
        return was_started and self.scale != last_scale

    def _mend_click(self, window: np.ndarray, peak: float) -> int:
        """Drop a lone sample in the silence before any sound, which has nothing to stand above.

        Only the first is dropped, since an envelope may be made of impulses. A window's last
        sample may be where the sound begins, unless it is louder than all the training data.
        """
        if self._loudest or self.spikes or np.count_nonzero(window) > 1:
            return 0
        if window[-1] and peak * self.scale < ENVELOPE_PEAK:
            return 0
        window[:] = 0
        return 1

    def _follow(self, peak: float) -> None:
        started, self._started = self._started, True
        lowest, highest = self.LATER if started else self.FIRST
        if started and peak * self.scale < lowest:
            self._faint.append(peak)
            if len(self._faint) < self._patience:
                return
            peak = max(self._faint)
        self._faint.clear()
        if not lowest <= peak * self.scale < highest:
            octaves = np.floor(np.log2(self.TARGET) - np.log2(peak) - np.log2(self.scale))
            self.scale *= float(2.0**octaves)
