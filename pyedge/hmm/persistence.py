"""How well a decoder does, judged without labels from how long one talker stays ahead.

Attention lasts, and noise does not. So the tracker's own model gives a likelihood for each d',
and that is far sharper than anything that takes the windows one at a time.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from pyedge.design import Emissions

STAYS = (30.0, 100.0, 300.0)  # seconds between switches; the likeliest is taken
# The interval holds every d' whose log-likelihood is within this of the best. Held-out folds share
# their training data, so it is wider than the 1.92 that independent windows would need for 95 %.
MARGIN = 3.0
_D_PRIMES = np.r_[np.arange(0, 0.6, 0.01), np.geomspace(0.6, 12, 60)]


@dataclass(frozen=True)
class DPrime:
    """An estimate of d', the interval around it, and the emissions that go with it."""

    d_prime: float
    interval: tuple[float, float]
    emissions: Emissions

    @property
    def error(self) -> float:
        """The standard error that would give the interval's upper half."""
        return max(self.interval[1] - self.d_prime, 0.01) / (2 * MARGIN) ** 0.5


def allowed(labels: np.ndarray, talkers: int) -> np.ndarray:
    """(windows, talkers) whom each window may have attended: anyone, unless its label is from 1."""
    return np.asarray((labels[:, None] <= 0) | (labels[:, None] == np.arange(1, talkers + 1)))


def expected_accuracy(d_prime: float, talkers: int) -> float:
    """The chance that the attended talker's normal score is the highest."""
    if d_prime == 0:
        return 1 / talkers
    x, weights = np.polynomial.hermite_e.hermegauss(60)
    return float(weights @ special.ndtr(x + 2**0.5 * d_prime) ** (talkers - 1) / weights.sum())


def estimate_separation(
    scores: np.ndarray,
    labels: np.ndarray,
    fresh: np.ndarray,
    window: float,
    heard: np.ndarray | None = None,
) -> DPrime:
    """From held-out (windows, talkers) scores, of `window` seconds each.

    labels: (windows,) from 1 where known
    fresh: (windows,) true where a new recording begins
    heard: (windows, talkers) who speaks. Only they are compared, since even an ignored talker
        stays ahead of a silent one.
    """
    heard = np.ones(scores.shape, bool) if heard is None else heard
    speaking = np.maximum(heard.sum(axis=1, keepdims=True), 1)
    leads = heard * (scores - (heard * scores).sum(axis=1, keepdims=True) / speaking)
    freedom = max(int((speaking - 1).sum()), 1)
    variance = max(float((leads**2).sum()) / freedom, 1e-6)
    share = 1 - 1 / speaking  # of the distance between the means that an attended talker leads by

    # The scores' spread is noise and attention together, so each d' implies its own sigma.
    sigmas = np.sqrt(variance / (1 + 2 * _D_PRIMES**2 * share.sum() / freedom))
    distances = 2**0.5 * _D_PRIMES * sigmas
    evidence = (
        np.outer(lead, distances / sigmas**2) - np.outer(cost, _D_PRIMES**2) + ruled_out[:, None]
        for lead, cost, ruled_out in zip(
            leads, heard * share, np.where(allowed(labels, heard.shape[1]), 0, -np.inf), strict=True
        )
    )
    likelihood = _log_paths(evidence, fresh, heard.shape[1], window)
    likelihood -= freedom * (np.log(sigmas) + variance / (2 * sigmas**2))

    best = int(likelihood.argmax())
    low, high = _D_PRIMES[likelihood >= likelihood[best] - MARGIN][[0, -1]].tolist()
    ignored = float((heard * scores).sum() - len(scores) * distances[best]) / int(speaking.sum())
    emissions = Emissions(ignored + float(distances[best]), ignored, float(sigmas[best]))
    return DPrime(float(_D_PRIMES[best]), (low, high), emissions)


def _log_paths(
    evidence: Iterable[np.ndarray], fresh: np.ndarray, talkers: int, window: float
) -> np.ndarray:
    """The forward algorithm's log-likelihood of each d', at the likeliest of STAYS.

    `evidence` gives (talkers, d's) log-likelihoods, window by window.
    """
    p_switch = np.minimum(window / np.array(STAYS) / (talkers - 1), 1 / talkers)[:, None, None]
    belief = np.full((len(STAYS), talkers, len(_D_PRIMES)), 1 / talkers)
    total = np.zeros((len(STAYS), 1, len(_D_PRIMES)))
    for nats, begins in zip(evidence, fresh, strict=True):
        if begins:
            belief[:] = 1 / talkers
        highest = nats.max(axis=0)
        belief *= np.exp(nats - highest)
        chance = belief.sum(axis=1, keepdims=True)
        total += np.log(chance) + highest
        belief = belief / chance * (1 - talkers * p_switch) + p_switch
    return np.asarray(total.max(axis=(0, 1)))
