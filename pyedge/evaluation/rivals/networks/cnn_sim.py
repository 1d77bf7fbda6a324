"""CNN-sim (Ciccarelli et al.): a network rates how well a window of EEG and one envelope belong
together, and the talker with the best rating wins."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from pyedge.evaluation.rivals.networks import Decoder, fitting
from pyedge.evaluation.rivals.networks.fitting import Examples, Scaler, Schedule
from pyedge.evaluation.rivals.task import Signals

LEARNING_RATE = 0.001
MAPS, DROPOUT = 64, 0.25  # the review gives neither
OVERLAP = 4  # without shifted windows, the dense layers learn a few minutes of data by heart
SCHEDULE = Schedule(batch=64, epochs=40, patience=6)


class Network(nn.Module):
    """(examples, channels + talkers, frames) to (examples, talkers) logits of being attended."""

    def __init__(self, channels: int, frames: int) -> None:
        super().__init__()
        self.channels = channels
        layers: list[nn.Module] = [
            *(nn.Conv1d(channels + 1, MAPS, 3, padding=1), nn.ELU(), nn.BatchNorm1d(MAPS)),
            *(nn.Conv1d(MAPS, 2, 1), nn.ELU(), nn.MaxPool1d(2), nn.Flatten()),
        ]
        for inputs, units in ((frames // 2 * 2, 200), (200, 200), (200, 100)):
            layers += [nn.BatchNorm1d(inputs), nn.Linear(inputs, units), nn.ELU()]
            layers.append(nn.Dropout(DROPOUT))
        self.layers = nn.Sequential(*layers, nn.Linear(100, 1))

    def forward(self, windows: Tensor) -> Tensor:
        eeg, envelopes = windows[:, : self.channels], windows[:, self.channels :]
        pairs = torch.cat([torch.cat([eeg, envelope], 1) for envelope in envelopes.split(1, 1)])
        return self.layers(pairs).reshape(-1, len(windows)).T


def loss(logits: Tensor, attended: Tensor) -> Tensor:
    """Over the attended pair and the unattended ones alike."""
    wanted = nn.functional.one_hot(attended, logits.shape[1]).float()
    return nn.functional.binary_cross_entropy_with_logits(logits, wanted)


def fit(training: Sequence[Signals]) -> Decoder:
    first, scale = training[0], Scaler.of([signals.eeg for signals in training])
    parts = [scale.with_envelopes(signals) for signals in training]
    early, late = fitting.split_in_time(training)
    learning = Examples.of(parts, early, first.window, overlap=OVERLAP)
    validation = Examples.of(parts, late, first.window)
    network = Network(first.eeg.shape[1], first.window)
    optimiser = torch.optim.Adam(network.parameters(), LEARNING_RATE)
    fitting.train(network, loss, optimiser, SCHEDULE, learning, validation)
    gain = fitting.evidence_gain(network, validation, first.window / first.rate)

    def decode(test: Signals) -> np.ndarray:
        windows = Examples.every(scale.with_envelopes(test), test.window)
        return np.asarray(gain * fitting.outputs(network, windows).double().numpy())

    return decode
