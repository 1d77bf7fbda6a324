"""NN-SR (de Taillez et al.): a network with two hidden units reconstructs the attended envelope,
and the talker whose envelope correlates best with that wins."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from pyedge.evaluation.rivals.networks import Decoder, fitting
from pyedge.evaluation.rivals.networks.fitting import Examples, Scaler, Schedule
from pyedge.evaluation.rivals.task import Signals

LAG_SECONDS = 0.42
DROPOUT, LEARNING_RATE = 0.25, 0.002  # the review gives neither
SCHEDULE = Schedule(batch=16, epochs=100, patience=10)


class Network(nn.Module):
    """(examples, channels + talkers, frames + lags - 1) to (examples, talkers) correlations."""

    def __init__(self, channels: int, lags: int) -> None:
        super().__init__()
        self.channels = channels
        # A convolution is the dense layer on lags × channels, at every frame in turn.
        self.layers = nn.Sequential(
            nn.Conv1d(channels, 2, lags), nn.Tanh(), nn.Dropout(DROPOUT), nn.Conv1d(2, 1, 1)
        )

    def forward(self, windows: Tensor) -> Tensor:
        reconstruction = self.layers(windows[:, : self.channels])
        envelopes = windows[:, self.channels :, : reconstruction.shape[2]]
        x, y = (values - values.mean(2, keepdim=True) for values in (reconstruction, envelopes))
        return nn.functional.cosine_similarity(x, y, dim=2)


def loss(correlations: Tensor, attended: Tensor) -> Tensor:
    return 1 - correlations.gather(1, attended[:, None]).mean()


def fit(training: Sequence[Signals]) -> Decoder:
    first, scale = training[0], Scaler.of([signals.eeg for signals in training])
    after = round(LAG_SECONDS * first.rate)
    parts = [scale.with_envelopes(signals) for signals in training]
    learning, validation = (
        Examples.of(parts, labels, first.window, after)
        for labels in fitting.split_in_time(training)
    )
    network = Network(first.eeg.shape[1], after + 1)
    optimiser = torch.optim.NAdam(network.parameters(), LEARNING_RATE)
    fitting.train(network, loss, optimiser, SCHEDULE, learning, validation)
    gain = fitting.evidence_gain(network, validation, first.window / first.rate)

    def decode(test: Signals) -> np.ndarray:
        windows = Examples.every(scale.with_envelopes(test), test.window, after)
        return np.asarray(gain * fitting.outputs(network, windows).double().numpy())

    return decode
