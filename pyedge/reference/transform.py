"""Frames of 64 samples that overlap by half, under a sine window on the way in and out."""

import numpy as np

HOP, FRAME, BINS = 32, 64, 33
WINDOW = np.sin(np.pi * (np.arange(FRAME) + 0.5) / FRAME)[:, None]


def analyse(hops: np.ndarray) -> np.ndarray:
    """(hops, 32, signals) to (hops, bins, signals). A frame ends with its hop."""
    before = np.concatenate([np.zeros_like(hops[:1]), hops[:-1]])
    return np.fft.rfft(np.concatenate([before, hops], axis=1) * WINDOW, axis=1)


def synthesise(spectra: np.ndarray) -> np.ndarray:
    """Undoes `analyse`, a hop late."""
    frames = np.fft.irfft(spectra, axis=1) * WINDOW
    frames[1:, :HOP] += frames[:-1, HOP:]
    return np.asarray(frames[:, :HOP])
