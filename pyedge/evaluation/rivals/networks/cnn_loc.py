"""CNN-loc (Vandecappelle et al.): a network tells the attended side from the EEG alone.

It readily learns what sets one trial apart from another, such as an electrode's contact, and in
most data a trial has one side. So it is stopped by whole trials, and tested on whole trials.
"""

from collections.abc import Sequence

import numpy as np
import torch
from scipy import signal
from torch import nn

from pyedge.arguments.arrays import LEFT, RIGHT
from pyedge.arguments.channels import find_channels
from pyedge.errors import InputError
from pyedge.evaluation.rivals.networks import Decoder, fitting
from pyedge.evaluation.rivals.networks.fitting import Examples, Scaler, Schedule
from pyedge.evaluation.rivals.task import Signals
from pyedge.recording import Recording
from pyedge.training.prepare import steady_labels

BAND, RATE, FILTER_SECONDS = (1.0, 32.0), 128.0, 0.13
LEARNING_RATE, MOMENTUM, WEIGHT_DECAY = 0.09, 0.9, 0.0005
SCHEDULE = Schedule(batch=20, epochs=100, patience=15, halvings=(10, 35))


def network_for(channels: int, taps: int) -> nn.Module:
    """(examples, channels, frames) to (examples, 2) logits of left and right."""
    return nn.Sequential(
        *(nn.Conv1d(channels, 5, taps), nn.ReLU(), nn.AdaptiveAvgPool1d(1), nn.Flatten()),
        *(nn.Linear(5, 5), nn.Sigmoid(), nn.Linear(5, 2)),
    )


def fit(training: Sequence[Signals]) -> Decoder:
    bands = [wide_band(signals) for signals in training]
    scale, first = Scaler.of(bands), training[0]
    parts, frames = [scale(band) for band in bands], len(bands[0]) // len(first.labels)
    sides = [_steady(s, _source(s).attended_side) * s.clean for s in training]
    learning, validation = (
        Examples.of(parts, labels, frames)
        for labels in split_by_trial([(side == LEFT) + 2 * (side == RIGHT) for side in sides])
    )
    taps = round(FILTER_SECONDS * frames * first.rate / first.window)
    network = network_for(len(first.channels), min(max(taps, 1), frames))
    optimiser = torch.optim.SGD(
        network.parameters(), LEARNING_RATE, MOMENTUM, weight_decay=WEIGHT_DECAY
    )
    # Leaving a trial out makes its side the rarer one, which must not count against that side.
    weights = 1 / torch.bincount(learning.labels).float()
    fitting.train(network, nn.CrossEntropyLoss(weights), optimiser, SCHEDULE, learning, validation)
    gain = fitting.evidence_gain(network, validation, first.window / first.rate)

    def decode(test: Signals) -> np.ndarray:
        windows = Examples.every(scale(wide_band(test)), frames)
        left, right = gain * fitting.outputs(network, windows).double().numpy().T
        return np.outer((right - left) * _side_of_first_talker(test), [0.5, -0.5])

    return decode


def split_by_trial(labels: Sequence[np.ndarray]) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Labels (1 left, 2 right) to learn from, and those of the last trials of each side."""
    held: set[int] = set()
    for side in (1, 2):
        having = [n for n, own in enumerate(labels) if (own == side).any()]
        held.update(having[-max(round(fitting.VALIDATION_SHARE * len(having)), 1) :])
    learning = [own * (n not in held) for n, own in enumerate(labels)]
    if not {1, 2} <= set(np.concatenate(learning).tolist()):
        raise InputError(
            "CNN-loc needs both sides among the trials that it learns from, and again among those "
            "that stop it; give at least three trials of each side"
        )
    return learning, [own * (n in held) for n, own in enumerate(labels)]


def wide_band(signals: Signals) -> np.ndarray:
    """(frames, channels) of the same windows, at 1-32 Hz and about 128 frames a second.

    The model's own band ends below the alpha and beta rhythms, in which the side shows.
    """
    recording, samples = _source(signals), signals.samples
    eeg = recording.eeg[: samples.stop, find_channels(signals.channels, recording.names)]
    # Filtering the steps between samples passes over an electrode's offset, and over gaps.
    steps = np.nan_to_num(np.diff(eeg, axis=0, prepend=eeg[:1]), posinf=0, neginf=0)
    sections = [signal.butter(2, BAND[0], "highpass", fs=recording.fs, output="sos")]
    if recording.fs > 2.2 * BAND[1]:  # steep, since mains can be a hundred times the EEG
        sections.append(signal.ellip(8, 0.5, 80, BAND[1], fs=recording.fs, output="sos"))
    band = signal.sosfilt(np.vstack(sections), steps.cumsum(axis=0, dtype=float), axis=0)
    windows = band[samples.start :].reshape(len(signals.labels), -1, band.shape[1])
    return np.asarray(windows[:, :: max(round(recording.fs / RATE), 1)].reshape(-1, band.shape[1]))


def _source(signals: Signals) -> Recording:
    if signals.recording is None:
        raise ValueError("CNN-loc needs the recording that the signals came from")
    return signals.recording


def _steady(signals: Signals, values: np.ndarray | None) -> np.ndarray:
    """(windows,) a value per sample where it holds throughout the window, else 0."""
    if values is None:
        return np.zeros(len(signals.labels), int)
    windows = values[signals.samples.start : signals.samples.stop].reshape(len(signals.labels), -1)
    return steady_labels(windows)


def _side_of_first_talker(test: Signals) -> np.ndarray:
    """(windows,) LEFT, RIGHT or 0. A device would know this from its microphones.

    It takes both labels to work it out, but it is the same whomever the listener attends to.
    """
    recording = _source(test)
    if recording.attended is None or recording.attended_side is None:
        return _steady(test, None)
    return _steady(test, recording.attended_side * np.array([0, 1, -1])[recording.attended])
