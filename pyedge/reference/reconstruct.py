"""The lagged decoder: equation 1 of Geirnaert et al.'s review, delayed until it is causal."""

import numpy as np


def reconstruct(eeg: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(frames, channels) and (components, lags, channels) to (frames, components).

    The last lag weighs the newest frame.
    """
    components, lags, channels = weights.shape
    products = (weights.reshape(-1, channels) @ eeg.T).reshape(components, lags, len(eeg))
    output = np.zeros((components, len(eeg)))
    for age in range(min(lags, len(eeg))):
        output[:, age:] += products[:, lags - 1 - age, : len(eeg) - age]
    return output.T
