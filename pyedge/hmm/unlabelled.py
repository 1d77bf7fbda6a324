"""Emission parameters without labels. Scores are (windows, talkers) Fisher z."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from pyedge.design import Emissions
from pyedge.errors import InputError
from pyedge.hmm.smoothing import smooth

FEWEST_WINDOWS = 30
TYPICAL = Emissions(0.12, 0.04, 0.3)  # of a linear decoder on 1 s windows


@dataclass(frozen=True)
class BlindAccuracy:
    """The accuracy on single windows, with a 90 % bootstrap interval.

    Few windows flatter a dead decoder: trust the estimate when the interval clears one half.
    """

    emissions: Emissions
    accuracy: float
    interval: tuple[float, float]


def baum_welch(scores: np.ndarray, p_switch: float) -> Emissions:
    """Expectation-maximisation under the tracker's own model, whose long stays do the labelling."""
    _require_enough(scores)
    sigma, centre = float(scores.std()), float(scores.mean())
    emissions = Emissions(centre + 0.15 * sigma, centre - 0.15 * sigma, sigma)
    for _ in range(100):
        attended = smooth(emissions.gain * scores, p_switch, "forward-backward")
        high = float(np.average(scores, weights=attended))
        low = min(float(np.average(scores, weights=1 - attended)), high - 1e-3 * sigma)
        variance = (attended * (scores - high) ** 2 + (1 - attended) * (scores - low) ** 2).mean()
        before, emissions = emissions, Emissions(high, low, max(float(variance) ** 0.5, 1e-3))
        if abs(emissions.gain - before.gain) < 1e-4 * before.gain:
            break
    return emissions


def _require_enough(scores: np.ndarray) -> None:
    if len(scores) < FEWEST_WINDOWS or scores.std() < 1e-5:
        raise InputError(
            f"estimating emissions takes {FEWEST_WINDOWS} windows whose scores vary; "
            "give --mu-attended, --mu-unattended and --sigma"
        )


def folded_normal(scores: np.ndarray, resamples: int = 200) -> BlindAccuracy:
    """The method of Lopez-Gordo, Geirnaert and Bertrand (2025), for two talkers.

    The sum of the scores has the same spread as their difference, whoever is attended. So the
    sum gives sigma, and the absolute difference is a folded normal whose mean can be fitted.
    """
    _require_enough(scores)
    if scores.shape[1] != 2:
        raise InputError("the folded-normal estimate is for two talkers; use baum-welch")
    scores = scores[:: len(scores) // 20_000 + 1]
    distance, spread = _fit(scores)
    rng = np.random.default_rng(0)
    refits = (_fit(scores[rng.integers(len(scores), size=len(scores))]) for _ in range(resamples))
    low, high = np.quantile([NormalDist().cdf(m / s) for m, s in refits], [0.05, 0.95])

    centre, half = float(scores.mean()), max(distance, 0.01 * spread) / 2
    emissions = Emissions(centre + half, centre - half, spread / 2**0.5)
    return BlindAccuracy(
        emissions, float(NormalDist().cdf(distance / spread)), (float(low), float(high))
    )


def _fit(scores: np.ndarray) -> tuple[float, float]:
    """The maximum-likelihood m solves m = mean(x tanh(m x / sd²)); bisection finds its root."""
    spread = max(float(scores.sum(axis=1).std()), 1e-3)
    x = np.abs(scores[:, 0] - scores[:, 1])
    low, high = 0.0, float(x.mean())
    for _ in range(20):
        middle = (low + high) / 2
        if (x * np.tanh(middle * x / spread**2)).mean() > middle:
            low = middle
        else:
            high = middle
    return low, spread
