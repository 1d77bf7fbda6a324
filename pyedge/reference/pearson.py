"""Pearson correlation per window."""

import numpy as np


def pearson(reconstruction: np.ndarray, envelopes: np.ndarray) -> np.ndarray:
    """(windows, frames, components) and the same × talkers to (windows, components, talkers).

    No variance gives 0.
    """
    x = (reconstruction - reconstruction.mean(axis=1, keepdims=True))[..., None]
    y = envelopes - envelopes.mean(axis=1, keepdims=True)
    spread = np.sqrt((x * x).sum(axis=1) * (y * y).sum(axis=1))
    return np.divide((x * y).sum(axis=1), spread, out=np.zeros_like(spread), where=spread > 0)
