"""Who is speaking, from a microphone for each talker: above its own background, and no leak."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

POINTS, LOW_TICKS, LOWS, RUN = 64, 32, 4, 2


def tick_samples(rate: int) -> int:
    return POINTS * ((rate + 2000) // 4000)


def voices(sound: np.ndarray, rate: int) -> np.ndarray:
    """(samples, talkers) on the 16-bit scale to (ticks, talkers) of bool."""
    size, talkers = tick_samples(rate), sound.shape[1]
    points = sound[: len(sound) // size * size : size // POINTS].astype(np.float64)
    levels = np.abs(np.diff(points, axis=0, prepend=0)).reshape(-1, POINTS, talkers).sum(axis=1)

    is_own, recent = np.zeros(levels.shape, bool), np.zeros(talkers)
    for tick, level in enumerate(levels):
        recent = np.maximum(0.8 * recent, level)
        background = levels[max(tick // LOW_TICKS - LOWS + 1, 0) * LOW_TICKS : tick + 1].min(axis=0)
        loudest_other = (recent * (1 - np.eye(talkers))).max(axis=1)
        is_own[tick] = (level > 3 * background + 128) & (level > 2 / 3 * loudest_other)
    runs = sliding_window_view(np.pad(is_own, ((RUN - 1, 0), (0, 0))), RUN, axis=0)
    return np.asarray(runs.all(axis=2))
