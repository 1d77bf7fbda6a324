"""Emission parameters from labelled windows, and their gain drawn towards a typical one.

Some minutes of windows fix a decoder's d' only to within 0.05 or so, and a gain that came out
too low slows every switch. So `shrink` sets the gain from the posterior mean of d'.
"""

from dataclasses import replace

import numpy as np

from pyedge.core.params import MAX_GAIN
from pyedge.design import Emissions

# The prior, on 1 s windows: most decoders lie around a typical d', and some hear nothing.
TYPICAL_D_PRIME, LOG_SPREAD, DEAD_SHARE = 0.35, 0.3, 0.1
_CERTAIN = 30  # standard errors, beyond which the prior has nothing to add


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
