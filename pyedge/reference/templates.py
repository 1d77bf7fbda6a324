"""Each talker's mean direction in each bin, taught by the looks on their side of the boundary."""

import numpy as np

from pyedge.reference.look import MASK_BINS, Look, ramp, weighted_mean

ITD_SAY, OWN_SAY, LEAST_LESSON, RATE = 8, 2, 800 / 2**12, 38 / 256
SURPRISE_SAY, CLEAR, FORESEEN = 3, (200 / 2**12, 800 / 2**12), 600 / 2**12
UNHEARD, BORROWED, SOFTNESS, BINS_PER_LOOK = 200 / 2**14, 1 / 16, 1100 / 2**12, 5


def normalise(vectors: np.ndarray, softness: float) -> np.ndarray:
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + softness))


def _certainty(side: float, towards: float) -> float:
    lesson = np.clip(ITD_SAY * side + OWN_SAY * towards, -1, 1)
    surprise = ramp(side, *CLEAR) * (1 - ramp(towards, 0, FORESEEN))
    return float(max(lesson - LEAST_LESSON, 0) + (1 - abs(lesson)) / 16 + SURPRISE_SAY * surprise)


class Templates:
    def __init__(self) -> None:
        self._means, self.units = np.zeros((2, 2, MASK_BINS, 3))
        self.contrast, self._next = np.zeros((MASK_BINS, 3)), 0

    def learn(self, look: Look, weights: np.ndarray, leftness: float, loud: float) -> float:
        """Returns by how much the look was more like talker 1 than like talker 2.

        loud: how loud the background is, from 0 to 1
        """
        lean = float(weighted_mean(weights, (look.directions * self.contrast).sum(axis=1)))
        certainties = [_certainty(sign * leftness, sign * lean) for sign in (1, -1)]
        spread = np.r_[0, weights[1:] + (weights[1:].mean() - weights[1:]) * (1 - loud) / 2]
        rates = RATE * np.outer(certainties, spread)[..., None]
        self._means += rates * (look.directions - self._means)

        bins = slice(self._next, self._next + BINS_PER_LOOK)
        self.units[:, bins] = normalise(
            (self._means + BORROWED * self._means[::-1])[:, bins], UNHEARD
        )
        self.contrast[bins] = normalise(self.units[0, bins] - self.units[1, bins], SOFTNESS)
        self._next = bins.stop % MASK_BINS
        return lean
