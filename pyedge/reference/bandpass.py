"""The band-pass, less the one zero at DC that the first difference already supplied."""

import numpy as np
from scipy import signal


def bandpass(changes: np.ndarray, sections: np.ndarray) -> np.ndarray:
    """(frames, signals), from rest."""
    return np.asarray(signal.sosfilt(sections, changes, axis=0))
