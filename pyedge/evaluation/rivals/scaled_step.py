"""A gain control whose step scales linearly with the window's own probability.

That sentence is all that the HMM paper says of Heintz et al. (2024), whose own paper was not
available. This is a reading of it, with the Markov chain's step on average, and not their method.
"""

import numpy as np
from scipy import special

from pyedge.evaluation.rivals.markov_chain import step_size, walk
from pyedge.evaluation.rivals.task import Task


def run(task: Task) -> np.ndarray:
    e = task.emissions
    normal = special.ndtri(np.linspace(0.005, 0.995, 100))
    expected_odds = e.gain * (e.mu_attended - e.mu_unattended + 2**0.5 * e.sigma * normal)
    scale = step_size(e) / np.abs(np.tanh(expected_odds / 2)).mean()
    return walk(scale * np.tanh((task.evidence[..., 0] - task.evidence[..., 1]) / 2))  # 2p - 1
