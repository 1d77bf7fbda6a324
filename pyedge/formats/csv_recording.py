"""A recording as a plain table: a column per channel, and optionally time, envelopes and labels."""

from dataclasses import replace

import numpy as np

from pyedge.acquisition.counters import telling_counts
from pyedge.acquisition.events import trigger_events
from pyedge.acquisition.rates import rough_rate
from pyedge.acquisition.restore import restore_counted, unix_seconds
from pyedge.acquisition.timebase import nominal_rate
from pyedge.arguments.arrays import (
    MAX_FS,
    MAX_TALKERS,
    MIN_FS,
    checked_rate,
    warn_if_counted_from_zero,
)
from pyedge.errors import InputError
from pyedge.formats import channels, unicorn
from pyedge.formats.channels import CLOCK, COUNTER, EEG, MARKERS, Signal
from pyedge.formats.labels import talker_column
from pyedge.formats.readers import Options
from pyedge.formats.table import Layout, Table, key, read_table
from pyedge.formats.text import Text
from pyedge.formats.unsigned import restore_signs
from pyedge.recording import Event, Recording

_TIME = ("times", "time", "timems", "timestamp", "timestamps", "t", "seconds")
# Columns that have never had a number among the channels, so that `--channels 1` stays the same.
_UNNUMBERED = ("", "index", "sample", "sampleindex", "marker", "markers", "trigger", "unnamed0")
_LONGEST_STEP_BACK = 1.0  # seconds; more is no jitter, but rows out of order or a second run
_AGREEMENT = 0.05  # with the stated rate, for a clock's unit to be told from it


def read_csv(text: Text, layout: Layout, options: Options) -> Recording:
    name, talkers = str(text.path), layout.numbered("envelope", "env")
    table = read_table(text, layout)
    table.layout = layout = unicorn.named(table)
    time, label = layout.find(*_TIME), layout.find("attended")

    columns = _signal_columns(table, {time, label, *talkers})
    signals = [channels.from_heading(layout.header[column]) for column in columns]
    kinds = _kinds(table, columns, signals)
    chosen = channels.choose(signals, kinds, options, name)

    def others(kind: str) -> list[int]:
        return [c for n, c in enumerate(columns) if kinds[n] == kind and n not in chosen]

    eeg = [columns[n] for n in chosen]
    table.require_numbers(eeg)
    stated = options.fs or unicorn.rate(layout)
    if time is None:
        time = next((c for c in others(CLOCK) if _tells_the_time(table, c, stated)), None)
    marks = [
        mark for column in _telling(layout, others(MARKERS)) for mark in marks_of(table, column)
    ]
    if time is not None and marks:
        marks = _without_rows_of_marks(table, eeg, marks)

    times = None if time is None else _times(table, time, stated)
    fs = stated or _rate(times)
    counts = telling_counts(table.values[:, c] for c in others(COUNTER) if c not in table.is_word)
    envelopes = table.numbers(talkers)
    labels = None if label is None else talker_column(table, label, len(talkers) or MAX_TALKERS)
    warn_if_counted_from_zero([] if labels is None else [labels], len(talkers), name)
    invalid = unicorn.invalid_rows(table)

    values = table.take(eeg)
    values *= [signals[n].microvolts for n in chosen]
    values[invalid] = np.nan
    names = [signals[n].name for n in chosen] if any(layout.header) else None
    events = [Event(row / fs, mark) for row, mark in marks]
    rows = Recording(values, fs, envelopes, labels, names, events=events, name=name)
    if names is None and options.channels is not None:
        rows = replace(rows, channels=[f"ch{n + 1}" for n in chosen])
    return restore_counted(rows, counts, times, is_told=bool(options.fs))


def _signal_columns(table: Table, taken: set[int | None]) -> list[int]:
    """All but the time, envelopes and labels, in the order in which channels are numbered."""
    header = table.layout.header

    def comes_last(column: int) -> bool:
        by_name = any(header) and key(header[column]) in (*_UNNUMBERED, *_TIME)
        return by_name or table.is_text(column)

    return sorted((c for c in range(len(header)) if c not in taken), key=comes_last)


