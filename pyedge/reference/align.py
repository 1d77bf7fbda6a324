"""The envelopes, at the moment that the decoder reconstructs."""

import numpy as np


def align(envelopes: np.ndarray, delay: int, taps: np.ndarray) -> np.ndarray:
    """(frames, talkers) and (components, taps) to (frames, components, talkers)."""
    if taps.shape[1] == 0:
        taps = np.ones((len(taps), 1))
    output = np.zeros((len(envelopes), len(taps), envelopes.shape[1]))
    for age, column in enumerate(taps.T, start=delay):
        output[age:] += column[:, None] * envelopes[: max(len(envelopes) - age, 0), None, :]
    return output
