"""Gaussian emissions: equations 21 to 23 of Heintz, Francart and Bertrand.

Talker j's likelihood is N(z_j; mu_a, sigma) times N(z_k; mu_u, sigma) for all others. Divided
by the product in which nobody is attended, which is the same for every j, its logarithm is
(mu_a - mu_u) / sigma² × z_j plus a constant.
"""

import numpy as np

LARGEST_CORRELATION = 1 - 2.0**-15
EVIDENCE_LIMIT = 256.0


def fisher_z(correlations: np.ndarray) -> np.ndarray:
    return np.arctanh(np.clip(correlations, -LARGEST_CORRELATION, LARGEST_CORRELATION))


def evidence(correlations: np.ndarray, gain: float | np.ndarray) -> np.ndarray:
    """Log-likelihoods in nats, up to a constant per window."""
    return np.clip(gain * fisher_z(correlations), -EVIDENCE_LIMIT, EVIDENCE_LIMIT)
