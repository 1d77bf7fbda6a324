"""What the stage `separate` sees of the room every 16 ms, and what it makes of that.

Levels are in dB, and durations are in looks.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

TALKER_1, WEARER, APART, ALONE, RENUMBERED, INVERTED = 1, 4, 8, 16, 32, 64
POWER, LEVEL, IN_PHASE = range(3)  # of a covariance
MASK_BINS, ITD_BINS = 25, 12
DOUBT = 4  # added to a sum of weights before it divides


def ramp(value: ArrayLike, start: float, end: float) -> np.ndarray:
    return np.asarray(np.clip((np.asarray(value) - start) / (end - start), 0, 1))


def weighted_mean(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.asarray(weights @ values / (weights.sum() + DOUBT))


class Look(NamedTuple):
    """covariance: (bins, 4); shares: each talker's of the power, if there are two"""

    covariance: np.ndarray
    shares: np.ndarray
    level: float
    floor: float

    @property
    def directions(self) -> np.ndarray:
        return np.asarray(self.covariance[:, 1:] / self.covariance[:, :1])

    def ratio(self, part: int) -> float:
        """(power + part) / (power - part), in dB."""
        share = np.clip(self.covariance[:, part].sum() / self.covariance[:, POWER].sum(), -1, 1)
        return float(10 * np.log10((1 + share + 1e-7) / (1 - share + 1e-7)))


@dataclass(frozen=True)
class Scene:
    """As `pyedge_scene` in pyedge.h, with `pair`, `depths` and `third` from 0 to 1."""

    heard: int = 0
    known: int = 0
    places: tuple[int, ...] = (0, 0)
    clean: bool = False
    pair: float = 0
    lone: int = 0
    depths: tuple[float, ...] = (0, 0)
    third: float = 0
    boundary: int = 0


class Hold:
    """True while less than so many looks have passed since an event."""

    def __init__(self, looks: int) -> None:
        self._looks, self.left = looks, 0

    def __call__(self, event: bool) -> bool:
        self.left = self._looks if event else max(self.left - 1, 0)
        return self.left > 0
