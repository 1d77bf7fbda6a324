"""The boundary between the talkers: the cut of a histogram of ITDs that parts the most votes."""

from typing import NamedTuple

import numpy as np

from pyedge.reference.look import ITD_BINS, Look, weighted_mean
from pyedge.reference.transform import FRAME

MOST = 14
PLACES = np.arange(-MOST, MOST + 1)
FIRST_ILD_BIN, ILD_SAY = 4, 14 / 2**13  # for each square of a sample
LEAST_FIT, SIDE_COST, SCATTER, CLOSE, POLARITY = 0.05, 14 / 256, 1.5, 0.55, 2
TWO_HEARD = 10000 / 2**14

_TURNS = np.exp(2j * np.pi * np.outer(np.arange(1, ITD_BINS), PLACES) / FRAME)
# For each boundary, the distance of each pair of places that it parts, less the scatter.
_PARTED = np.array(
    [np.outer(b >= PLACES, b < PLACES) * (PLACES - PLACES[:, None] - SCATTER) for b in PLACES[:-1]]
)


class Vote(NamedTuple):
    """fits: of each place; is_close: one microphone is much the louder, even in the bass"""

    fits: np.ndarray
    is_close: bool

    def leftness(self, boundary: int) -> float:
        return float(self.fits[boundary >= PLACES].max() - self.fits[boundary < PLACES].max())


def _close_side(look: Look) -> int:
    bass, whole = look.directions[:3, 0].mean(), look.directions[:ITD_BINS, 0].mean()
    return -int(np.sign(whole)) if min(abs(bass), abs(whole)) >= CLOSE and bass * whole > 0 else 0


class Locator:
    def __init__(self) -> None:
        self.votes, self._scores = np.zeros(len(PLACES)), np.zeros(len(PLACES) - 1)
        self.boundary, self.is_inverted, self._in_phase = 0, False, 0.0

    def locate(self, look: Look, weights: np.ndarray, is_inverted: bool | None = None) -> Vote:
        """is_inverted: to act on in place of its own finding"""
        level, in_phase, quadrature = look.directions.T
        low = slice(1, ITD_BINS)
        if side := _close_side(look):
            fits = (side * MOST == PLACES) * abs(weighted_mean(weights[low], level[low]))
        else:
            self._follow_polarity((in_phase[0] + in_phase[1] / 2) * weights[1])
            sign = -1 if (self.is_inverted if is_inverted is None else is_inverted) else 1
            phases = sign * (in_phase + 1j * quadrature) * (1 + level**2)
            suggested = -MOST * weighted_mean(weights[FIRST_ILD_BIN:], level[FIRST_ILD_BIN:])
            fits = weighted_mean(weights[low], (phases[low, None] * _TURNS).real)
            fits -= ILD_SAY * (PLACES - suggested) ** 2

        best = fits.argmax()
        self.votes *= 63 / 64
        self.votes[best] += np.clip(fits[best] - LEAST_FIT, 0, 1) * (
            1 - SIDE_COST * abs(PLACES[best])
        )
        parted = _PARTED @ self.votes @ self.votes
        is_outdated = parted.max() > max(4 * parted[MOST + self.boundary], TWO_HEARD)
        self._scores = self._scores * (63 / 64 if is_outdated else 511 / 512) + parted
        if self._scores.max() > self._scores[MOST + self.boundary]:
            self.boundary = int(PLACES[self._scores.argmax()])
        return Vote(fits, side != 0)

    def _follow_polarity(self, in_phase: float) -> None:
        self._in_phase = float(np.clip(self._in_phase + in_phase, -4 * POLARITY, 4 * POLARITY))
        if abs(self._in_phase) > POLARITY:
            self.is_inverted = self._in_phase < 0

    def likeliest(self, first: int = -MOST, last: int = MOST) -> int:
        return first + int(self.votes[MOST + first : MOST + last + 1].argmax())
