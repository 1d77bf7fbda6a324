"""What a rival is given, and what it is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pyedge.design import Emissions
from pyedge.recording import Recording


@dataclass(frozen=True, eq=False)
class Signals:
    """Band-passed (frames, channels) EEG and (frames, talkers) envelopes of unit RMS, in whole
    windows of `window` frames. A rival may read `labels` only in its training data.

    usable: (windows,) whether the core took each window for evidence; by default all
    recording, samples: the source, and the part of it that these windows cover
    delay: the samples after its end at which a window's result is known
    """

    eeg: np.ndarray
    envelopes: np.ndarray
    labels: np.ndarray
    rate: float
    window: int
    channels: Sequence[str]
    usable: np.ndarray | None = None
    recording: Recording | None = None
    samples: range = range(0)
    delay: int = 0

    @property
    def clean(self) -> np.ndarray:
        return np.ones(len(self.labels), bool) if self.usable is None else self.usable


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


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """The probability that talker 1 is attended, and its 90 % band."""

    probability: np.ndarray
    low: np.ndarray
    high: np.ndarray

    def __repr__(self) -> str:
        return f"<Estimate of {np.size(self.probability)} windows, with a 90 % band>"


@dataclass(frozen=True)
class Rival:
    """`run` returns each talker's probability, in the shape of the task's evidence.

    package, extra: what it imports, and the extra of pyedge that installs that
    needs_sides: it decodes the attended side, and must be tested on trials that it has not seen
    needs_sound: it needs to know who spoke
    with_band: the same as `run`, with a confidence band
    """

    run: Callable[[Task], np.ndarray]
    causal: bool = True
    two_talkers_only: bool = False
    needs_correlations: bool = False
    package: str = ""
    extra: str = "methods"
    needs_sides: bool = False
    with_band: Callable[[Task], Estimate] | None = None
    needs_sound: bool = False


def both_talkers(first: np.ndarray) -> np.ndarray:
    return np.stack([first, 1 - first], axis=-1)
