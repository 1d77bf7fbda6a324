"""The hidden Markov model in its other forms: offline, and with emissions that need no labels.

Unlabelled emissions are fitted to the scores that the run has given so far, and fitted again each
time that their number has doubled. So those forms stay causal.
"""

from collections.abc import Callable

import numpy as np

from pyedge.evaluation.rivals.task import Task
from pyedge.hmm.emissions import FEWEST_WINDOWS, TYPICAL, baum_welch, folded_normal
from pyedge.hmm.smoothing import smooth
from pyedge.reference.emission import fisher_z


def _each_run(runs: np.ndarray, track: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    return np.array([track(run) for run in runs.reshape(-1, *runs.shape[-2:])]).reshape(runs.shape)


def smoothed(task: Task, method: str) -> np.ndarray:
    return _each_run(task.evidence, lambda run: smooth(run, task.p_switch, method))


def _unlabelled(task: Task, gain: Callable[[np.ndarray], float]) -> np.ndarray:
    def track(z: np.ndarray) -> np.ndarray:
        probabilities, seen = np.empty(z.shape), 0
        while seen < len(z):
            past, end = z[:seen], max(2 * seen, FEWEST_WINDOWS)
            fitted = gain(past) if seen and past.std() > 1e-5 else TYPICAL.gain
            # Tracking the past again lets the state forget an earlier, poorer gain.
            probabilities[seen:end] = smooth(fitted * z[:end], task.p_switch)[seen:]
            seen = end
        return probabilities

    return _each_run(fisher_z(task.correlations), track)


def with_baum_welch(task: Task) -> np.ndarray:
    return _unlabelled(task, lambda z: baum_welch(z, task.p_switch).gain)


def with_folded_normal(task: Task) -> np.ndarray:
    return _unlabelled(task, lambda z: folded_normal(z, resamples=2).emissions.gain)
