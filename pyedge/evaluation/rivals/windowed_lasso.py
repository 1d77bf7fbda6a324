"""Miran's lasso as Geirnaert et al.'s review runs it: no training, no memory and no state space.
Each decision window fits a decoder per talker, and the one with the larger norm wins."""

import numpy as np

from pyedge.evaluation.rivals.adaptive_lasso import lagged_windows, solve
from pyedge.evaluation.rivals.task import Task

DECISION_SECONDS = 10.0


def run(task: Task) -> np.ndarray:
    """A decision stands from the end of its window to the end of the next."""
    signals, talkers = task.test, task.evidence.shape[-1]
    windows = max(round(DECISION_SECONDS / task.seconds), 1)
    decisions = np.full(task.evidence.shape, 1 / talkers)
    for n, (x, y) in enumerate(lagged_windows(signals, windows * signals.window), start=1):
        xy = x.T @ (y / np.maximum(y.std(axis=0), 1e-9))
        norms = np.abs(solve(x.T @ x, xy, np.zeros_like(xy), iterations=300)).sum(axis=0)
        decisions[n * windows - 1 :] = np.eye(talkers)[norms.argmax()]
    return decisions
