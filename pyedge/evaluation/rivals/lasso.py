"""A lasso for each talker: the dynamic decoders of Miran et al. (2018), and a windowed form."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from pyedge.evaluation.rivals import state_space
from pyedge.evaluation.rivals.task import Signals, Task, both_talkers
from pyedge.hmm.measures import accuracy
from pyedge.reference.pearson import pearson

FORGETTING_PER_SECOND = 0.975**4  # the paper's 0.975 per quarter second
PENALTY = 0.1  # of the largest cross-product, as the review scales it
# The training data chooses among these. Under too light a penalty, the ignored talker's decoder
# fits the noise with large weights, and its norm wins.
PENALTIES = (PENALTY, 0.5, 1.0)
LAG_SECONDS, TRAINING_SECONDS = 0.25, 120
_ITERATIONS = 60
DECISION_SECONDS, WINDOWED_TRAINING_SECONDS = 10.0, 300


def lagged_windows(signals: Signals, frames: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """(frames, lags × channels) EEG and (frames, talkers) envelopes, a window at a time."""
    lags = round(LAG_SECONDS * signals.rate) + 1
    eeg = np.pad(signals.eeg, ((0, lags), (0, 0)))
    for start in range(0, len(signals.eeg), frames):
        y = signals.envelopes[start : start + frames]
        yield np.hstack([eeg[start + lag : start + lag + len(y)] for lag in range(lags)]), y


def solve(
    xx: np.ndarray,
    xy: np.ndarray,
    start: np.ndarray,
    iterations: int = _ITERATIONS,
    penalty: float = PENALTY,
) -> np.ndarray:
    """Minimises |y - Xw|² + penalty |w|₁ for each column, by accelerated proximal steps.

    The talkers share one penalty, so that their decoders' norms can be compared.
    """
    step = 1 / max(float(np.linalg.norm(xx)), 1e-30)
    threshold = step * penalty * np.abs(xy).max() / 2
    weights = ahead = start
    for n in range(iterations):
        moved = ahead - step * (xx @ ahead - xy)
        previous, weights = weights, moved - np.clip(moved, -threshold, threshold)
        ahead = weights + n / (n + 3) * (weights - previous)
    return weights


def markers(signals: Signals, marker: str, penalty: float = PENALTY) -> np.ndarray:
    """(windows, talkers): the "correlation" of each reconstruction, the same with its sign kept
    ("signed"), or the "norm" of each decoder."""
    correlations, norms = _refits(signals, penalty)
    if marker == "signed":
        return state_space.signed_marker(correlations)
    return np.abs(norms if marker == "norm" else correlations)


@lru_cache(maxsize=2 * len(PENALTIES))  # four rivals read their markers off the same decoders
def _refits(signals: Signals, penalty: float) -> np.ndarray:
    """(2, windows, talkers) correlations and norms."""
    forgetting = FORGETTING_PER_SECOND ** (signals.window / signals.rate)
    xx = xy = weights = np.zeros(())
    found = []
    for x, y in lagged_windows(signals, signals.window):
        xx, xy = forgetting * xx + x.T @ x, forgetting * xy + x.T @ y
        weights = solve(xx, xy, np.broadcast_to(weights, xy.shape), penalty=penalty)
        correlations = np.diag(pearson((x @ weights)[None], y[None, :, None])[0])
        found.append((correlations, np.abs(weights).sum(axis=0)))
    return np.array(found).swapaxes(0, 1)


@lru_cache(maxsize=1)
def excerpt(training: tuple[Signals, ...], seconds: float) -> Signals:
    """So many seconds of the training signals with the most labels, from their first label on."""
    longest = max(training, key=lambda signals: np.count_nonzero(signals.labels))
    first = int((longest.labels > 0).argmax())
    end = first + max(round(seconds * longest.rate / longest.window), 10)
    frames = slice(first * longest.window, end * longest.window)
    parts = longest.eeg[frames], longest.envelopes[frames], longest.labels[first:end]
    return Signals(*parts, longest.rate, longest.window, longest.channels)


def adaptive(task: Task, marker: str, fixed: bool = False) -> np.ndarray:
    """With forgetting, refitted in every window. The markers go to the state-space estimator, of
    which the classes are trained: to its published form, or with `fixed` to the working one."""
    training = excerpt(tuple(task.training), TRAINING_SECONDS)
    tried = {penalty: markers(training, marker, penalty) for penalty in PENALTIES}
    penalty = max(tried, key=lambda penalty: accuracy(tried[penalty], training.labels))
    labelled = training.labels > 0
    known, attended = tried[penalty][labelled], np.arange(1, 3) == training.labels[labelled, None]
    classes = state_space.Classes.fit(known[attended], known[~attended], fixed)
    found = state_space.real_time(markers(task.test, marker, penalty), classes, task.seconds)
    return both_talkers(found.probability)


def norms(signals: Signals, windows: int, penalty: float) -> np.ndarray:
    """(decisions, talkers) the l1 norms of the decoders of each `windows` windows."""
    found = []
    for x, y in lagged_windows(signals, windows * signals.window):
        xy = x.T @ (y / np.maximum(y.std(axis=0), 1e-9))
        found.append(np.abs(solve(x.T @ x, xy, np.zeros_like(xy), 300, penalty)).sum(axis=0))
    return np.array(found)


def windowed(task: Task) -> np.ndarray:
    """The lasso as Geirnaert et al.'s review runs it: no memory and no state space, and training
    data only to choose the penalty. Each decision window fits a decoder per talker, and the one
    with the larger norm wins. A decision stands from the end of its window to that of the next."""
    talkers, windows = task.evidence.shape[-1], max(round(DECISION_SECONDS / task.seconds), 1)
    training = excerpt(tuple(task.training), WINDOWED_TRAINING_SECONDS)

    def merit(penalty: float) -> float:
        each = np.repeat(norms(training, windows, penalty), windows, axis=0)
        return accuracy(each[: len(training.labels)], training.labels)

    decisions = np.full(task.evidence.shape, 1 / talkers)
    for n, own in enumerate(norms(task.test, windows, max(PENALTIES, key=merit)), start=1):
        decisions[n * windows - 1 :] = np.eye(talkers)[own.argmax()]
    return decisions
