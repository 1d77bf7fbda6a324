"""DC removal by first difference."""

import numpy as np

SETTLING_FRAMES = 3  # until two decimated frames in a row are whole


def remove_dc(frames: np.ndarray) -> np.ndarray:
    """(frames, signals) changes, which are zero while the decimator starts up."""
    changes = np.zeros_like(frames)
    start = SETTLING_FRAMES
    np.subtract(frames[start:], frames[start - 1 : -1], out=changes[start:])
    return changes


def drop_clipped(
    changes: np.ndarray, full_scale: np.ndarray, ties: np.ndarray | None = None
) -> np.ndarray:
    """Zero, in place, the changes that do not fit 16 bits. Returns where they were.

    Within rounding of full scale, keeping a frame and dropping it are both right. There, and
    only there, `ties` says which to drop, so that a comparison can follow the core's choice.
    """
    clipped = (changes >= full_scale) | (changes < -full_scale)
    if ties is not None:
        clipped = np.where(np.abs(np.abs(changes) / full_scale - 1) < 2**-13, ties, clipped)
    np.copyto(changes, 0, where=clipped)
    return clipped
