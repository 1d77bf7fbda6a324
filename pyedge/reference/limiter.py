"""A gain that ramps down ahead of each peak over the ceiling, or over that of a squeal."""

import numpy as np

SPAN, FULL_SCALE = 16, 32767
FIRST_SYLLABLE, LEAST_SQUEAL, SUSTAINED = 8192, 512, 25


def squeal_ceilings(peaks: np.ndarray) -> np.ndarray:
    """After each tick of 16 ms, from its peak."""
    syllable, top, unbroken, ceilings = float(FIRST_SYLLABLE), 0.0, 0, [float(FULL_SCALE)]
    for peak in peaks.tolist():
        if peak < top / 2:
            if unbroken < SUSTAINED:
                syllable += min(top - syllable, syllable) / (8 if top > syllable else 32)
            top, unbroken = 0, 0
        top = max(top, peak)
        unbroken += peak > max(LEAST_SQUEAL, 1.25 * syllable)
        lower = max(0.75 * min(peak, ceilings[-1]), syllable / 3)
        ceilings.append(lower if unbroken >= SUSTAINED else FULL_SCALE)
    return np.array(ceilings)


def limit(mix: np.ndarray, rate: int, ceiling: float = FULL_SCALE) -> np.ndarray:
    """Whole spans of (samples,) on the 16-bit scale, two spans late."""
    peaks, per_tick = np.abs(mix).reshape(-1, SPAN).max(axis=1), (rate + 500) // 1000
    ticks = peaks[: len(peaks) // per_tick * per_tick].reshape(-1, per_tick).max(axis=1)
    ceilings = np.minimum(squeal_ceilings(ticks)[(np.arange(len(peaks)) + 1) // per_tick], ceiling)
    most = np.minimum(ceilings / np.maximum(np.maximum(peaks, np.r_[0, peaks[:-1]]), 1), 1)

    # A gain rises from each limit at a steady rate, and the lowest of those lines holds.
    rise = np.arange(len(peaks)) * (2**14 * SPAN // rate) / 2**15
    ends = np.r_[1, 1, np.minimum.accumulate(most - rise) + rise]
    gains = np.interp(np.arange(1, len(mix) + 1) / SPAN, np.arange(len(ends)), ends)
    return np.asarray(
        np.clip(np.r_[np.zeros(2 * SPAN), mix[: -2 * SPAN]] * gains, -ceiling, ceiling)
    )
