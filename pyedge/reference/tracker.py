"""The hidden Markov model of Heintz, Francart and Bertrand, in the log domain.

Each function takes (windows, talkers) log-likelihoods, and the chance per window of moving to
one given other talker. Equation numbers are the paper's.
"""

import numpy as np

_log_sum = np.logaddexp.reduce


def log_transitions(talkers: int, p_switch: float) -> np.ndarray:
    matrix = np.full((talkers, talkers), float(p_switch))
    np.fill_diagonal(matrix, 1 - (talkers - 1) * p_switch)
    with np.errstate(divide="ignore"):
        return np.log(matrix)


def log_alpha(evidence: np.ndarray, p_switch: float) -> np.ndarray:
    """Equation 9, normalised in every window as in equation 10."""
    log_a = log_transitions(evidence.shape[1], p_switch)
    alpha = np.empty(evidence.shape)
    prior = np.zeros(evidence.shape[1])
    for t, log_b in enumerate(evidence):
        joint = prior + (log_b - log_b.max())
        alpha[t] = joint - _log_sum(joint)
        prior = _log_sum(alpha[t][:, None] + log_a, axis=0)
    return alpha


def log_beta(evidence: np.ndarray, p_switch: float) -> np.ndarray:
    """Equation 17, up to a constant per window."""
    log_a = log_transitions(evidence.shape[1], p_switch)
    beta = np.zeros(evidence.shape)
    for t in range(len(evidence) - 2, -1, -1):
        beta[t] = _log_sum(log_a + beta[t + 1] + (evidence[t + 1] - evidence[t + 1].max()), axis=1)
        beta[t] -= beta[t].max()
    return beta


def forward(evidence: np.ndarray, p_switch: float) -> np.ndarray:
    """P(talker | the past)."""
    return np.exp(log_alpha(evidence, p_switch))


def forward_backward(evidence: np.ndarray, p_switch: float) -> np.ndarray:
    """P(talker | all windows): equation 18."""
    gamma = log_alpha(evidence, p_switch) + log_beta(evidence, p_switch)
    return np.exp(gamma - _log_sum(gamma, axis=1, keepdims=True))


def viterbi(evidence: np.ndarray, p_switch: float) -> np.ndarray:
    """The likeliest path (section II-D), as 1 for its talker and 0 for the others."""
    windows, talkers = evidence.shape
    log_a = log_transitions(talkers, p_switch)
    came_from = np.zeros((windows, talkers), int)
    best = evidence[0]
    for t in range(1, windows):
        candidates = (best - best.max())[:, None] + log_a
        came_from[t] = candidates.argmax(axis=0)
        best = candidates.max(axis=0) + evidence[t]

    path = np.zeros((windows, talkers))
    talker = int(best.argmax())
    for t in range(windows - 1, -1, -1):
        path[t, talker] = 1
        talker = came_from[t, talker]
    return path