def _kinds(table: Table, columns: list[int], signals: list[Signal]) -> list[str]:
    kinds = [channels.kind_by_label(signal) for signal in signals]
    for n, column in enumerate(columns):
        if column in table.clocks and not signals[n].is_electrode:
            kinds[n] = CLOCK
        elif kinds[n] != MARKERS and table.is_text(column):
            kinds[n] = "text"
        elif kinds[n] == f"in {signals[n].unit}" and table.time_unit(column):
            kinds[n] = CLOCK
        elif any(table.layout.header) and not key(signals[n].name):
            kinds[n] = "unnamed" if column else COUNTER  # pandas gives its index no name
    numeric = {n: column for n, column in enumerate(columns) if column not in table.is_word}
    restore_signs(
        table.values, [c for n, c in numeric.items() if kinds[n] == EEG], str(table.text.path)
    )
    channels.judge_content(signals, kinds, table.values, numeric)
    return kinds


def _tells_the_time(table: Table, column: int, fs: float | None) -> bool:
    """Whether a clock's unit is plain: it is a time of day or since 1970, or fits rate or name."""
    values = table.values[:, column]
    if column in table.is_word or not np.isfinite(values).all():
        return False
    if column in table.clocks or values[0] > 1e9:
        return True
    times = _seconds(table, column, fs)
    rate, steps = rough_rate(times), np.diff(times)
    if (
        not rate
        or steps.min() < -_LONGEST_STEP_BACK
        or times[-1] - times[0] < len(times) / rate / 2
    ):
        return False
    if fs:
        return abs(rate / fs - 1) < _AGREEMENT
    is_named = channels.kind_by_label(Signal(table.layout.header[column])) == CLOCK
    return bool(is_named or table.time_unit(column)) and MIN_FS <= rate <= MAX_FS


def _seconds(table: Table, column: int, fs: float | None) -> np.ndarray:
    """Where the name gives no unit, a known rate tells milliseconds and finer from seconds."""
    times = table.seconds(column)
    if fs and not table.time_unit(column) and (rate := rough_rate(times)):
        for per_second in (1e3, 1e6, 1e9):
            if abs(rate * per_second / fs - 1) < _AGREEMENT:
                return times / per_second
    return unix_seconds(times)


def _telling(layout: Layout, columns: list[int]) -> list[int]:
    """Where one column has a marker's value, those with its number and its type add nothing."""
    keys = {column: key(layout.header[column]) for column in columns}
    if not any("value" in own for own in keys.values()):
        return columns
    return [c for c in columns if not keys[c].endswith(("index", "type", "id"))]


def marks_of(table: Table, column: int) -> list[tuple[int, str]]:
    """The row at which each marker begins, and its label."""
    if column not in table.is_word:
        return [(round(e.second), e.label) for e in trigger_events(table.values[:, column], 1)]
    rows, words = table.labels(column)
    marks = dict(zip(rows.tolist(), words, strict=True))
    return [(r, word) for r, word in marks.items() if word not in ("0", marks.get(r - 1))]


def _without_rows_of_marks(
    table: Table, eeg: list[int], marks: list[tuple[int, str]]
) -> list[tuple[int, str]]:
    """Mind Monitor gives each marker a row of its own, which is no sample."""
    rows = np.array([row for row, _ in marks])
    empty = np.isnan(table.values[:, eeg[0]])
    empty[empty] = np.isnan(table.values[empty][:, eeg]).all(axis=1)
    if not empty[rows].all() or empty.all():
        return marks
    table.keep_rows(~empty)
    before = np.cumsum(empty)[rows] - 1
    return [(row - int(gone), mark) for (row, mark), gone in zip(marks, before, strict=True)]


def _times(table: Table, column: int, fs: float | None) -> np.ndarray:
    if table.is_text(column):
        remedy = "write times in seconds or as 2026-01-05 10:00:00.004, or drop them and give --fs"
        raise table.complaint(0, column, "is no time", remedy)
    times = _seconds(table, column, fs)
    if column in table.clocks and times.max() < 86_400:
        times = np.unwrap(times, period=86_400)  # across midnight
    if (backward := np.diff(times) < -_LONGEST_STEP_BACK).any():
        remedy = "sort the rows, or split the file there"
        raise table.complaint(
            int(backward.argmax()) + 1, column, "is earlier than the time above it", remedy
        )
    return times


def _rate(times: np.ndarray | None) -> float:
    if times is None:
        raise InputError("it has no column named time_s, so its sample rate is unknown; give --fs")
    fs = nominal_rate(times)
    if fs is None:
        raise InputError("its times give no rate, since they do not move forward; give --fs")
    if fs < MIN_FS:
        remedy = "record every sample"
        if times[0] < 1e9:
            remedy += ". If the times are in milliseconds, name the column time_ms"
        raise InputError(
            f"its times give {fs:.3g} row(s) a second, which is too slow to decode, and no rate of "
            f"{MIN_FS:g} Hz or more; {remedy}"
        )
    return checked_rate(fs)
