"""Text files of the OpenBCI GUI (every generation), of its SD card, and of BrainFlow."""

import re
from collections.abc import Sequence

import numpy as np

from pyedge.acquisition.restore import restore, unix_seconds
from pyedge.errors import InputError, warn
from pyedge.recording import MICROVOLTS_PER_COUNT, Recording

_SD_ROW = re.compile(
    r"[0-9A-F]{2}((?:,[0-9A-F]{6}){16}|(?:,[0-9A-F]{6}){8})(?:,[0-9A-F]{4})*,?", re.I
)
# BrainFlow's rows, by their number: EEG channels, and rate. Time is always the last but one.
_BRAINFLOW = {24: (8, 250.0), 32: (16, 125.0), 15: (4, 200.0)}


def is_gui_file(lines: Sequence[str]) -> bool:
    return lines[0].lstrip('"').startswith(("%OpenBCI", "%OBCI"))


def is_sd_file(lines: Sequence[str]) -> bool:
    return any(_SD_ROW.fullmatch(line.strip()) for line in lines[:20])


def is_brainflow_file(lines: Sequence[str]) -> bool:
    cells = lines[0].split("\t")
    numeric = all(re.fullmatch(r"-?\d+(\.\d*)?(e[+-]?\d+)?", cell.strip()) for cell in cells)
    return numeric and len(cells) in _BRAINFLOW and float(cells[0]) in range(256)


def read_gui(lines: Sequence[str], name: str, fs: float | None) -> Recording:
    header = " ".join(line for line in lines[:20] if line.startswith("%"))
    rows = [
        (n, line.rstrip(", \t").split(","))
        for n, line in enumerate(lines, 1)
        if re.match(r"\s*\d", line)
    ]
    # One release wrote a row of zeros in place of the column names.
    rows = [(n, cells) for n, cells in rows if len(cells) < 15 or "".join(cells).strip("0. ")]
    if not rows:
        raise InputError("it holds no samples")

    first = rows[0][1]
    numeric = [column for column, cell in enumerate(first) if ":" not in cell]
    values = _numbers(rows, numeric, name)
    stamps = [column for column in range(5, len(numeric)) if values[0, column] > 1e9]
    stated = re.search(r"Number of channels = (\d+)", header)
    spare = len(numeric) - 1 - len(stamps)  # EEG, and perhaps three of the accelerometer
    channels = int(stated[1]) if stated else max((n for n in (4, 8, 16) if n <= spare), default=0)
    if not 0 < channels <= spare:
        raise InputError(f"line {rows[0][0]} has too few columns for an OpenBCI file")

    rate = re.search(r"Sample Rate = (\d+(\.\d+)?)", header)
    fs = fs or (float(rate[1]) if rate else _assumed_rate(name))
    times = unix_seconds(values[:, stamps[-1]]) if stamps else _clock_times(rows)
    eeg, measured = restore(values[:, 1 : 1 + channels], fs, values[:, 0], times, name)
    return Recording(eeg, fs, measured_fs=measured, name=name)


def read_brainflow(lines: Sequence[str], name: str, fs: float | None) -> Recording:
    values = brainflow_rows(lines, name)
    channels, rate = _BRAINFLOW[values.shape[1]]
    if channels == 16 and (np.diff(values[:, 0]) == 1).sum() > len(values) / 2:
        rate = 250.0  # the synthetic board has a Daisy's rows, but counts in ones
    eeg, measured = restore(
        values[:, 1 : 1 + channels], fs or rate, values[:, 0], unix_seconds(values[:, -2]), name
    )
    return Recording(eeg, fs or rate, measured_fs=measured, name=name)


def brainflow_rows(lines: Sequence[str], name: str) -> np.ndarray:
    """(samples, the board's rows) of a file in BrainFlow's own layout."""
    rows = [(n, re.split("[\t,]", line.strip())) for n, line in enumerate(lines, 1) if line.strip()]
    if not rows:
        raise InputError("it holds no samples")
    return _numbers(rows, range(len(rows[0][1])), name)


def read_sd_card(lines: Sequence[str], name: str, fs: float | None) -> Recording:
    """Hexadecimal counts at gain 24. A line after a % line is a time or a statistic."""
    rows: list[list[int]] = []
    for number, line in enumerate(lines, 1):
        if match := _SD_ROW.fullmatch(line.strip()):
            cells = [int(cell, 16) for cell in (line.strip()[:2] + match[1]).split(",")]
            if not rows or len(cells) == len(rows[0]):
                rows.append(cells)
                continue
        if (
            "," in line
            and not line.startswith("%")
            and any("," in later for later in lines[number : number + 3])
        ):
            raise InputError(f"line {number} is damaged; remove it")
    values, fs = np.array(rows), fs or _assumed_rate(name)
    counts = (values[:, 1:] ^ 2**23) - 2**23
    return Recording(
        restore(counts * MICROVOLTS_PER_COUNT, fs, values[:, 0], None, name)[0], fs, name=name
    )


def _assumed_rate(name: str) -> float:
    warn(f"{name}: it states no sample rate; assuming a Cyton's 250 Hz (--fs gives another)")
    return 250.0


def _numbers(rows: list[tuple[int, list[str]]], columns: Sequence[int], name: str) -> np.ndarray:
    """A last row that a crash cut short is dropped, in place; any other fault is named."""
    width = len(rows[0][1])
    if len(rows) > 1 and (
        len(rows[-1][1]) < width or _ends_early(rows[-2][1][-1], rows[-1][1][-1])
    ):
        warn(f"{name}: line {rows.pop()[0]} is cut short, and left out")
    values = np.empty((len(rows), len(columns)))
    for row, (number, cells) in enumerate(rows):
        try:
            if len(cells) != width:
                raise ValueError(f"it has {len(cells)} cells where {width} are expected")
            values[row] = [float(cells[column]) for column in columns]
        except ValueError as error:
            raise InputError(
                f"line {number} is damaged ({str(error)[:80]}); correct or remove it"
            ) from None
    if not np.isfinite(values).all():
        raise InputError(
            f"line {rows[np.isfinite(values).all(axis=1).argmin()][0]} holds no number"
        )
    return values


def _ends_early(above: str, last: str) -> bool:
    """Times have a fixed length, so a shorter one was being written when the file ended."""
    return (":" in above or len(above.strip()) >= 13) and len(last.strip()) < len(above.strip())


def _clock_times(rows: list[tuple[int, list[str]]]) -> np.ndarray | None:
    """Seconds from a last column such as 12:00:53.329, across midnight too."""
    try:
        parts = np.array([cells[-1].split(":") for _, cells in rows], float)
        return np.asarray(np.unwrap(parts @ [3600, 60, 1], period=86_400))
    except ValueError:
        return None
