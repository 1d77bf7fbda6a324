"""Score held-out windows, and fit the emission model to them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyedge.core.params import MAX_GAIN
from pyedge.design import Emissions, Timing
from pyedge.reference.activity import activity
from pyedge.reference.align import align
from pyedge.reference.pearson import pearson
from pyedge.reference.reconstruct import reconstruct
from pyedge.training.folds import Stretch
from pyedge.training.learn import Fit
from pyedge.training.prepare import steady_labels


@dataclass(frozen=True, eq=False)
class HeldOut:
    """correlations: (windows, components, talkers); activity: (windows, talkers); labels: from 1"""

    correlations: np.ndarray
    activity: np.ndarray
    labels: np.ndarray

    @staticmethod
    def join(parts: Sequence["HeldOut"]) -> "HeldOut":
        return HeldOut(
            np.concatenate([part.correlations for part in parts]),
            np.concatenate([part.activity for part in parts]),
            np.concatenate([part.labels for part in parts]),
        )


def score_stretch(stretch: Stretch, fit: Fit, timing: Timing) -> HeldOut:
    trial, taps = stretch.trial, max(fit.taps.shape[1], 1)
    eeg, envelopes = stretch.signals(timing, taps)
    labels = steady_labels(trial.labels[stretch.windows])
    x = reconstruct(eeg, fit.weights)[timing.lags - 1 :].reshape(len(labels), timing.window, -1)
    y = align(envelopes, 0, fit.taps)[taps - 1 :].reshape(*x.shape, -1)

    active = activity(y[:, :, 0].var(axis=1) * trial.envelope_rms**2)
    keep = (labels > 0) & trial.audible[stretch.windows]
    return HeldOut(pearson(x, y)[keep], active[keep], labels[keep])


def fit_emissions(scores: np.ndarray, labels: np.ndarray) -> Emissions:
    """From (windows, talkers) Fisher-transformed scores and (windows,) labels.

    A decoder that did no better than chance keeps a quarter of a standard error between its
    means: its evidence stays faint, and is never turned upside down.
    """
    attended = np.arange(1, scores.shape[1] + 1) == labels[:, None]
    mu_attended, mu_unattended = float(scores[attended].mean()), float(scores[~attended].mean())
    residuals = scores - np.where(attended, mu_attended, mu_unattended)
    sigma = max(float(np.sqrt((residuals**2).sum() / max(scores.size - 2, 1))), 1e-3)
    distance = max(mu_attended - mu_unattended, 0.25 * sigma * float(np.sqrt(2 / len(scores))))
    sigma = max(sigma, float(np.sqrt(distance / (MAX_GAIN - 1))))
    return Emissions(mu_unattended + distance, mu_unattended, sigma)
