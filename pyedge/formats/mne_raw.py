"""Whatever MNE opens as raw data, with its annotations, triggers and bad channels."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from pyedge.acquisition.counters import recognise, telling_counts
from pyedge.acquisition.events import trigger_events
from pyedge.acquisition.timebase import Timeline, place
from pyedge.formats import annotations, channels
from pyedge.formats.channels import COUNTER, EEG, MARKERS, Signal
from pyedge.formats.readers import Options
from pyedge.recording import Event, Recording

SUFFIXES = (
    *(".gdf", ".fif", ".fif.gz", ".set", ".fdt", ".cnt", ".nedf", ".lay", ".nxe"),
    *(".vhdr", ".vmrk", ".ahdr", ".amrk", ".eeg", ".cdt", ".dap", ".rs3", ".cef", ".dpa"),
)
SUFFIXES_UNLESS_TEXT = (".dat", ".data", ".bin", ".sqd", ".con", ".ns3")
FOLDER_SUFFIXES = (".mff", ".ds", ".mefd")
_VOLTS = 107  # as FIF numbers that unit


def from_raw(
    raw: Any,
    options: Options,
    name: str,
    notes: Any = None,
    pauses: dict[int, int] | None = None,
    **sound: Any,
) -> Recording:
    """An `mne.io.Raw` in µV.

    notes: its annotations, if they are not the Raw's own
    pauses: the samples that are known to be missing before some of its samples
    sound: the `envelopes` and `attended` of its samples
    """
    types = raw.get_channel_types()
    signals = [Signal(n, type=kind) for n, kind in zip(raw.ch_names, types, strict=True)]
    # Channels of type EEG come first, since those are the ones that numbers have always counted.
    order = sorted(range(len(signals)), key=lambda n: types[n] != "eeg")
    signals, kinds = (
        [signals[n] for n in order],
        [channels.kind_by_label(signals[n]) for n in order],
    )
    wanted = candidates(signals, kinds, options)
    per_unit = [1e6 if channel["unit"] == _VOLTS else 1.0 for channel in raw.info["chs"]]
    columns = [order[n] for n in wanted]
    values = samples(raw, columns, [per_unit[column] for column in columns])
    rows = chosen_eeg(signals, kinds, wanted, values, raw.info["sfreq"], options, name)

    marked = [order[n] for n, kind in enumerate(kinds) if kind == MARKERS]
    events = [event for c in marked for event in triggers(raw, c, 1 / per_unit[c])]
    rows = replace(rows, events=events, **sound)
    if options.channels is None:
        annotations.blank_channels(rows, raw.info["bads"])
    own = annotations.listed(raw.annotations, raw.first_time)
    counters = [order[n] for n, kind in enumerate(kinds) if kind == COUNTER]
    counted = by_counter(rows, (samples(raw, [c], [per_unit[c]])[:, 0] for c in counters))
    return annotations.honour(
        rows, own if notes is None else annotations.listed(notes), pauses, counted
    )


def by_counter(rows: Recording, counters: Iterable[np.ndarray]) -> Timeline | None:
    """The places of the samples, if one of these (samples,) channels counts them and skips."""

    def unpadded(values: np.ndarray) -> np.ndarray:
        """A file's last record may be filled up with zeros, which are no counts."""
        end = len(np.trim_zeros(values.round(1), "b"))
        return np.pad(values[:end], (0, len(values) - end), "edge") if end else values

    counts = telling_counts(unpadded(own) for own in counters if len(own) == len(rows.eeg))
    if counts is None:
        return None
    timeline = place(len(counts), rows.fs, recognise(counts), counts)
    return timeline if timeline.breaks or timeline.index[-1] >= len(counts) else None


def candidates(signals: list[Signal], kinds: list[str], options: Options) -> list[int]:
    """The signals whose samples must be read to find the EEG."""
    asked = channels.asked_for(signals, options)
    if options.channels is not None:
        return sorted(asked)
    return [n for n, kind in enumerate(kinds) if kind == EEG or n in asked]


def samples(raw: Any, columns: list[int], factors: list[float]) -> np.ndarray:
    if not columns:
        return np.empty((0, 0))
    values = np.ascontiguousarray(raw.get_data(columns, verbose="warning").T)
    values *= factors
    return values


def chosen_eeg(
    signals: list[Signal],
    kinds: list[str],
    wanted: list[int],
    values: np.ndarray,
    fs: float,
    options: Options,
    name: str,
) -> Recording:
    """The EEG among the `wanted` signals, whose samples are `values`."""
    columns = {n: column for column, n in enumerate(wanted)}
    channels.judge_content(signals, kinds, values, columns)
    chosen = channels.choose(signals, kinds, options, name)
    eeg = values if chosen == wanted else values[:, [columns[n] for n in chosen]]
    return Recording(eeg, fs, channels=[signals[n].name for n in chosen], name=name)


def triggers(raw: Any, column: int, per_code: float) -> list[Event]:
    """The events of a channel. MNE scaled its codes by `per_code`, unless it is a trigger."""
    is_trigger = raw.get_channel_types([column]) == ["stim"]
    values = raw.get_data([column], verbose="warning")[0]
    codes = np.rint(np.nan_to_num(values) / (1 if is_trigger else per_code))
    if raw.ch_names[column] == "Status":  # above its 16 inputs, BioSemi reports on itself
        codes %= 2**16
    events = trigger_events(codes, raw.info["sfreq"])
    # A level that was there from the start began at no known time.
    return events[1:] if events and events[0].second == 0 and np.ptp(codes[:64]) == 0 else events
