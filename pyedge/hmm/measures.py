"""Measures of single decisions. Scores are (windows, talkers); a label of 0 is unknown."""

import numpy as np

FEWEST_SECONDS = 5.0  # for which a talker must be attended, to weigh as much as the others


def balance(labels: np.ndarray, window: float) -> np.ndarray:
    """(windows,) weights that sum to 1, and to the same for each attended talker.

    A decoder that favours one talker then loses on the others' time what it wins on that one's.
    """
    counts = np.bincount(labels, minlength=2)
    counts[0] = 0
    is_enough = (counts > 0) & (counts * window >= min(FEWEST_SECONDS, counts.max() * window))
    return np.asarray((is_enough / np.maximum(counts * is_enough.sum(), 1))[labels])


def wins(scores: np.ndarray) -> np.ndarray:
    """(windows, talkers) 1 for the highest score. A tie is shared, as a guess would be."""
    best = scores == scores.max(axis=1, keepdims=True)
    return np.asarray(best / best.sum(axis=1, keepdims=True))


def margins(scores: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """(windows, talkers) the attended talker's lead over each other who has a score, else NaN."""
    attended = np.arange(1, scores.shape[1] + 1) == labels[:, None]
    return np.where(attended | np.isinf(scores), np.nan, scores[attended][:, None] - scores)


def accuracy(scores: np.ndarray, labels: np.ndarray, window: float = 1.0) -> float:
    """The share of windows in which the attended talker scores highest, with `balance`."""
    if not (labels > 0).any():
        return float("nan")
    return float(balance(labels, window) @ wins(scores)[np.arange(len(labels)), labels - 1])
