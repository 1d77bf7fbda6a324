"""Text files of the OpenBCI GUI, of every generation, with or without their header."""

import re
from collections.abc import Sequence

import numpy as np

from pyedge.acquisition.counters import DAISY, Counter, recognise
from pyedge.acquisition.daisy import BANK, wrong_banks
from pyedge.acquisition.events import trigger_events
from pyedge.acquisition.restore import restore_counted, unix_seconds, warn_of_no_clock
from pyedge.acquisition.timebase import nominal_rate
from pyedge.arguments.arrays import MIN_FS
from pyedge.errors import InputError, warn
from pyedge.formats.readers import Options
from pyedge.formats.table import Layout, Table, find_layout, read_table, sample_rows
from pyedge.formats.table.layout import is_mostly_numeric
from pyedge.formats.text import Text
from pyedge.recording import Event, Recording

_CHANNELS = (4, 8, 16)
_OLD_GANGLION = Counter(1, 201)  # as the GUI numbered its samples before it used BrainFlow
_LARGEST_G = 16
# BrainFlow's rows after a Cyton's EEG: acceleration, the packet's last byte, and its six spare
# bytes, which hold the digital pins when that byte is 0xC1.
_LAST_BYTE, _PINS = 3, {4: "D11", 5: "D12", 6: "D13", 7: "D17", 9: "D18"}
_OTHER_ROWS = {4: 8, 8: 13, 16: 13}  # between the EEG and the time, by the number of channels


def is_gui_file(lines: Sequence[str]) -> bool:
    return next(filter(None, lines), "").lstrip('"').startswith(("%OpenBCI", "%OBCI"))


def is_bare_gui_file(lines: Sequence[str], layout: Layout) -> bool:
    """Whether a table without a header has the GUI's counter, EEG, acceleration and time."""
    rows = sample_rows(lines, layout)
    if (
        any(layout.header)
        or len(rows) < 2
        or not (recognise(rows[:, 0]) and rows[:, 0].max() < 256)
    ):
        return False
    first = lines[layout.first_line - 1]
    cells = layout.row(layout.first_line, first) or []
    timed = [c for c, cell in enumerate(cells[: rows.shape[1]]) if ":" in cell or rows[0, c] > 1e9]
    spare = min(timed, default=rows.shape[1]) - 1
    if spare - 3 in _CHANNELS:
        return bool((np.abs(rows[:, spare - 2 : spare + 1]) <= _LARGEST_G).all())
    if any(spare == count + others for count, others in _OTHER_ROWS.items()):
        return ":" in cells[-1]
    return spare in _CHANNELS and (", " in first or ":" in first)


def read_gui(text: Text, options: Options) -> Recording:
    name = str(text.path)
    header = " ".join(line for line in text.head[:20] if line.lstrip('"').startswith("%"))
    # Column names and comments are blanked, and so is the row of zeros that one release wrote.
    rows = [line if _is_sample(line) else "" for line in text.head]
    if not any(rows):
        raise InputError("it holds no samples")
    table = read_table(text, find_layout(rows), is_log=True)
    if table.values.shape[1] >= 15 and not (sampled := np.asarray(table.values.any(axis=1))).all():
        table.keep_rows(sampled)

    width = table.values.shape[1]
    stamps = [c for c in range(2, width) if c not in table.clocks and table.values[0, c] > 1e9]
    spare = min([*stamps, *table.clocks, width]) - 1
    channels = _channels(header, spare, table)
    counts = table.numbers([0], required=True)[:, 0]
    times = _times(table, stamps)
    stated = re.search(r"Sample Rate = (\d+(\.\d+)?)", header)
    fs = options.fs or (float(stated[1]) if stated else _rate(times, counts, channels, name))

    events = pin_events(table.values[:, 1 + channels : 1 + spare], fs)
    if stamps and stamps[-1] + 1 < width and stamps[-1] + 1 not in table.clocks:
        events += trigger_events(table.numbers([stamps[-1] + 1])[:, 0], fs)
    came = Recording(
        table.take(range(1, 1 + channels)),
        fs,
        events=events,
        name=name,
        amplifier="ganglion" if channels == 4 else "cyton",
    )
    expected = _OLD_GANGLION if channels == 4 and spare < 8 else None
    return checked_cyton(restore_counted(came, counts, times, expected, is_told=bool(options.fs)))


def _is_sample(line: str) -> bool:
    cells = [cell.strip(' "') for cell in re.split("[,;\t]", line)]
    return (
        not cells[0].startswith("%") and is_mostly_numeric(cells) and bool(re.search("[1-9]", line))
    )


def pin_events(others: np.ndarray, fs: float) -> list[Event]:
    """The rises of a Cyton's digital pins, from BrainFlow's rows between the EEG and the time."""
    if others.shape[1] != _OTHER_ROWS[BANK] or not (others[:, _LAST_BYTE] == 0xC1).all():
        return []
    if others[:, min(_PINS) : max(_PINS) + 1].max() > 1:  # analog readings have that byte too
        return []
    rises = {
        pin: np.flatnonzero(np.diff(others[:, row] > 0, prepend=True) & (others[:, row] > 0))
        for row, pin in _PINS.items()
    }
    return [Event(row / fs, pin) for pin, rows in rises.items() for row in rows.tolist()]


def checked_cyton(recording: Recording) -> Recording:
    """The recording, after warning of what an OpenBCI board's file can hide."""
    if fault := wrong_banks(recording.eeg, recording.fs):
        warn(f"{recording.name}: {fault}; the run was recorded as the wrong board")
    warn_of_no_clock(recording)
    return recording


def assumed_rate(name: str, board: str = "Cyton", fs: float = 250.0) -> float:
    warn(f"{name}: it states no sample rate; assuming a {board}'s {fs:g} Hz (--fs gives another)")
    return fs


def _channels(header: str, spare: int, table: Table) -> int:
    """Of the `spare` columns between counter and time, how many are EEG."""
    if stated := re.search(r"Number of channels = (\d+)", header):
        channels = int(stated[1])
    else:
        as_brainflow = (count for count, others in _OTHER_ROWS.items() if count + others == spare)
        channels = next(as_brainflow, max((n for n in _CHANNELS if n <= spare), default=0))
    if not 0 < channels <= spare:
        raise InputError(f"line {table.lines[0]} has too few columns for an OpenBCI file")
    return channels


def _times(table: Table, stamps: list[int]) -> np.ndarray | None:
    if stamps:
        return unix_seconds(table.numbers(stamps[-1:], required=True)[:, 0])
    if table.clocks:  # such as 12:00:53.329, which may pass midnight
        times = table.numbers([max(table.clocks)], required=True)[:, 0]
        return np.unwrap(times, period=86_400)
    return None


def _rate(times: np.ndarray | None, counts: np.ndarray, channels: int, name: str) -> float:
    if times is not None and np.ptp(times) > 0 and (fs := nominal_rate(times) or 0) >= MIN_FS:
        return fs
    if channels == 4:
        return assumed_rate(name, "Ganglion", 200.0)
    return assumed_rate(name, "Daisy", 125.0) if recognise(counts) == DAISY else assumed_rate(name)
