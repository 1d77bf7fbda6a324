"""Which channels to trust, window by window."""

import numpy as np

from pyedge.design import RAIL, RAILED_SHARE, Limits
from pyedge.track import Flags

STRIKES_TO_MASK, STRIKES_MAX = 3, 4


def judge_channels(
    limits: Limits, level: np.ndarray, activity: np.ndarray, clipped: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Window flags, and the (windows, channels) mask in force during each window.

    The arguments are (windows, channels): the last decimated value, the mean absolute change,
    and whether any frame clipped.
    """
    used = limits.flat > 0
    lifeless = used & ((np.abs(level) >= RAILED_SHARE * RAIL) | (activity < limits.flat))
    noisy = used & (clipped | (activity > limits.noisy))
    faulty = lifeless | noisy

    masked = np.zeros((len(level) + 1, len(used)), bool)
    strikes = np.zeros(len(used), int)
    for window, faults in enumerate(faulty.sum(axis=1).tolist()):
        if faults == 0 and not strikes.any():
            continue
        if faults <= limits.max_bad:  # otherwise the cause is not the channels'
            strikes = np.clip(strikes + np.where(noisy[window], 2, -1), 0, STRIKES_MAX)
            strikes[lifeless[window]] = STRIKES_MAX
        masked[window + 1] = (strikes >= STRIKES_TO_MASK) | (masked[window] & (strikes > 0))
    masked = masked[:-1]

    flags = (
        int(Flags.MASKED) * masked.any(axis=1)
        + int(Flags.ARTEFACT) * (noisy & ~masked).any(axis=1)
        + int(Flags.DEAD) * ((faulty | masked).sum(axis=1) > limits.max_bad)
    )
    return flags, masked
