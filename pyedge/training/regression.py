"""The decoder's weights: least squares, with penalties scaled as in Geirnaert et al.'s review, or
canonical correlation analysis with a linear discriminant that mixes its correlations."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import linalg

from pyedge.training.moments import Moments, total

RIDGE_GRID = np.logspace(1, -6, 15)
LASSO_GRID = np.logspace(-0.5, -4, 8)

_ADMM_STEPS = 1000
ENVELOPE_PENALTY = 0.01  # band-passed lags are nearly collinear
TAP_SUM = 0.49  # fits the core's Q16 taps, and cannot raise the envelope's peak


def ledoit_wolf(moments: Moments) -> float:
    """The ridge penalty that equals Ledoit and Wolf's shrinkage towards a scaled identity."""
    count, size = moments.count, len(moments.xx)
    squares = np.einsum("ij,ij->", moments.xx, moments.xx) / count**2
    distance = squares - (np.trace(moments.xx) / count) ** 2 / size
    noise = (moments.fourth / count - squares) / count
    shrinkage = float(np.clip(noise / distance, 1e-8, 0.999)) if distance > 0 else 1e-8
    return shrinkage / (1 - shrinkage)


def penalised(matrix: np.ndarray, penalty: float) -> np.ndarray:
    """A copy, with `penalty` times the mean of its diagonal added there."""
    result = matrix.copy()
    result.flat[:: len(matrix) + 1] += max(
        max(penalty, 1e-12) * np.trace(matrix) / len(matrix), 1e-30
    )
    return result


def ridge(moments: Moments, penalties: np.ndarray) -> np.ndarray:
    if len(penalties) == 1:
        matrix = penalised(moments.xx, penalties[0]).T  # in LAPACK's order, so it is not copied
        factor = linalg.cho_factor(matrix, lower=True, overwrite_a=True, check_finite=False)
        return np.asarray(linalg.cho_solve(factor, moments.xy[:, :1], check_finite=False))
    values, vectors = linalg.eigh(moments.xx, driver="evd")
    shrunk = np.maximum(values, 0)[:, None] + np.maximum(penalties * values.mean(), 1e-30)
    return np.asarray(vectors @ (vectors.T @ moments.xy[:, :1] / shrunk))


def lasso(moments: Moments, penalties: np.ndarray) -> np.ndarray:
    """Minimises |y - Xw|² + penalty × max|X'y| × |w|₁ by ADMM, for all penalties at once.

    Lagged EEG is nearly collinear, and on it coordinate descent takes several times longer.
    """
    values, vectors = linalg.eigh(moments.xx, driver="evd")
    xy = moments.xy[:, :1]
    rho = np.maximum(values.mean() * penalties * 2, 1e-30)
    threshold = penalties * np.abs(xy).max() / 2 / rho
    shrunk = np.maximum(values, 0)[:, None] + rho
    sparse = dual = np.zeros((len(values), len(penalties)))
    for _ in range(_ADMM_STEPS):
        dense = vectors @ (vectors.T @ (xy + rho * (sparse - dual)) / shrunk)
        target, before = 1.7 * dense - 0.7 * sparse + dual, sparse  # over-relaxed
        dual = np.clip(target, -threshold, threshold)
        sparse = target - dual
        moved = np.abs(sparse - before).max(axis=0) + np.abs(sparse - dense).max(axis=0)
        if (moved <= 1e-4 * np.abs(dense).max(axis=0)).all():
            break
    return sparse


def cross_validate(
    folds: Sequence[Sequence[Moments]],
    fit: Callable[[Sequence[Moments], np.ndarray], np.ndarray],
    grid: np.ndarray,
) -> float:
    """The penalty whose decoders best reconstruct the folds that they did not see."""
    score = np.zeros(len(grid))
    for held_out in folds:
        others = [part for fold in folds if fold is not held_out for part in fold]
        test = total(held_out)
        score += test.count * test.correlation(fit(others, grid))
    return float(grid[score.argmax()])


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
