"""The time-frequency mask: each bin goes to the source whose template it is nearest to."""

import numpy as np
from scipy import signal

from pyedge.reference.background import Background
from pyedge.reference.look import MASK_BINS, Scene
from pyedge.reference.templates import Templates
from pyedge.reference.transform import BINS

PAIR_SPEED, PAIR_STEP, THIRD_STEP = 8, 1 / 16, 1 / 128
QUICK_BINS, SAY_NOW = 17, 22 / 8

_BINS = np.arange(MASK_BINS)
_AROUND, _WIDE = np.abs(_BINS[:, None] - _BINS) <= 2, (_BINS[:, None] - 1) // 12 == 0
# From how each bin has leant over the last 16 ms, to what that says of every bin.
_SAYS = (14 * np.eye(MASK_BINS) + 6 * _AROUND + _WIDE) / 8
_GOES_WITH = np.minimum(np.arange(BINS), MASK_BINS - 1)


def covariances(spectra: np.ndarray) -> np.ndarray:
    """(hops, bins, 4): |L|² + |R|², |L|² - |R|², 2 Re L R* and 2 Im L R*, in the core's unit."""
    left, right = np.abs(spectra.transpose(2, 0, 1)) ** 2
    cross = 2 * spectra[..., 0] * spectra[..., 1].conj()
    return np.stack([left + right + 2**-7, left - right, cross.real, cross.imag], -1) * 2**13


def lasting(frames: np.ndarray) -> np.ndarray:
    """Their means over 16 ms. Above the quick bins, the even and the odd take turns to be heard."""
    means = signal.lfilter([1 / 8], [1, -7 / 8], frames, axis=0)
    for k in range(QUICK_BINS, MASK_BINS):
        heard = signal.lfilter([1 / 4], [1, -3 / 4], frames[k % 2 :: 2, k], axis=0)
        means[:, k] = np.vstack([frames[: k % 2, k], heard.repeat(2, axis=0)])[: len(frames)]
    return np.asarray(means)


class Mask:
    def __init__(self) -> None:
        self.leans, self._pair, self._third, self._turn = np.zeros((2, MASK_BINS)), 0.0, 0.0, 1

    def shares(
        self,
        now: np.ndarray,
        lately: np.ndarray,
        talkers: Templates,
        background: Background,
        scene: Scene,
    ) -> np.ndarray:
        """(2, bins) talker 1's and the third source's, from the directions now and lately."""
        self._turn = 1 - self._turn
        first_leans, third_leans = self.leans
        renewed = slice(self._turn, None, 2)
        first_leans[renewed] = (lately * talkers.contrast).sum(axis=1)[renewed]
        quick = np.where(_BINS < QUICK_BINS, (now * talkers.contrast).sum(axis=1), first_leans)
        self._pair += min(max(min(PAIR_SPEED * scene.pair, 1) - self._pair, -PAIR_STEP), PAIR_STEP)
        first = self._pair * _share_out(quick, first_leans) + (1 - self._pair) * (scene.lone == 0)

        has_third, third = self._third > 0, np.zeros(MASK_BINS)
        self._third += min(max(scene.third - self._third, -THIRD_STEP), THIRD_STEP)
        if has_third:
            leans = (lately * background.contrasts).sum(axis=2).min(axis=0)
            third_leans[renewed] = leans[renewed]
            third = self._third * _share_out(third_leans, third_leans)
        return np.array([first * (1 - third), third])[:, _GOES_WITH]


def _share_out(now: np.ndarray, lately: np.ndarray) -> np.ndarray:
    return np.asarray((0.5 + SAY_NOW * now + lately @ _SAYS).clip(0, 1))
