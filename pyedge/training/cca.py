"""Canonical correlation analysis, and the linear discriminant that mixes its correlations."""

import numpy as np
from scipy import linalg

from pyedge.training.moments import Moments
from pyedge.training.regression import penalised

ENVELOPE_PENALTY = 0.01  # band-passed lags are nearly collinear
TAP_SUM = 0.49  # fits the core's Q16 taps, and cannot raise the envelope's peak


def canonical_filters(
    moments: Moments, penalty: float, components: int
) -> tuple[np.ndarray, np.ndarray]:
    """EEG weights (lags × channels, components) and envelope taps (components, taps)."""
    x_root = linalg.cholesky(penalised(moments.xx, penalty), lower=True)
    y_root = linalg.cholesky(penalised(moments.yy, ENVELOPE_PENALTY), lower=True)
    whitened = linalg.solve_triangular(x_root, moments.xy, lower=True)
    whitened = linalg.solve_triangular(y_root, whitened.T, lower=True).T
    left, _, right = linalg.svd(whitened, full_matrices=False)

    weights = linalg.solve_triangular(x_root, left[:, :components], lower=True, trans="T")
    taps = linalg.solve_triangular(y_root, right[:components].T, lower=True, trans="T").T
    return weights * np.sqrt(moments.count), TAP_SUM * taps / np.abs(taps).sum(
        axis=1, keepdims=True
    )


def discriminant(correlations: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """(components,) LDA weights from (windows, components, talkers); magnitudes sum to 1.

    The feature is the attended talker's correlations less another's. The two classes are its
    mirror images, so the discriminant needs no offset.
    """
    windows, components, talkers = correlations.shape
    if components == 1 or windows < 2:
        return np.eye(components)[0]
    attended = np.arange(1, talkers + 1) == labels[:, None]
    by_talker = correlations.transpose(0, 2, 1)
    features = np.repeat(by_talker[attended], talkers - 1, axis=0) - by_talker[~attended]
    weights = linalg.solve(penalised(np.cov(features.T), 0.1), features.mean(axis=0))
    size = np.abs(weights).sum()
    return np.asarray(weights / size) if size > 0 else np.eye(components)[0]
