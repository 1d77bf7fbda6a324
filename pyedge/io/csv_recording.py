"""A recording as a plain table: a column per channel, and optionally time, envelopes and labels."""

from collections.abc import Sequence

import numpy as np

from pyedge.acquisition.clock import fitted_rate
from pyedge.acquisition.restore import fill, restore, unix_seconds
from pyedge.errors import InputError, warn
from pyedge.io.labels import talker_column
from pyedge.io.table import Table, key, parse_table, split_unit
from pyedge.io.units import microvolts_per
from pyedge.recording import MAX_TALKERS, Recording, checked_rate

_TIME = ("times", "time", "timems", "timestamp", "timestamps", "t", "seconds")
_NOT_EEG = ("", "index", "sample", "sampleindex", "marker", "markers", "trigger", "unnamed0")


def read_csv(lines: Sequence[str], name: str, fs: float | None) -> Recording:
    table = parse_table(lines)
    time, label, talkers = (
        table.find(*_TIME),
        table.find("attended"),
        table.numbered("envelope", "env"),
    )
    named = any(table.header)
    channels = [
        column
        for column, title in enumerate(table.header)
        if column not in (time, label, *talkers)
        and not (named and key(title) in (*_NOT_EEG, *_TIME))
    ]
    if words := [column for column in channels if table.is_text(column)]:
        warn(f"{name}: leaving out the text in column {', '.join(str(c + 1) for c in words)}")
        channels = [column for column in channels if column not in words]
    if not channels:
        raise InputError(f"it has no EEG columns; its header is {table.heading}")
    titles = [split_unit(table.header[column]) for column in channels]
    eeg = table.numbers(channels) * [microvolts_per(unit) for _, unit in titles]
    extras = table.numbers(talkers)
    labels = None if label is None else talker_column(table, label, len(talkers) or MAX_TALKERS)

    measured = None
    if time is not None:
        times = _times(table, time)
        index = _regular_index(times)
        measured = fitted_rate(np.arange(len(times)) if index is None else index, times)
        fs = fs or _nominal(measured, index is not None)
        if index is not None and index[-1] + 1 > len(eeg):
            whole = fill(index, np.hstack([eeg, extras]), fs, name)
            eeg, extras = whole[:, : len(channels)], whole[:, len(channels) :]
            if labels is not None:
                labels = labels[np.searchsorted(index, np.arange(len(whole)), "right") - 1]
        elif index is None and not talkers and labels is None:
            eeg, measured = restore(eeg, fs, None, times, name)
    if fs is None:
        raise InputError("it has no column named time_s, so its sample rate is unknown; give --fs")
    names = [title for title, _ in titles] if named else None
    return Recording(eeg, fs, extras, labels, names, measured_fs=measured, name=name)


def _times(table: Table, column: int) -> np.ndarray:
    times = unix_seconds(table.seconds(column))
    if (np.diff(times) < 0).any():
        raise table.complaint(
            int((np.diff(times) < 0).argmax()) + 1, column, "is earlier than the time above it"
        )
    return times


def _regular_index(times: np.ndarray) -> np.ndarray | None:
    """Each row's place, if the times lie on a grid and are not mere arrival times."""
    steps = np.diff(times)
    if len(steps) == 0 or not steps.all():
        return None
    ordinary = steps[steps < 1.5 * np.median(steps)]
    places = steps / ordinary.mean()
    if (
        np.abs(places - np.rint(places))[places < 5].max() > 0.35
        or not 0.5 < places.min() <= places.max() < 1e9
    ):
        return None
    return np.r_[0, np.cumsum(np.rint(places).astype(np.int64))]


def _nominal(measured: float | None, regular: bool) -> float:
    if measured is None or measured < 8:
        raise InputError(
            "its times give no rate of 8 Hz or more; if they are in milliseconds name the "
            "column time_ms, or else give --fs"
        )
    measured = checked_rate(measured)
    return (
        round(measured, 3)
        if regular and abs(measured - round(measured)) > 2e-4 * measured
        else round(measured)
    )
