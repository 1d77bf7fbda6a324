"""The minimal expected switch duration of Geirnaert, Francart and Bertrand (2020).

A gain control of N states steps towards the attended talker with probability p per decision.
It applies to independent decisions between two talkers, not to a tracker's output.
"""

import math
from collections.abc import Sequence

import numpy as np

CONFIDENCE, COMFORT, FEWEST_STATES = 0.8, 0.65, 5
_HOPELESS = 0.5005  # below this a chain needs thousands of states


def chain_states(p: float) -> int:
    """The fewest states that keep the gain comfortable for 80 % of the time."""
    log_r = math.log(p / (1 - p)) if p < 1 else 50.0
    states = FEWEST_STATES
    while True:
        # ln(P0 + (1 - P0) r^N) / ln r, with r^N taken out so that it cannot overflow
        rest = math.log(CONFIDENCE * math.exp(-states * log_r) + 1 - CONFIDENCE) / log_r
        if (math.floor(1 + states + rest) - 1) / (states - 1) >= COMFORT:
            return states
        states += 1


def expected_switch_duration(seconds: float, p: float) -> float:
    if p < _HOPELESS:
        return math.inf
    target = math.ceil(COMFORT * (chain_states(p) - 1) + 1)
    if p >= 1:
        return seconds * (target - 1)
    start, r = np.arange(1.0, target), p / (1 - p)
    steps = (target - start) / (2 * p - 1) + p * (r**-target - r**-start) / (2 * p - 1) ** 2
    return seconds * float(np.average(steps, weights=r**-start))


def minimal_expected_switch_duration(
    seconds: Sequence[float], accuracies: Sequence[float]
) -> tuple[float, float]:
    """The MESD, and the window length that gives it; infinite if nothing beats chance."""
    points = sorted((s, p) for s, p in zip(seconds, accuracies, strict=True) if p > 0.5)
    if not points:
        return math.inf, math.nan
    lengths, shares = np.array(points).T
    grid = np.linspace(lengths[0], lengths[-1], 1000).tolist()
    shares = np.interp(grid, lengths, shares).tolist()
    return min((expected_switch_duration(s, p), s) for s, p in zip(grid, shares, strict=True))
