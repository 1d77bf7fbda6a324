"""A recording in progress: rows appended to a file that is readable at any length."""

import json
import os
import struct
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pyedge.arguments.arrays import checked_labels, checked_rate
from pyedge.errors import InputError, require_format
from pyedge.recording import Event, Gains, Recording, Voices
from pyedge.safe_files import PathArg, cannot_write, moved_aside, require_writable

VERSION = 3
SUFFIX = ".partial"
_MAGIC = b"pyedge journal\n"
_SYNC_SECONDS = 0.25
_RECORD = struct.Struct("<cI")  # its kind, and the bytes that follow
_ROWS, _EVENT = b"R", b"E"
_GAINS_PER_SECOND = 50


def journal_of(path: PathArg) -> Path:
    return Path(f"{path}{SUFFIX}")


class Journal:
    """Becomes the recording `path` on `finish`. After a crash, `pyedge.load(path)` reads it.

    A live run cannot be made again, so a file that is already at `path` is moved aside.
    A row is the EEG, the envelopes, the label, the second of sound, and any gains and voices, as
    float64.
    """

    def __init__(self, path: PathArg) -> None:
        require_writable(path)
        self._path, self._journal = Path(path), journal_of(path)
        if self._journal.exists():
            raise InputError(
                f"{self._journal} holds an interrupted run. Keep it with `pyedge convert "
                f"{self._journal} -o NAME.npz` and remove it, or choose another output"
            )
        self._descriptor: int | None = None
        self._header = b""
        self._synced = 0.0

    def describe(self, fs: float, channels: list[str], talkers: int, **facts: Any) -> None:
        header = {"format": VERSION, "fs": fs, "channels": channels, "talkers": talkers, **facts}
        self._header = _MAGIC + json.dumps(header).encode() + b"\n"

    def append(
        self,
        eeg: np.ndarray,
        envelopes: np.ndarray,
        labels: np.ndarray,
        times: np.ndarray,
        gains: np.ndarray | None = None,
        events: Iterable[Event] = (),
        voices: np.ndarray | None = None,
    ) -> None:
        columns = [eeg, envelopes, labels, times, *(x for x in (gains, voices) if x is not None)]
        records = [(_ROWS, np.column_stack(columns).astype("<f8").tobytes())]
        records += [(_EVENT, json.dumps(event).encode()) for event in events]
        data = b"".join(_RECORD.pack(kind, len(body)) + body for kind, body in records)
        try:
            if self._descriptor is None:
                flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
                self._descriptor, data = os.open(self._journal, flags, 0o666), self._header + data
            while data:
                data = data[os.write(self._descriptor, data) :]
            if time.monotonic() > self._synced + _SYNC_SECONDS:
                os.fsync(self._descriptor)
                self._synced = time.monotonic()
        except OSError as error:
            raise cannot_write(self._journal, error) from None

    def finish(self) -> Recording | None:
        """The recording, now saved; None if no row ever came. On failure the journal stays."""
        if self._descriptor is None:
            return None
        with suppress(OSError):
            os.close(self._descriptor)
        self._descriptor = None
        try:
            recording = read_journal(self._journal)
            with moved_aside(self._path):
                recording.save(self._path)
        except InputError as error:
            raise InputError(f"{error}. The run so far is kept in {self._journal}") from None
        self._journal.unlink()
        return recording


def read_journal(path: Path) -> Recording:
    with path.open("rb") as file:
        magic, line = file.readline(len(_MAGIC)), file.readline(2**20)
        try:
            header = json.loads(line if magic == _MAGIC else b"")
            require_format("journal", header["format"], VERSION)
            channels, talkers = len(header["channels"]), int(header["talkers"])
            data, events = _records(file.read()) if header["format"] > 1 else (file.read(), [])
            values, last = np.frombuffer(data, "<f8", len(data) // 8), channels + talkers + 1
            played, has_voices = last + 1 + int(header.get("gains", 0)), bool(header.get("voices"))
            width = played + has_voices
            rows = values[: len(values) // width * width].reshape(-1, width)
            fs, kind = header["fs"], str(header["envelope_kind"])
            audio = [str(name) for name in header["audio"]]
            ears = str(header.get("ears", ""))
            latency = None if header.get("latency") is None else float(header["latency"])
            times, groups = rows[:, last], dict(header.get("groups", {}))
            span, start = float(times[-1] - times[0]), -float(times[0])
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, IndexError, ArithmeticError, RecursionError):
            raise InputError("it is no journal of a run, or holds no samples") from None
    envelopes, labels = rows[:, channels : last - 1].copy(), rows[:, last - 1]
    every = max(round(checked_rate(fs) / _GAINS_PER_SECOND), 1)
    gains = Gains(np.arange(0, len(rows), every) / fs, rows[::every, last + 1 : played].copy())
    return Recording(
        rows[:, :channels].copy(),
        fs,
        envelopes,
        # These are the run's own cues, so a 0 never stands for a talker and needs no warning.
        checked_labels(labels, envelopes) if labels.any() else None,
        header["channels"],
        measured_fs=(len(rows) - 1) / span if span > 0 else None,
        latency=latency,
        envelope_kind=kind,
        amplifier=str(header.get("amplifier", "")),
        audio=audio,
        ears=ears,
        pair=header.get("pair"),
        audio_start=start if audio or ears else 0.0,
        name=str(path),
        events=events,
        listener=str(header.get("listener", "")),
        condition=str(header.get("condition", "")),
        groups=groups,
        gains=gains if gains.values.size else None,
        voices=Voices.of(rows[:, played], fs) if has_voices else None,
    )


def _records(data: bytes) -> tuple[bytes, list[Any]]:
    """The bytes of all the rows, and the events. They end wherever the file was cut off."""
    rows, events, at = [], [], 0
    while at + _RECORD.size <= len(data):
        kind, size = _RECORD.unpack_from(data, at)
        at += _RECORD.size + size
        if kind == _ROWS:
            rows.append(data[at - size : at])
        elif kind != _EVENT:  # a power cut may leave zeros
            break
        elif at <= len(data):
            events.append(json.loads(data[at - size : at]))
    return b"".join(rows), events
