"""The alpha rhythm, which grows on the side that a listener attends to and shrinks on the other."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from pyedge.arguments.arrays import LEFT, RIGHT

BAND, MICROVOLTS = (8.0, 12.0), 6.0


def alpha_rhythm(
    channels: Sequence[str], lean: np.ndarray, fs: float, rng: np.random.Generator
) -> np.ndarray:
    """(samples, channels) µV from a source at each ear, for channels named L1, R1, and so on.

    lean: (samples,) the share by which the right source is larger, and the left one smaller
    """
    sections = signal.butter(2, BAND, "bandpass", fs=fs, output="sos")
    sources = signal.sosfilt(sections, rng.standard_normal((len(lean), 2)), axis=0)
    sources *= MICROVOLTS / sources.std(axis=0) * (1 + np.outer(lean, [LEFT, RIGHT]))
    return np.asarray(sources[:, [int(name.startswith("R")) for name in channels]])
