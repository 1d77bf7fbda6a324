"""What the tables of g.tec's Unicorn leave unsaid: their rate, and at times their header."""

from dataclasses import replace

import numpy as np

from pyedge.acquisition.counters import recognise
from pyedge.formats.table import Layout, Table

_RATE = 250.0
_SENSORS = [f"EEG {n}" for n in range(1, 9)] + [
    f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"
]
_HEADERS = (
    [*_SENSORS, "Battery Level", "Counter", "Validation Indicator"],
    [*_SENSORS, "CNT", "BAT", "VALID", "DT", "STATUS"],
)
_VALIDITY = ("validationindicator", "valid")


def named(table: Table) -> Layout:
    """The table's layout, with a Unicorn's header if it has none and its columns fit one."""
    for header in _HEADERS:
        layout = replace(table.layout, header=header)
        if len(header) == len(table.layout.header) and not any(table.layout.header):
            counts, valid = (
                table.values[:, layout.find(*k)] for k in (("counter", "cnt"), _VALIDITY)
            )
            if recognise(counts) and np.isin(valid, (0, 1)).all():
                return layout
    return table.layout


def rate(layout: Layout) -> float | None:
    is_unicorn = None not in (layout.find("counter", "cnt"), layout.find(*_VALIDITY))
    return _RATE if is_unicorn and layout.find("eeg8", "exg8") is not None else None


def invalid_rows(table: Table) -> np.ndarray:
    """The rows that the recorder made up for lost ones."""
    if rate(table.layout) is None:
        return np.empty(0, int)
    return np.flatnonzero(table.values[:, table.layout.find(*_VALIDITY)] == 0)
