"""The dynamic decoders of Miran et al. (2018): a lasso per talker, with forgetting, refitted in
every window. Their markers go to the state-space estimator, of which the classes are trained."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyedge.evaluation.rivals import state_space
from pyedge.evaluation.rivals.task import Signals, Task, both_talkers
from pyedge.reference.pearson import pearson

FORGETTING_PER_SECOND = 0.975**4  # the paper's 0.975 per quarter second
PENALTY = 0.1  # of the largest cross-product, as the review scales it
LAG_SECONDS, TRAINING_SECONDS = 0.25, 120
_ITERATIONS = 60


def lagged_windows(signals: Signals, frames: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """(frames, lags × channels) EEG and (frames, talkers) envelopes, a window at a time."""
    lags = round(LAG_SECONDS * signals.rate) + 1
    eeg = np.pad(signals.eeg, ((0, lags), (0, 0)))
    for start in range(0, len(signals.eeg), frames):
        y = signals.envelopes[start : start + frames]
        yield np.hstack([eeg[start + lag : start + lag + len(y)] for lag in range(lags)]), y


def solve(
    xx: np.ndarray, xy: np.ndarray, start: np.ndarray, iterations: int = _ITERATIONS
) -> np.ndarray:
    """Minimises |y - Xw|² + penalty |w|₁ for each column, by accelerated proximal steps.

    The talkers share one penalty, so that their decoders' norms can be compared.
    """
    step = 1 / max(float(np.linalg.norm(xx)), 1e-30)
    threshold = step * PENALTY * np.abs(xy).max() / 2
    weights = ahead = start
    for n in range(iterations):
        moved = ahead - step * (xx @ ahead - xy)
        previous, weights = weights, moved - np.clip(moved, -threshold, threshold)
        ahead = weights + n / (n + 3) * (weights - previous)
    return weights


def markers(signals: Signals, marker: str) -> np.ndarray:
    """(windows, talkers): "correlation" of each reconstruction, or "norm" of each decoder."""
    forgetting = FORGETTING_PER_SECOND ** (signals.window / signals.rate)
    xx = xy = weights = np.zeros(())
    found = []
    for x, y in lagged_windows(signals, signals.window):
        xx, xy = forgetting * xx + x.T @ x, forgetting * xy + x.T @ y
        weights = solve(xx, xy, np.broadcast_to(weights, xy.shape))
        correlations = np.diag(pearson((x @ weights)[None], y[None, :, None])[0])
        found.append(np.abs(weights).sum(axis=0) if marker == "norm" else np.abs(correlations))
    return np.array(found)


def run(task: Task, marker: str) -> np.ndarray:
    longest = max(task.training, key=lambda signals: np.count_nonzero(signals.labels))
    first, count = (
        int((longest.labels > 0).argmax()),
        max(round(TRAINING_SECONDS / task.seconds), 10),
    )
    frames, labels = (
        slice(first * longest.window, (first + count) * longest.window),
        longest.labels[first : first + count],
    )
    known = markers(
        replace(longest, eeg=longest.eeg[frames], envelopes=longest.envelopes[frames]), marker
    )[labels > 0]
    attended = np.arange(1, 3) == labels[labels > 0, None]
    classes = state_space.Classes.fit(known[attended], known[~attended])
    return both_talkers(
        state_space.real_time(markers(task.test, marker), classes, task.seconds).probability
    )
