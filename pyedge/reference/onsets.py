"""A bin counts when it is rising, well above its floor, unlike the background and no transient."""

import numpy as np

from pyedge.reference.background import Background
from pyedge.reference.look import POWER, Look, ramp

FLOOR_RISE_DB, FLOOR_DEPTH_DB = 450 / 15090, 30
ALIKE_COST_DB, THIRD_COST_DB, THIRD_GAIN_DB = 9, 27, 9


def follow_floor(floor: np.ndarray | float, level: np.ndarray | float) -> np.ndarray:
    step = np.minimum((level - floor) / 8, FLOOR_RISE_DB)
    return np.asarray(np.maximum(floor + step, level - FLOOR_DEPTH_DB))


class Onsets:
    def __init__(self) -> None:
        self._last = self._recent = self._floor = np.zeros(0)
        self._transient = 0.0

    def weigh(
        self, look: Look, background: Background, third: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each bin's weight, and how quiet it is."""
        levels = 10 * np.log10(look.covariance[:, POWER])
        if not len(self._recent):
            self._last = self._recent = self._floor = levels
        jump, self._last = np.clip(levels - self._last, 0, 20)[1:].mean(), levels
        self._transient = max(float(ramp(jump, 5, 8)), self._transient * 13 / 16)
        rise = levels - self._recent
        self._recent = self._recent + rise / np.where(rise > 0, 2, 8)
        self._floor = follow_floor(self._floor, levels)

        above = levels - self._floor
        alike = np.maximum((look.directions * background.mean).sum(axis=1), 0)
        cost = ALIKE_COST_DB * background.loud + THIRD_COST_DB * third
        weights = ramp(rise, 0, 6) * ramp(above + THIRD_GAIN_DB * third - alike * cost, 5, 21)
        return np.r_[0, weights[1:]] * (1 - self._transient), 1 - ramp(above, 4, 8)
