"""Greedy channel selection: drop, one at a time, the channel whose loss costs least."""

import numpy as np
from scipy import linalg

from pyedge.training.moments import Moments
from pyedge.training.regression import ledoit_wolf, penalised


def select_channels(moments: Moments, keep: int) -> list[int]:
    """The channels left, in their order.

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
