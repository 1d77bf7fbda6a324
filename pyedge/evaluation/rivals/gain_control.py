"""Gain controls, which step towards the talker whom each window favours."""

import numpy as np
from scipy import special

from pyedge.design import Emissions
from pyedge.evaluation.mesd import chain_states
from pyedge.evaluation.rivals.task import Task, both_talkers


def step_size(emissions: Emissions) -> float:
    """Of a chain designed, as in the MESD, for the accuracy that the emissions predict."""
    accuracy = special.ndtr(
        (emissions.mu_attended - emissions.mu_unattended) / emissions.sigma / 2**0.5
    )
    return 1 / (chain_states(max(float(accuracy), 0.51)) - 1)


def walk(steps: np.ndarray) -> np.ndarray:
    """A gain that starts halfway, and takes (…, windows) steps between 0 and 1."""
    gains, gain = np.empty(steps.shape), np.full(steps.shape[:-1], 0.5)
    for window in range(steps.shape[-1]):
        gains[..., window] = gain = np.clip(gain + steps[..., window], 0, 1)
    return both_talkers(np.round(gains, 12))


def markov_chain(task: Task) -> np.ndarray:
    """Geirnaert, Francart and Bertrand (2020): one state per decision."""
    return walk(step_size(task.emissions) * np.sign(task.evidence[..., 0] - task.evidence[..., 1]))


def scaled_step(task: Task) -> np.ndarray:
    """The step scales linearly with the window's own probability.

    That is all that the HMM paper says of Heintz et al. (2024), whose own paper was not available.
    This is a reading of it, with the Markov chain's step on average, and not their method.
    """
    e = task.emissions
    normal = special.ndtri(np.linspace(0.005, 0.995, 100))
    expected_odds = e.gain * (e.mu_attended - e.mu_unattended + 2**0.5 * e.sigma * normal)
    scale = step_size(e) / np.abs(np.tanh(expected_odds / 2)).mean()
    return walk(scale * np.tanh((task.evidence[..., 0] - task.evidence[..., 1]) / 2))  # 2p - 1
