"""Emission parameters from (windows, talkers) Fisher z, with labels or without.

Some minutes of windows fix a decoder's d' only to within 0.05 or so, and a gain that came out
too low slows every switch. So `shrink` sets the gain from the posterior mean of d'.
"""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from pyedge.core.params import MAX_GAIN
from pyedge.design import Emissions
from pyedge.errors import InputError
from pyedge.hmm.smoothing import smooth

# The prior, on 1 s windows: most decoders lie around a typical d', and some hear nothing.
TYPICAL_D_PRIME, LOG_SPREAD, DEAD_SHARE = 0.35, 0.3, 0.1
_CERTAIN = 30  # standard errors, beyond which the prior has nothing to add
FEWEST_WINDOWS = 30
TYPICAL = Emissions(0.12, 0.04, 0.3)  # of a linear decoder on 1 s windows


def fit_emissions(
    scores: np.ndarray, labels: np.ndarray, heard: np.ndarray | None = None
) -> Emissions:
    """From (windows, talkers) Fisher-transformed scores and (windows,) labels.

    Only the scores that `heard` marks count, since a silent talker's is no draw from either class.
    A decoder that did no better than chance keeps a quarter of a standard error between its
    means: its evidence stays faint, and is never turned upside down.
    """
    attended = np.arange(1, scores.shape[1] + 1) == labels[:, None]
    heard = np.ones(scores.shape, bool) if heard is None else heard
    mu_attended, mu_unattended = (
        float(scores[own].mean()) if own.any() else 0.0
        for own in (heard & attended, heard & ~attended)
    )
    residuals = heard * (scores - np.where(attended, mu_attended, mu_unattended))
    sigma = max(float(np.sqrt((residuals**2).sum() / max(heard.sum() - 2, 1))), 1e-3)
    distance = max(mu_attended - mu_unattended, 0.25 * sigma * float(np.sqrt(2 / len(scores))))
    return within_reach(Emissions(mu_unattended + distance, mu_unattended, sigma))


def within_reach(emissions: Emissions) -> Emissions:
    """With a sigma wide enough for the gain to fit the parameter block."""
    distance = emissions.mu_attended - emissions.mu_unattended
    return replace(emissions, sigma=max(emissions.sigma, float(np.sqrt(distance / (MAX_GAIN - 1)))))


def shrink(emissions: Emissions, error: float, window: float) -> Emissions:
    """`error` is the standard error of the emissions' d', on windows of `window` seconds.

    A d' near zero is best explained by a dead decoder, and so its evidence stays faint.
    """
    from scipy import special  # here, so that `pyedge track` starts without it

    unit = 2**0.5 * emissions.sigma
    found = (emissions.mu_attended - emissions.mu_unattended) / unit
    if found > _CERTAIN * error:
        return emissions
    steps = np.linspace(-10, 10, 2001)
    d_primes = np.r_[0, TYPICAL_D_PRIME * window**0.5 * np.exp(LOG_SPREAD * steps)]
    log_prior = np.r_[np.log(DEAD_SHARE / (1 - DEAD_SHARE)), special.log_softmax(-(steps**2) / 2)]
    mean = float(special.softmax(log_prior - ((d_primes - found) / error) ** 2 / 2) @ d_primes)
    return replace(emissions, mu_attended=emissions.mu_unattended + max(mean, error / 4) * unit)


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
