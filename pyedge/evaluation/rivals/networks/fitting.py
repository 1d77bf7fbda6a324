"""What the networks share: their examples, early stopping, and scores turned into evidence."""

import math
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from pyedge.design import Emissions
from pyedge.errors import InputError
from pyedge.evaluation.rivals.task import Signals
from pyedge.hmm.emissions import shrink

VALIDATION_SHARE = 0.25
FEWEST_WINDOWS = 8
_LARGEST = 8.0  # in robust standard deviations; an artefact is cut off there
_AT_ONCE = 512  # windows, so that memory does not grow with the recording


@dataclass(frozen=True, eq=False)
class Scaler:
    """Brings each channel to unit spread, by the training data alone."""

    spread: np.ndarray

    @staticmethod
    def of(parts: Sequence[np.ndarray]) -> "Scaler":
        """From band-passed (frames, channels) parts. The median is not moved by artefacts."""
        spread = np.median(np.abs(np.concatenate(parts)), axis=0) / 0.6745
        return Scaler(np.where(spread > 1e-9, spread, np.inf))  # a dead channel stays at zero

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(np.clip(values / self.spread, -_LARGEST, _LARGEST), np.float32)

    def with_envelopes(self, signals: Signals) -> np.ndarray:
        return np.hstack([self(signals.eeg), signals.envelopes], dtype=np.float32)


@dataclass(frozen=True, eq=False)
class Examples:
    """Windows into (frames, columns) `values`. They are cut out only when a batch needs them.

    starts: (examples,) first frames; labels: (examples,) classes from 0; length: in frames
    """

    values: Tensor
    starts: Tensor
    labels: Tensor
    length: int

    @staticmethod
    def of(
        parts: Sequence[np.ndarray],
        labels: Sequence[np.ndarray],
        window: int,
        after: int = 0,
        overlap: int = 1,
    ) -> "Examples":
        """The windows whose label is above 0, each with `after` more frames.

        With `overlap`, that many examples begin in each window that is followed by its like.
        """
        starts, classes, offset = [], [], 0
        shifts = np.unique(np.arange(overlap) * window // overlap)
        for part, own in zip(parts, labels, strict=True):
            goes_on = np.r_[own[1:] == own[:-1], False][: len(own)]
            number, shift = np.nonzero((own > 0)[:, None] & (goes_on[:, None] | (shifts == 0)))
            starts.append(offset + number * window + shifts[shift])
            classes.append(own[number].astype(np.int64) - 1)
            offset += len(part) + after
        padded = [np.pad(part, ((0, after), (0, 0))) for part in parts]
        values, first, kinds = (
            torch.from_numpy(np.concatenate(x)) for x in (padded, starts, classes)
        )
        return Examples(values, first, kinds, window + after)

    @staticmethod
    def every(part: np.ndarray, window: int, after: int = 0) -> "Examples":
        """All the windows of a test, whose labels are not looked at."""
        return Examples.of([part], [np.ones(len(part) // window)], window, after)

    def __len__(self) -> int:
        return len(self.starts)

    def cut(self, chosen: Tensor) -> Tensor:
        """(chosen, columns, length)"""
        return self.values.unfold(0, self.length, 1)[self.starts[chosen]]


Loss = Callable[[Tensor, Tensor], Tensor]  # of the network's outputs, and the labels


def split_in_time(training: Sequence[Signals]) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Labels to learn from, and labels to stop by, which are the last quarter of the clean ones.

    Neighbouring windows give each other away, so the split is not a random one.
    """
    labels = np.concatenate([signals.labels * signals.clean for signals in training])
    count = np.count_nonzero(labels)
    if count < FEWEST_WINDOWS:
        raise InputError(
            f"a network needs {FEWEST_WINDOWS} clean, labelled windows to train on, and a fold has "
            f"{count}; give longer recordings, or a shorter window"
        )
    late = np.cumsum(labels > 0) > (1 - VALIDATION_SHARE) * count
    edges = np.cumsum([len(signals.labels) for signals in training])[:-1]
    return np.split(labels * ~late, edges), np.split(labels * late, edges)


def outputs(network: nn.Module, examples: Examples) -> Tensor:
    network.eval()
    with torch.no_grad():
        chunks = torch.arange(len(examples)).split(_AT_ONCE)
        return torch.cat([network(examples.cut(chunk)) for chunk in chunks])


@dataclass(frozen=True)
class Schedule:
    """Training stops after `patience` epochs without a better validation loss, or `epochs`.

    batch: examples per step; halvings: the epochs after which the learning rate is halved
    """

    batch: int
    epochs: int
    patience: int
    halvings: tuple[int, ...] = ()


def train(
    network: nn.Module,
    loss: Loss,
    optimiser: torch.optim.Optimizer,
    schedule: Schedule,
    learning: Examples,
    validation: Examples,
) -> None:
    """Leaves the network as it was after the epoch with the least validation loss."""
    rates = torch.optim.lr_scheduler.MultiStepLR(optimiser, list(schedule.halvings), 0.5)
    least, best_epoch, best = math.inf, 0, deepcopy(network.state_dict())
    steps = math.ceil(len(learning) / schedule.batch)
    for epoch in range(schedule.epochs):
        network.train()
        for chosen in torch.randperm(len(learning)).tensor_split(steps):
            optimiser.zero_grad()
            loss(network(learning.cut(chosen)), learning.labels[chosen]).backward()
            optimiser.step()
        rates.step()
        found = float(loss(outputs(network, validation), validation.labels))
        if found < least:
            least, best_epoch, best = found, epoch, deepcopy(network.state_dict())
        elif epoch - best_epoch >= schedule.patience:
            break
    network.load_state_dict(best)


def evidence_gain(network: nn.Module, validation: Examples, seconds: float) -> float:
    """Nats per unit of the network's (examples, classes) scores, if those are normal.

    The validation windows are few, so their d' is drawn towards a typical one. The gain stays
    positive, and so changes no single decision.
    """
    scores = outputs(network, validation).double().numpy()
    right = np.arange(scores.shape[1]) == validation.labels.numpy()[:, None]
    margins = np.repeat(scores[right], scores.shape[1] - 1) - scores[~right]
    sigma = max(float(margins.std()), 1e-6) / 2**0.5
    found = Emissions(max(float(margins.mean()), 1e-3 * sigma), 0.0, sigma)
    return shrink(found, len(scores) ** -0.5, seconds).gain
