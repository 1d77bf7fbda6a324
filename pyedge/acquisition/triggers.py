"""Events from a channel of markers or triggers."""

import numpy as np

from pyedge.recording import Event

_IDLE_SHARE = 0.9  # of the time, for a level other than zero to count as no event


def idle_bytes(values: np.ndarray) -> int:
    """What the bytes above the lowest add, if they are all ones throughout, as when unwired."""
    if len(values) == 0 or -1 < values[0] < 0xFF00 or (values % 1).any() or np.ptp(values) >= 2**32:
        return 0
    ones = int(np.bitwise_and.reduce(np.clip(values, -(2**62), 2**62).astype(np.int64)))
    masks = (0xFF00, 0xFF0000, 0xFF000000, -(2**32))  # the last is a negative number's sign
    found = sum(mask for mask in masks if ones & mask == mask)
    return (
        found if found > 0 or ((values - found < 2**16).all() and np.median(values) == found) else 0
    )


def trigger_events(values: np.ndarray, fs: float) -> list[Event]:
    """An event wherever (samples,) values change to a code, which is its label.

    Zero is no code, and neither is the level at which a port with pull-ups rests.
    """
    values = np.nan_to_num(values)
    values = values - idle_bytes(values)
    idle = 0.0
    if values.all():
        usual = float(np.median(values))
        idle = usual if (values == usual).mean() >= _IDLE_SHARE else idle
    rows = np.flatnonzero((np.diff(values, prepend=idle) != 0) & (values != idle))
    if len(rows) > max(len(values) / 4, 100):  # a signal, and no codes
        return []
    return [Event(row / fs, f"{values[row]:.15g}") for row in rows.tolist()]
