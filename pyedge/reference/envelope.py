"""The device's speech envelope: four bands, rectified, averaged per row and compressed."""

import numpy as np
from scipy import signal

EDGES_HZ = (150, 400, 900, 1900, 4000)
POWER = 0.6
UNIT = 8**POWER * np.exp(-5) * 2**16  # the core's output for a mean magnitude of one


def envelope(audio: np.ndarray, audio_rate: int, fs: float) -> np.ndarray:
    """(samples,) audio on the 16-bit scale to (rows,) values on the core's scale."""
    lows = []
    for edge in EDGES_HZ:
        keep = np.exp(-2 * np.pi * edge / audio_rate)
        lows.append(signal.lfilter([(1 - keep) ** 2], [1, -2 * keep, keep**2], audio))
    magnitudes = np.abs(np.diff(lows, axis=0))

    millihertz = round(fs * 1000)
    rows = len(audio) * millihertz // (audio_rate * 1000)
    bounds = -(-np.arange(rows + 1) * audio_rate * 1000 // millihertz)
    sums = np.add.reduceat(magnitudes[:, : bounds[-1]], bounds[:-1], axis=1)
    return np.asarray(UNIT * ((sums / np.diff(bounds)) ** POWER).sum(axis=0))
