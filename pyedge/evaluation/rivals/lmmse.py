"""Kuruvila et al.: a response function per talker by sequential LMMSE on one electrode, its
N1-P2 amplitude as the marker, a linear SVM, and a logistic fit for probabilities.

Half the training data sets the starting state and the other half trains the SVM. The electrode
is Cz where there is one; otherwise the training data chooses it, and its polarity.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyedge.errors import optional_import
from pyedge.evaluation.rivals.task import Signals, Task, both_talkers

RESPONSE_SECONDS, N1_SECONDS, P2_SECONDS = 0.375, (0.075, 0.135), (0.175, 0.25)


@dataclass(frozen=True, eq=False)
class WindowSums:
    """Per window and talker: S'S (lags, lags) and S'r (lags, channels), with S the past envelope
    and r the EEG in units of its own noise."""

    ss: np.ndarray
    sr: np.ndarray

    @staticmethod
    def of(signals: Signals, noise: np.ndarray) -> "WindowSums":
        lags = round(RESPONSE_SECONDS * signals.rate)
        padded = np.pad(signals.envelopes, ((lags - 1, 0), (0, 0)))
        past = np.lib.stride_tricks.sliding_window_view(padded, lags, axis=0)[..., ::-1]
        s = past.reshape(-1, signals.window, *past.shape[1:]).transpose(0, 2, 3, 1)
        r = (signals.eeg / noise).reshape(len(s), 1, signals.window, -1)
        return WindowSums(s @ s.swapaxes(2, 3), s @ r)


def sequential(
    ss: np.ndarray, sr: np.ndarray, start: np.ndarray, information: np.ndarray
) -> np.ndarray:
    """The response after each window: the paper's equations 5 to 7, in information form.

    ss: (windows, …, lags, lags); sr: (windows, …, lags); information: the inverse of their M
    """
    known = information @ start + np.cumsum(sr, axis=0)
    return np.linalg.solve(information + np.cumsum(ss, axis=0), known[..., None])[..., 0]


def n1_p2(responses: np.ndarray, rate: float) -> np.ndarray:
    """P2 less N1 of (…, lags); a peak of the wrong sign counts as zero."""
    n1, p2 = (
        responses[..., round(a * rate) : round(b * rate) + 1] for a, b in (N1_SECONDS, P2_SECONDS)
    )
    return np.asarray(np.maximum(p2.max(axis=-1), 0) - np.minimum(n1.min(axis=-1), 0))


def _electrode(ss: np.ndarray, sr: np.ndarray, names: Sequence[str], rate: float) -> np.ndarray:
    """(channels,) one entry of ±1, from the attended talker's sums."""
    responses = np.linalg.solve(ss + np.eye(len(ss)), sr).T
    sizes = np.array([n1_p2(responses, rate), n1_p2(-responses, rate)])
    folded = [name.casefold() for name in names]
    flipped, channel = (
        (0, folded.index("cz")) if "cz" in folded else np.unravel_index(sizes.argmax(), sizes.shape)
    )
    return np.asarray(np.eye(len(names))[channel] * (-1 if flipped else 1))


def run(task: Task) -> np.ndarray:
    svm = optional_import("sklearn.svm", "methods", "the sequential LMMSE")
    linear = optional_import("sklearn.linear_model", "methods", "the sequential LMMSE")
    test = task.test
    noise = np.maximum(np.concatenate([signals.eeg for signals in task.training]).std(axis=0), 1e-9)
    labels = np.concatenate([signals.labels for signals in task.training])
    parts = [WindowSums.of(signals, noise) for signals in task.training]
    ss, sr = (
        np.concatenate([vars(part)[key] for part in parts])[labels > 0] for key in ("ss", "sr")
    )
    labels, half = labels[labels > 0], np.count_nonzero(labels) // 2

    attended = np.arange(len(labels)), labels - 1
    electrode = _electrode(
        ss[attended].sum(axis=0), sr[attended].sum(axis=0), test.channels, test.rate
    )
    unit = np.eye(ss.shape[-1])
    start = sequential(ss[:half], sr[:half] @ electrode, np.zeros(len(unit)), unit)[-1].mean(axis=0)
    information = unit + ss[:half].sum(axis=0).mean(axis=0)

    def markers(ss: np.ndarray, sr: np.ndarray) -> np.ndarray:
        return n1_p2(sequential(ss, sr @ electrode, start, information), test.rate)

    # Mirrored, so that both classes are there even if the listener never switched.
    known, first = markers(ss[half:], sr[half:]), labels[half:] == 1
    centre, spread = known.mean(), max(known.std(), 1e-12)
    features, classes = (np.r_[known, known[:, ::-1]] - centre) / spread, np.r_[first, ~first]
    machine = svm.LinearSVC().fit(features, classes)
    sigmoid = linear.LogisticRegression().fit(machine.decision_function(features)[:, None], classes)

    products = WindowSums.of(test, noise)
    distances = machine.decision_function((markers(products.ss, products.sr) - centre) / spread)
    return both_talkers(sigmoid.predict_proba(distances[:, None])[:, 1])
