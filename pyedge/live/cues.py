"""Whom the listener is asked to attend to."""

from dataclasses import dataclass

import numpy as np

from pyedge.errors import InputError

SETTLING_SECONDS = 2.0  # after a cue, in which attention counts as unknown


@dataclass(frozen=True)
class Cues:
    """Each talker in turn, for `every` seconds of sound."""

    talkers: int
    every: float = 60.0

    def __post_init__(self) -> None:
        if not self.every > 2 * SETTLING_SECONDS:
            raise InputError(f"cues every {self.every:g} s leave no time to attend; give over 4 s")

    def talker(self, times: np.ndarray) -> np.ndarray:
        return (np.maximum(times, 0) // self.every % self.talkers + 1).astype(np.int8)

    def labels(self, times: np.ndarray) -> np.ndarray:
        return np.where(times % self.every >= SETTLING_SECONDS, self.talker(times), 0)
