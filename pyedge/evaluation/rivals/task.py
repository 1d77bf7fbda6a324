"""What a rival is given, and what it is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pyedge.design import Emissions


@dataclass(frozen=True, eq=False)
class Signals:
    """Band-passed (frames, channels) EEG and (frames, talkers) envelopes of unit RMS, in whole
    windows of `window` frames. A rival may read `labels` only in its training data."""

    eeg: np.ndarray
    envelopes: np.ndarray
    labels: np.ndarray
    rate: float
    window: int
    channels: Sequence[str]


@dataclass(frozen=True, eq=False)
class Task:
    """correlations, evidence: (…, windows, talkers), with a run per leading index"""

    correlations: np.ndarray
    evidence: np.ndarray
    seconds: float
    emissions: Emissions
    signals: Signals | None = None
    training: Sequence[Signals] = ()
    p_switch: float = 0.001

    @property
    def test(self) -> Signals:
        if self.signals is None:
            raise ValueError("a decoder needs signals, and this task holds only scores")
        return self.signals


@dataclass(frozen=True)
class Rival:
    """`run` returns each talker's probability, in the shape of the task's evidence."""

    run: Callable[[Task], np.ndarray]
    causal: bool = True
    two_talkers_only: bool = False
    needs_correlations: bool = False
    package: str = ""


def both_talkers(first: np.ndarray) -> np.ndarray:
    return np.stack([first, 1 - first], axis=-1)
