"""Talker gains that ramp towards floor + (1 - floor) × probability."""

import numpy as np


def gains(probabilities: np.ndarray, hold: int, floor: float, ramp_samples: int) -> np.ndarray:
    """(windows, talkers) probabilities, each in force for `hold` samples, to a gain per sample."""
    current = np.full(probabilities.shape[1], floor + (1 - floor) / probabilities.shape[1])
    reach = np.arange(1, hold + 1)[:, None] / ramp_samples
    pieces = []
    for target in floor + (1 - floor) * probabilities:
        pieces.append(current + np.clip(target - current, -reach, reach))
        current = pieces[-1][-1]
    return np.concatenate(pieces)
