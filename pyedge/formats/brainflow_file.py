"""Files in BrainFlow's own layout: a board's rows with no header, whatever the delimiter."""

from collections.abc import Callable, Sequence

import numpy as np

from pyedge.acquisition.boards import BOARDS, BoardKind, warn_of_its_driver
from pyedge.acquisition.counters import recognise
from pyedge.acquisition.events import trigger_events
from pyedge.acquisition.restore import restore_counted, unix_seconds
from pyedge.acquisition.timebase import nominal_rate
from pyedge.arguments.arrays import MAX_FS, MIN_FS
from pyedge.errors import warn
from pyedge.formats.csv_recording import marks_of
from pyedge.formats.openbci import checked_cyton, pin_events
from pyedge.formats.readers import Options
from pyedge.formats.table import Layout, Table, find_layout, read_table, sample_rows
from pyedge.formats.text import Text
from pyedge.recording import Event, Recording

_MOST_ADDED = 3  # columns
_UNTIMED = ("cyton", "cyton-daisy", "synthetic", "ganglion")  # known even if their time is zero


def boards_that_fit(lines: Sequence[str], layout: Layout) -> tuple[list[str], int]:
    """The boards that could have written a table, by its width, counter, time and markers; and
    the column of their first row, since people add columns of their own at either end."""
    table = sample_rows(lines, layout)
    numbers = [name for name in layout.header if name.isdecimal()]
    is_bare = sum(map(bool, layout.header)) - len(numbers) <= _MOST_ADDED * (len(numbers) > 8)
    if not is_bare or len(table) == 0:
        return [], 0

    def fits(name: str, kind: BoardKind, rows: np.ndarray, is_whole: bool) -> bool:
        counts, times = rows[:, kind.counter_row], rows[:, kind.time_row]
        # A few damaged cells must not hide the layout; reading the rows will name them.
        if ((counts >= 0) & (counts % 1 == 0)).mean() < 0.9:
            return False
        if (times > 1e9).mean() >= 0.9:
            return bool((np.nan_to_num(rows[:, kind.marker_row], nan=256) >= 256).mean() < 0.5)
        is_counted = layout.delimiter == "\t" or recognise(counts) is not None
        return (
            is_whole
            and name in _UNTIMED
            and is_counted
            and counts.max() < 256
            and np.diff(times).min(initial=0) >= 0
        )

    index = int(layout.names[:1] == [""])  # pandas writes its own before the board's rows
    counted = [
        (added, first)
        for added in range(_MOST_ADDED + 1)
        for first in range(index, index + added + 1)
        if first < table.shape[1] and recognise(table[:, first])
    ]
    for added, first in [*counted, (0, index)]:
        rows = table[:, first : table.shape[1] - added + first - index]
        widths = ((name, kind) for name, kind in BOARDS.items() if kind.rows == rows.shape[1])
        if found := [name for name, kind in widths if fits(name, kind, rows, not added)]:
            return found, first
    return [], 0


def brainflow_rows(text: Text) -> np.ndarray:
    """(samples, the board's rows) of a file, as BrainFlow's playback board would read it."""
    layout = find_layout(text.head)
    return read_table(text, layout, is_log=True).numbers(range(len(layout.header)), required=True)


def read_brainflow(
    text: Text, layout: Layout, boards: list[str], first: int, options: Options
) -> Recording:
    name, table = str(text.path), read_table(text, layout, is_log=True)
    kind = BOARDS[boards[0]]
    counts, stamps = table.numbers(
        [first + kind.counter_row, first + kind.time_row], required=True
    ).T
    times = unix_seconds(stamps)
    measured = nominal_rate(times) if np.ptp(times) > 0 else None
    board = _likeliest(boards, counts, measured, name)

    kind = BOARDS[board]
    warn_of_its_driver(board)
    # A short file's times say too little to overrule the board's usual rate.
    is_other = measured and np.ptp(times) > 2 and abs(measured / kind.fs - 1) > 0.05
    fs = options.fs or (
        measured if measured and is_other and MIN_FS <= measured <= MAX_FS else kind.fs
    )
    rows = table.values[:, first:]
    # BrainAlive's driver writes a byte of each packet where others have their markers.
    marked = [] if board == "brainalive" else [kind.marker_row, kind.trigger]
    events = [e for row in marked if row is not None for e in trigger_events(rows[:, row], fs)]
    is_cyton = board.startswith("cyton")
    events += pin_events(rows[:, kind.eeg_rows.stop : kind.time_row], fs) if is_cyton else []
    events += _added_events(table, first, kind.rows, fs)
    del rows

    eeg = table.take([first + row for row in kind.eeg_rows])
    eeg *= kind.microvolts
    came = Recording(eeg, fs, events=events, name=name, amplifier=board)
    recording = restore_counted(
        came, counts if kind.counter else None, times, kind.counter, is_told=True
    )
    return checked_cyton(recording) if is_cyton else recording


def _added_events(table: Table, first: int, rows: int, fs: float) -> list[Event]:
    """Those of the columns that someone has added to a board's rows."""
    layout = table.layout
    added = [c for c in range(len(layout.header)) if not first <= c < first + rows]
    added = added[layout.names[:1] == [""] :]
    if added:
        names = ", ".join(layout.header[c] or f"column {c + 1}" for c in added)
        warn(f"{table.text.path}: {names} is no part of BrainFlow's layout, and no EEG")
    return [Event(row / fs, word) for column in added for row, word in marks_of(table, column)]


def _likeliest(boards: list[str], counts: np.ndarray, rate: float | None, source: str) -> str:
    """Boards of one width differ in their rates and counters."""
    seen = recognise(counts)

    def narrow(fits: Callable[[BoardKind], object]) -> None:
        boards[:] = [board for board in boards if fits(BOARDS[board])] or boards

    if seen:
        narrow(
            lambda k: (
                (k.counter.step, k.counter.samples) == (seen.step, seen.samples)
                if k.counter
                else seen.samples == 1
            )
        )
        narrow(
            lambda k: (
                (k.counter.modulus if k.counter else 2**32) > counts.max() or k.counter == seen
            )
        )
        narrow(lambda k: np.diff(counts).min() >= 0 or (k.counter and k.counter.modulus <= 2**16))
    else:
        narrow(lambda k: k.counter is None)
    narrow(lambda k: rate and abs(rate / k.fs - 1) < 0.015)

    widest = max(boards, key=lambda board: BOARDS[board].channels)
    fewest = min(boards, key=lambda board: BOARDS[board].channels)
    if BOARDS[widest].channels > BOARDS[fewest].channels:
        warn(
            f"{source}: its layout fits more than one of BrainFlow's boards. It is read as "
            f"{widest}; if it is from {fewest}, give --channels 1-{BOARDS[fewest].channels}"
        )
    return widest
