"""From moments to filters. Every choice made here sees only the folds that it is given."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import linalg

from pyedge.training import regression
from pyedge.training.moments import Moments, total
from pyedge.training.regression import canonical_filters, ledoit_wolf, penalised
from pyedge.training.settings import Settings


@dataclass(frozen=True, eq=False)
class Fit:
    """weights: (components, lags, all channels), zero outside `channels`; taps as in Filters"""

    weights: np.ndarray
    taps: np.ndarray
    channels: list[int]
    penalty: float


def learn(folds: Sequence[Sequence[Moments]], usable: list[int], settings: Settings) -> Fit:
    shape = folds[0][0]
    channels = usable
    if settings.select is not None:
        pooled = total(part for fold in folds for part in fold).restrict(usable)
        channels = [usable[c] for c in select_channels(pooled, settings.select)]
    folds = [[part.restrict(channels) for part in fold] for fold in folds]
    parts = [part for fold in folds for part in fold]

    if settings.method == "cca":
        pooled = total(parts)
        penalty = settings.penalty or regression.ledoit_wolf(pooled)
        columns, taps = canonical_filters(pooled, penalty, settings.components)
    else:
        columns, penalty = _regress(folds, parts, settings)
        taps = np.empty((1, 0))

    weights = np.zeros((columns.shape[1], shape.lags, shape.channels))
    weights[:, :, channels] = columns.T.reshape(-1, shape.lags, len(channels))
    return Fit(weights, taps, channels, penalty)


def _regress(
    folds: Sequence[Sequence[Moments]], parts: Sequence[Moments], settings: Settings
) -> tuple[np.ndarray, float]:
    sparse = settings.method == "lasso"
    solve = regression.lasso if sparse else regression.ridge

    @cache  # an averaged decoder's trials recur in every inner fold
    def solved(unit: Moments, penalties: tuple[float, ...]) -> np.ndarray:
        return solve(unit, np.array(penalties))

    def fit(some: Sequence[Moments], penalties: np.ndarray) -> np.ndarray:
        if settings.average != "decoders":
            return solve(total(some), penalties)
        return np.asarray(np.mean([solved(unit, tuple(penalties)) for unit in some], axis=0))

    if settings.penalty is not None:
        penalty = settings.penalty
    elif settings.method == "ls":
        parts = parts if settings.average == "decoders" else [total(parts)]
        penalty = float(np.median([regression.ledoit_wolf(unit) for unit in parts]))
    else:
        grid = regression.LASSO_GRID if sparse else regression.RIDGE_GRID
        penalty = regression.cross_validate(
            folds, fit, grid[grid >= 0.999 * settings.least_penalty]
        )
    return fit(parts, np.array([penalty])), penalty


def select_channels(moments: Moments, keep: int) -> list[int]:
    """Drop, one at a time, the channel whose loss costs least. Returns those left, in order.

    Refitting without a channel raises the squared error by w' Q⁻¹ w, where w are its weights and
    Q is its block of the inverse covariance. So no candidate needs a fit of its own.
    """
    inverse = linalg.inv(penalised(moments.xx, ledoit_wolf(moments)))
    left = list(range(moments.channels))
    rows = [moments.rows_of([channel]) for channel in left]
    while len(left) > keep:
        weights = inverse @ moments.xy[:, 0]
        blocks = {c: inverse[np.ix_(rows[c], rows[c])] for c in left}
        costs = [weights[rows[c]] @ np.linalg.solve(blocks[c], weights[rows[c]]) for c in left]
        worst = left.pop(int(np.argmin(costs)))
        inverse -= inverse[:, rows[worst]] @ np.linalg.solve(blocks[worst], inverse[rows[worst]])
    return left
