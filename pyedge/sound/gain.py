"""The core's stage `gain` alone, which mixes by probabilities and knows nothing of who speaks."""

import numpy as np

from pyedge.core.native import native
from pyedge.core.pcm import to_pcm
from pyedge.errors import InputError

FLOOR_DB = -12.0  # leaves an ignored talker audible enough to turn to
RAMP_SECONDS = 0.5


def floor_q15(floor_db: float) -> int:
    if not floor_db <= 0:
        raise InputError(f"the floor is {floor_db:g} dB; give 0 or less, such as {FLOOR_DB:g}")
    return round(10 ** (floor_db / 20) * 2**15)


class Steering:
    """Mix the talkers with the core's gain stage, so that the attended one is the louder.

    Each gain is floor + (1 - floor) × probability, and all are scaled so that the sum cannot clip.

    Parameters
    ----------
    talkers : int
        The number of talkers.
    rate : int
        The audio's sample rate in Hz.
    floor_db : float
        The gain in dB of a talker whose probability is zero. It is 0 or less.
    """

    def __init__(self, talkers: int, rate: int, floor_db: float = FLOOR_DB) -> None:
        self.talkers, self.rate, self.floor_db = talkers, rate, floor_db
        self._gain = native.Gain(talkers, floor_q15(floor_db), round(RAMP_SECONDS * rate))
        self._headroom = 1 / (1 + (talkers - 1) * 10 ** (floor_db / 20))

    def __repr__(self) -> str:
        return f"<Steering: {self.talkers} talkers at {self.rate} Hz, floor {self.floor_db:g} dB>"

    @property
    def gains(self) -> np.ndarray:
        """The factor on each talker at the end of the last mix, of shape (talkers,)."""
        return np.asarray(self._gain.gains() * self._headroom)

    def steer(self, probabilities: np.ndarray) -> None:
        """Set the gains towards which the mix ramps from now on.

        Parameters
        ----------
        probabilities : ndarray of shape (talkers,)
            The probability that each talker is attended.
        """
        self._gain.steer(np.rint(probabilities * 2**15).astype(np.uint16))

    def mix(self, audio: np.ndarray) -> np.ndarray:
        """Mix the next audio.

        Parameters
        ----------
        audio : ndarray of shape (samples, talkers)
            The talkers' sound, within ±1.

        Returns
        -------
        ndarray of shape (samples,)
            The mix, as 16-bit integers.
        """
        return np.asarray(self._gain.mix(to_pcm(audio * self._headroom))[0])
