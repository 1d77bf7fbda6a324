"""Bursts above the decimator's band, such as a jaw clench."""

import numpy as np

from pyedge.design import Limits, Timing

PROBE_LIMIT = 2.0**29


def probe(counts: np.ndarray, taps: np.ndarray, channels: int, first_frame: int = 0) -> np.ndarray:
    """(frames,) magnitude of the filter's output, on each channel in turn."""
    frames = np.arange(len(counts) // len(taps))
    blocks = counts[: len(frames) * len(taps)].reshape(len(frames), len(taps), -1)
    samples = blocks[frames, :, (first_frame + frames) % channels]
    return np.minimum(np.abs(samples @ taps.astype(np.float64)), PROBE_LIMIT)


def find_bursts(
    probes: np.ndarray, masked: np.ndarray, timing: Timing, limits: Limits
) -> np.ndarray:
    """(windows,) whether the level is above the floor and four times a slow baseline."""
    channel = timing.by_window(np.arange(len(probes)) % masked.shape[1])
    heard = ~np.take_along_axis(masked, channel, axis=1)
    levels = (timing.by_window(probes) * heard).mean(axis=1).tolist()

    bursts = np.zeros(len(levels), bool)
    baseline = levels[0] if levels else 0.0
    for window, level in enumerate(levels):
        bursts[window] = level > limits.muscle_floor and level > 4 * baseline
        baseline += min((level - baseline) / 4, baseline / 8 + limits.muscle_floor / 64)
    return bursts
