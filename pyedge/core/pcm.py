"""Sound on the core's 16-bit scale."""

import numpy as np


def to_pcm(audio: np.ndarray) -> np.ndarray:
    """From values within ±1. Sound that is on that scale already stays as it is."""
    if audio.dtype != np.int16:
        audio = np.clip(np.rint(audio * 2**15), -(2**15), 2**15 - 1)
    return np.ascontiguousarray(audio, np.int16)
