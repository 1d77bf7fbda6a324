"""Measures of single decisions, and 95 % intervals around means of them.

Scores are (windows, talkers), and a label of 0 is unknown.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

FEWEST_SECONDS = 5.0  # for which a talker must be attended, to weigh as much as the others
Interval = tuple[float, float]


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


def t_factor(count: int) -> float:
    """The standard errors to either side, if the error was estimated from `count` values."""
    from scipy import special  # here, so that `pyedge track` starts without it

    return float(special.stdtrit(max(count - 1, 1), 0.975))


def of_mean(values: ArrayLike, lowest: float = -math.inf, highest: float = math.inf) -> Interval:
    """Student's, of the values that are finite. It is NaN for fewer than two."""
    known = np.asarray(values, float)[np.isfinite(values)]
    if len(known) < 2:
        return math.nan, math.nan
    half = t_factor(len(known)) * float(known.std(ddof=1)) / len(known) ** 0.5
    return max(float(known.mean()) - half, lowest), min(float(known.mean()) + half, highest)


def of_mean_time(seconds: ArrayLike, widening: float = 1.0) -> Interval:
    """The same on a logarithmic scale, since times are skewed and never negative."""
    low, high = of_mean(seconds)
    mean = (low + high) / 2
    ratio = math.exp(min(widening * (high - mean) / mean, 20)) if mean else 1.0
    return mean / ratio, mean * ratio


def with_interval(value: float, interval: Interval | None, unit: str = "") -> str:
    """As in "60.9% [57.5, 64.3]". The unit is "%" for a share, "s", "dB" or none."""
    if not math.isfinite(value):
        return "-"
    scale, digits, suffix = {"%": (100, 1, "%"), "": (1, 3, "")}.get(unit, (1, 1, f" {unit}"))
    text = f"{scale * value:z.{digits}f}{suffix}"
    if interval is None or not np.isfinite(interval).all():
        return text
    return f"{text} [{scale * interval[0]:z.{digits}f}, {scale * interval[1]:z.{digits}f}]"
