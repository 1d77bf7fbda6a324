"""A third source: the mean direction of quiet moments, if it is long and unlike the talkers'."""

import numpy as np

from pyedge.reference.look import ITD_BINS, MASK_BINS, Look, ramp
from pyedge.reference.templates import SOFTNESS, Templates, normalise

RATE, SHORT, FIRST_BIN = 1 / 64, 1600 / 2**14, 2
DISTINCT, FAINT_DB = (700 / 2**12, 1100 / 2**12), (20, 25)


class Background:
    def __init__(self) -> None:
        self.mean, self.contrasts = np.zeros((MASK_BINS, 3)), np.zeros((2, MASK_BINS, 3))
        self._distinct, self._next = np.zeros(MASK_BINS), 0
        self.loud = self._peak = 0.0

    def learn(self, look: Look, quiet: np.ndarray, talkers: Templates) -> float:
        """Returns how surely it is a third source."""
        self.mean += RATE * quiet[:, None] * (look.directions - self.mean)

        k, self._next = self._next, (self._next + 1) % MASK_BINS
        ways = normalise(self.mean[k], SHORT) - talkers.units[:, k]
        self.contrasts[:, k] = normalise(ways, SOFTNESS)
        self._distinct[k] = min(*np.linalg.norm(ways, axis=1), 1) * np.linalg.norm(self.mean[k])

        self._peak = max(look.level - look.floor, self._peak - 1 / 128)
        self.loud = float(1 - ramp(self._peak, *FAINT_DB))
        return float(self.loud * ramp(self._distinct[FIRST_BIN:ITD_BINS].mean(), *DISTINCT))
