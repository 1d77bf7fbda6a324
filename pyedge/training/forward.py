"""Fit the forward responses to the attended and the ignored talker, for people to look at.

The two are fitted together by ridge regression, so that neither takes credit for the other.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from pyedge.responses import Responses
from pyedge.training.prepare import TrainingSet
from pyedge.training.regression import penalised
from pyedge.training.stretches import Stretch, padded

REACH = (-0.1, 0.5)  # seconds after the sound, unless the decoder reads further
PENALTY = 1.0  # of the envelopes' variance; band-passed lags are nearly collinear
_MOST_ROWS = 20_000  # evenly spread; neighbouring frames add little to each other, and cost time


class ForwardFit:
    """Sums the products of the pieces that it is shown."""

    def __init__(self, data: TrainingSet) -> None:
        timing, has_labels = data.timing, any((trial.labels > 0).any() for trial in data.trials)
        self._every = sum(np.count_nonzero(trial.labels) for trial in data.trials) // _MOST_ROWS + 1
        first = min(round(REACH[0] * timing.rate), timing.first_lag)
        self._lags = np.arange(first, max(round(REACH[1] * timing.rate), timing.delay) + 1)
        self._timing, self._has_labels = timing, has_labels
        width = (1 + has_labels) * len(self._lags)
        self._xx, self._xy = np.zeros((width, width)), np.zeros((width, len(data.channels)))

    def add(self, piece: Stretch, eeg: np.ndarray) -> None:
        """eeg: as `piece.signals` gives it"""
        timing, lags, trial = self._timing, self._lags, piece.trial
        start = piece.windows.start * timing.window + timing.first_lag
        rows = (piece.windows.stop - piece.windows.start) * timing.window
        first, last = start - lags[-1], start + rows - lags[0]
        envelopes = padded(trial.envelopes, first, last)
        labels = padded(trial.labels.reshape(-1, 1), first, last)[:, 0]

        total, talkers = sum(envelopes.T), envelopes.shape[1]
        attended = envelopes[np.arange(len(labels)), np.maximum(labels, 1) - 1]
        sounds = np.array([attended, total - attended] if self._has_labels else [total / talkers])
        is_known = labels > 0 if self._has_labels else labels != 0
        unknown = np.cumsum(np.r_[0, ~is_known])  # a row counts if all its lags are known
        kept = np.flatnonzero(unknown[len(lags) :] == unknown[: -len(lags)])
        kept = kept[:: self._every]

        past = sliding_window_view(sounds.astype(np.float32), len(lags), axis=1).swapaxes(0, 1)[
            kept
        ]
        x = past.reshape(len(kept), len(self._xx))  # by sound, and then from the latest lag
        self._xx += x.T @ x
        self._xy += x.T @ eeg[kept].astype(np.float32)

    def solve(self, channels: Sequence[int], names: list[str]) -> Responses:
        weights = linalg.solve(penalised(self._xx, PENALTY), self._xy[:, channels], assume_a="pos")
        attended, *ignored = weights.reshape(-1, len(self._lags), len(channels))[:, ::-1]
        return Responses(self._lags / self._timing.rate, names, attended, *ignored or [None])
