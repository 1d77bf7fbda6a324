"""A gain that ramps down ahead of each peak over the ceiling, or to what the guard asks for."""

import numpy as np

from pyedge.reference.guard import Guard

SPAN, FULL_SCALE, CLIPPED = 16, 32767, 32700
FLOOR = 10 ** (-12 / 20)


def gains(
    peaks: np.ndarray, rate: int, ceiling: float, floor: float, are_microphones: bool
) -> np.ndarray:
    """(spans × 16,) for the sound two spans before the one whose (spans,) peaks these are."""
    per_tick, release = (rate + 500) // 1000, 2**14 * SPAN // rate / 2**15
    guard, fitting, guarded, ends = Guard(floor, ceiling), 1.0, 1.0, [1.0, 1.0]
    ahead = np.maximum(np.maximum(peaks, np.r_[0, peaks[:-1]]), 1).tolist()
    for span, peak in enumerate(ahead, start=1):
        if span % per_tick == 0:
            loudest = float(peaks[span - per_tick : span].max())
            guard.step(loudest, are_microphones and loudest >= CLIPPED)
        fitting = min(1, ceiling / peak, 1 if guarded < fitting else fitting + release)
        asked = max(min(guard.gain, guard.ceiling / peak), guard.lowest)
        rise = 1 / 512 if guard.lowest < guard.gain else 1 / 4
        guarded = max(min(asked, guarded * (1 + rise)), 0.75 * guarded)
        ends.append(min(fitting, guarded))
    return np.interp(np.arange(1, len(peaks) * SPAN + 1) / SPAN, np.arange(len(ends)), ends)


def limit(
    mix: np.ndarray, rate: int, ceiling: float = FULL_SCALE, floor: float = FLOOR
) -> np.ndarray:
    """Whole spans of (samples,) on the 16-bit scale, two spans late. A floor of 1 is no guard."""
    factors = gains(np.abs(mix).reshape(-1, SPAN).max(axis=1), rate, ceiling, floor, False)
    late = np.r_[np.zeros(2 * SPAN), mix[: -2 * SPAN]]
    return np.asarray(np.clip(late * factors, -ceiling, ceiling))


def limit_stereo(
    ears: np.ndarray, stereo: np.ndarray, rate: int, ceiling: float, floor: float
) -> np.ndarray:
    """(samples, 2) that already trails the `ears` by two spans, with one gain for both sides."""
    peaks = np.abs(ears.astype(float)).reshape(-1, 2 * SPAN).max(axis=1)
    factors = gains(peaks, rate, ceiling, floor, True)
    return np.asarray(np.clip(stereo * factors[:, None], -ceiling, ceiling))
