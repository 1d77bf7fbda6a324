"""What a Cyton writes to its SD card: a counter and hexadecimal counts at gain 24.

A line that starts with % names the hexadecimal number on the next. `%START AT` and `%STOP AT`
give the board's milliseconds when streaming stopped and started. The firmware has those two
names the wrong way round, so only their order is used. A footer follows once the file is full.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from pyedge.acquisition.counters import BYTE, recognise
from pyedge.acquisition.rates import rounded_rate
from pyedge.acquisition.restore import restore, warn_of_no_clock
from pyedge.acquisition.timebase import place
from pyedge.arguments.arrays import checked_rate
from pyedge.errors import InputError, warn
from pyedge.formats.openbci import assumed_rate
from pyedge.formats.readers import Options
from pyedge.formats.text import Text
from pyedge.recording import MICROVOLTS_PER_COUNT, Recording

_ROW = re.compile(
    r"^ *([0-9A-F]{2}(?:,[0-9A-F]{6}){8}(?:(?:,[0-9A-F]{6}){8})?)(?:,[0-9A-F]{4})*,? *$",
    re.I | re.M,
)
_NUMBER = re.compile(r"(?:[0-9A-F]{8},)?([0-9A-F]{1,8})", re.I)


@dataclass
class _Notes:
    """All that is no sample: each number with the name above it and the rows before it."""

    numbers: list[tuple[str, int, int]] = field(default_factory=list)
    name: str = ""
    damaged: int | None = None  # a line that is only a fault if samples follow it

    def take(self, number: int, line: str, rows: int) -> None:
        if line.startswith("%"):
            self.name = line[1:].casefold()
        elif self.name and (match := _NUMBER.fullmatch(line)):
            self.numbers.append((self.name, rows, int(match[1], 16)))
        elif "," in line:
            self.damaged = self.damaged or number

    def named(self, *starts: str) -> list[tuple[int, int]]:
        return [(rows, value) for name, rows, value in self.numbers if name.startswith(starts)]


def is_sd_file(lines: Sequence[str]) -> bool:
    return any(_ROW.match(line) for line in lines[:20])


def read_sd_card(text: Text, options: Options) -> Recording:
    name, notes = str(text.path), _Notes()
    packed = _packed_rows(text, notes)
    counts = packed[:, 0].astype(np.int64)
    eeg = packed[:, 1::3].view(np.int8).astype(np.float64)
    for byte in (2, 3):
        eeg *= 256
        eeg += packed[:, byte::3]
    eeg *= MICROVOLTS_PER_COUNT

    stamps = notes.named("start at", "stop at")
    fs = checked_rate(options.fs or _rate(notes, stamps) or assumed_rate(name))
    pauses: dict[int, int] = {}
    for (row, earlier), (same_row, later) in pairwise(stamps):
        if row == same_row and 0 < row < len(eeg) and later >= earlier:
            pauses[row] = pauses.get(row, 0) + round((later - earlier) / 1000 * fs)
    timeline = place(len(eeg), fs, recognise(counts, BYTE), counts).with_pauses(pauses)
    recording = restore(Recording(eeg, fs, name=name, amplifier="cyton"), timeline)

    # The firmware has no queue, and its counter counts only the samples that it got to.
    if missed := sum(max(int(write * 1e-6 * fs) - 1, 0) for _, write in notes.named("block")):
        warn(
            f"{name}: the card was too slow at times, and about {missed} samples were skipped "
            f"unmarked; later times may be early by {missed / fs:.2g} s"
        )
    warn_of_no_clock(recording)
    return recording


def _packed_rows(text: Text, notes: _Notes) -> np.ndarray:
    """(rows, 1 + 3 × channels) bytes."""
    parts: list[bytes] = []
    rows, number = 0, 1
    length = len(next(match[1] for line in text.head if (match := _ROW.match(line))))
    for piece in text.pieces():
        found, lines = _ROW.findall(piece), piece.count("\n")
        if notes.damaged or len(found) != lines or set(map(len, found)) != {length}:
            found = []
            for n, line in enumerate(piece.split("\n"), number):
                if not (match := _ROW.match(line)) or len(match[1]) != length:
                    notes.take(n, line.strip(), rows + len(found))
                elif notes.damaged:
                    raise InputError(f"line {notes.damaged} is damaged; remove it")
                else:
                    found.append(match[1])
        parts.append(bytes.fromhex("".join(found).replace(",", "")))
        rows, number = rows + len(found), number + lines
    return np.frombuffer(b"".join(parts), np.uint8).reshape(rows, -1)


def _rate(notes: _Notes, stamps: list[tuple[int, int]]) -> float | None:
    """From the footer, or else from the stamps around the longest run."""
    if stated := notes.named("samplingfreq"):
        return stated[0][1]
    runs = [
        (end - start, (later - earlier) / 1000)
        for (start, earlier), (end, later) in pairwise(stamps)
    ]
    rows, seconds = max(runs, default=(0, 0.0))
    return rounded_rate(rows / seconds, seconds, exact=False) if rows and seconds >= 2 else None
