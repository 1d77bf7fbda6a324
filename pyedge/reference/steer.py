"""Gains from who is speaking, and from the probabilities where several are."""

import numpy as np

PAUSE, OVERLAP, GLIDE_SLOWNESS = 75, 12, 8  # the first two in ticks
RAMP_SECONDS = 0.5


def spells(voices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From (ticks, talkers) who is heard, to who is speaking and who contests."""
    ticks = np.arange(len(voices))[:, None]
    last_heard = np.maximum.accumulate(np.where(voices, ticks, -PAUSE - 1))
    speaking = ticks - last_heard < PAUSE
    begins = speaking & ~np.pad(speaking, ((1, 0), (0, 0)))[:-1]
    began = np.maximum.accumulate(np.where(begins, ticks, 0))

    # Of each pair: whether both have been heard well after both began, and for longer than since.
    heard = np.minimum(last_heard[:, :, None], last_heard[:, None])
    needed = np.maximum(OVERLAP, ticks[:, :, None] - heard)
    interleave = heard > np.maximum(began[:, :, None], began[:, None]) + needed
    pairs = (
        interleave & speaking[:, :, None] & speaking[:, None] & ~np.eye(voices.shape[1], dtype=bool)
    )
    return speaking, np.asarray(pairs.any(axis=2))


def gains(
    voices: np.ndarray, beliefs: np.ndarray, floor: float, tick: int, rate: int
) -> np.ndarray:
    """(samples, talkers), from who is heard and what is believed at the end of each tick."""
    speaking, contesting = spells(voices)
    weights = (beliefs + 2**-15) * contesting
    shares = np.where(speaking, 1, 1 / voices.shape[1])
    np.divide(weights, weights.sum(axis=1, keepdims=True), out=shares, where=contesting)

    reach = np.arange(1, tick + 1)[:, None] / (RAMP_SECONDS * rate)
    pieces = [np.full((tick, voices.shape[1]), floor + (1 - floor) / voices.shape[1])]
    for target, anyone in zip(
        floor + (1 - floor) * shares[:-1], speaking.max(axis=1), strict=False
    ):
        most, current = reach if anyone else reach / GLIDE_SLOWNESS, pieces[-1][-1]
        pieces.append(current + np.clip(target - current, -most, most))
    return np.concatenate(pieces)
