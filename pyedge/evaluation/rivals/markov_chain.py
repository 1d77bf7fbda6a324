"""The gain control of Geirnaert, Francart and Bertrand (2020): one state per decision."""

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


def run(task: Task) -> np.ndarray:
    return walk(step_size(task.emissions) * np.sign(task.evidence[..., 0] - task.evidence[..., 1]))
