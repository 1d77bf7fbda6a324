"""Intervals of 95 % around the mean of a few independent values, such as listeners' figures."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

Interval = tuple[float, float]


def t_factor(count: int) -> float:
    """The standard errors to either side, if the error was estimated from `count` values."""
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
