"""XDF files of the Lab Streaming Layer, through pyxdf."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pyedge.acquisition.counters import recognise, telling_counts
from pyedge.acquisition.events import on_another_clock, trigger_events
from pyedge.acquisition.restore import placed, restore
from pyedge.acquisition.timebase import nominal_rate
from pyedge.errors import InputError, optional_import, warn
from pyedge.formats.channels import COUNTER, EEG, MARKERS, Signal, kind_by_label
from pyedge.formats.lsl_streams import holds_markers, marker_label, names_of, sort_channels
from pyedge.formats.readers import Options, foreign_reader
from pyedge.formats.unsigned import restore_signs
from pyedge.recording import Event, Recording

SUFFIXES = (".xdf", ".xdfz", ".xdf.gz")


def read_xdf(path: Path, options: Options) -> Recording:
    """One stream as EEG, with the markers of the others as its events."""
    pyxdf, name = optional_import("pyxdf", "files", "reading .xdf files"), str(path)
    with foreign_reader(path, "XDF"), _complaints_of("pyxdf") as complaints:
        loaded = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
        streams = [stream for stream in loaded if np.size(stream["time_stamps"])]
        stream = _chosen_stream(streams, options.stream)
        values, times = np.asarray(stream["time_series"], float), np.asarray(stream["time_stamps"])
        stated = float(_text(stream["info"], "nominal_srate") or 0)
        signals = _signals(stream["info"], values.shape[1])
        marks = [(_text(s["info"], "name"), _marks(s)) for s in streams if s is not stream]
    if complaints:
        warn(f"{path}: parts of it are damaged or cut short; reading the rest")
    fs = options.fs or stated or nominal_rate(times)
    if not fs:
        raise InputError("its stream states no sample rate, and its times give none; give --fs")

    restore_signs(values, [n for n, s in enumerate(signals) if kind_by_label(s) == EEG], name)
    chosen, kinds = sort_channels(signals, values, options, name)
    others = [(kind, values[:, column]) for column, kind in kinds.items()]
    rows = Recording(
        values[:, chosen] * [signals[n].microvolts for n in chosen],
        fs,
        channels=names_of([signals[n] for n in chosen]),
        events=[e for kind, codes in others if kind == MARKERS for e in trigger_events(codes, fs)],
        name=name,
    )
    counts = telling_counts(counts for kind, counts in others if kind == COUNTER)
    counter = None if counts is None else recognise(counts)
    rows, timeline = placed(rows, counter, counts, times, is_told=bool(options.fs))
    recording = restore(rows, timeline)
    events = list(recording.events)
    for source, own in marks:
        places = timeline.samples_at([time for time, _ in own], times, rows.fs)
        found = [Event(n / rows.fs, label) for n, (_, label) in zip(places, own, strict=True)]
        if far := on_another_clock([event.second for event in found], recording):
            warn(f"{path}: the markers of {source} {far}")
        events += found
    return replace(recording, events=events)


def _chosen_stream(streams: list[Any], wanted: str | int | None) -> Any:
    """The stream with this name or number, or else the only one of type EEG."""
    if wanted is None:
        found = [s for s in streams if _text(s["info"], "type").upper() == "EEG"]
    else:
        found = [s for s in streams if _text(s["info"], "name") == wanted]
        found = found or [s for n, s in enumerate(streams, 1) if str(n) == str(wanted)]
    if len(found) == 1 and not _holds_text(found[0]):
        return found[0]

    def described(number: int, info: Any) -> str:
        first = _signals(info, int(_text(info, "channel_count")))[0].name
        channels = f"{_text(info, 'channel_count')} channels" + f" from {first}" * bool(first)
        return f"{_text(info, 'name')} (number {number}: {_text(info, 'type')}, {channels})"

    offered = ", ".join(described(n, stream["info"]) for n, stream in enumerate(streams, 1))
    raise InputError(
        f"choose its EEG with --stream, by name or by number; its streams are {offered or 'none'}"
    )


def _marks(stream: Any) -> list[tuple[float, str]]:
    """The time and the label of each marker, if the stream is one of markers."""
    info, times = stream["info"], np.asarray(stream["time_stamps"]).tolist()
    is_irregular = float(_text(info, "nominal_srate") or 0) == 0
    if not holds_markers(_text(info, "name"), _text(info, "type"), _holds_text(stream)):
        return []
    if not (is_irregular or _holds_text(stream)):
        codes = trigger_events(np.asarray(stream["time_series"], float)[:, 0], 1)
        return [(times[round(event.second)], event.label) for event in codes]
    labels = map(marker_label, stream["time_series"])
    return [(time, label) for time, label in zip(times, labels, strict=True) if label]


def _holds_text(stream: Any) -> bool:
    return _text(stream["info"], "channel_format") == "string"


def _text(element: Any, name: str) -> str:
    return str(((element or {}).get(name) or [""])[0] or "")


def _signals(info: Any, count: int) -> list[Signal]:
    try:
        described = list(info["desc"][0]["channels"][0]["channel"])
    except (TypeError, IndexError, KeyError):
        described = []
    if len(described) != count:
        return [Signal("")] * count
    return [Signal(*(_text(each, key) for key in ("label", "unit", "type"))) for each in described]


@contextmanager
def _complaints_of(library: str) -> Iterator[list[logging.LogRecord]]:
    """Collects a library's logged errors, and keeps all its logging off the terminal."""
    records: list[logging.LogRecord] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            records.append(record)

    logger, handler = logging.getLogger(library), Collector(logging.ERROR)
    logger.addHandler(handler)
    try:
        yield records
    finally:
        logger.removeHandler(handler)
