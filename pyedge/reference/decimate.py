"""Third-order CIC decimation: three moving averages, read once per frame."""

import numpy as np


def impulse_response(factor: int) -> np.ndarray:
    """(3 × factor,) with unit gain at DC."""
    average = np.full(factor, 1 / factor)
    return np.r_[np.convolve(np.convolve(average, average), average), 0, 0]


def decimate(samples: np.ndarray, factor: int) -> np.ndarray:
    """(samples, signals) to (frames, signals), starting from zeros."""
    frames = len(samples) // factor
    blocks = samples[: frames * factor].reshape(frames, factor, samples.shape[1])
    output = np.zeros((frames, samples.shape[1]))
    for age, taps in enumerate(impulse_response(factor).reshape(3, factor)):
        output[age:] += np.einsum("j,fjs->fs", taps[::-1], blocks[: max(frames - age, 0)])
    return output
