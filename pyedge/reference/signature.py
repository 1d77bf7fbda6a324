"""Each talker's mean direction in each bin, and the contrast that tells the two apart."""

import numpy as np

from pyedge.reference.locate import CLOSE, Scene
from pyedge.reference.transform import BINS, FRAME

MOST_LESSONS, SOFTNESS = 128, 800 / 4096


def guess(place: int) -> np.ndarray:
    """(bins, 3) of a pure delay, or of one microphone alone."""
    if abs(place) == CLOSE:
        return np.tile([-np.sign(place), 0.0, 0.0], (BINS, 1))
    phases = -2 * np.pi * np.arange(BINS) * place / FRAME
    return np.c_[np.zeros(BINS), np.cos(phases), np.sin(phases)]


def _shrunk(vectors: np.ndarray, softness: float) -> np.ndarray:
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=-1, keepdims=True) + softness))


class Signatures:
    def __init__(self) -> None:
        self.contrast = np.zeros((BINS, 3))
        self._means, self._lessons = np.zeros((2, BINS, 3)), [1, 1]
        self._places: tuple[int, int] | None = None
        self._looks = 0

    def learn(self, scene: Scene, directions: np.ndarray) -> None:
        if scene.known < 2:
            return
        for talker, place in enumerate(scene.places):
            if self._places is None or abs(place - self._places[talker]) > 1:
                self._means[talker], self._lessons[talker] = guess(place), 1
            if scene.clear == talker + 1:
                self._lessons[talker] = min(self._lessons[talker] + 1, MOST_LESSONS)
                self._means[talker] += (directions - self._means[talker]) / self._lessons[talker]
        self._places = scene.places

        # A third of the bins are renewed at each look.
        renewed = np.arange(BINS) // (BINS // 3) == self._looks % 3
        first, second = _shrunk(self._means[:, renewed], 2**-10)
        self.contrast[renewed] = _shrunk(first - second, SOFTNESS)
        self._looks += 1
