"""Recordings as .npz (docs/formats.md)."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pyedge.errors import InputError, require_format
from pyedge.formats.archive import members, read_arrays, write_arrays
from pyedge.recording import Recording
from pyedge.safe_files import PathArg, writing_folder

VERSION = 1  # also that of a file that states none
_TEXTS = ("listener", "condition", "envelope_kind", "ears", "amplifier")
_NUMBERS = ("measured_fs", "latency", "audio_start", "audio_slip")
_LABELS = ("attended", "attended_side")
_KEYS = ("eeg", "fs", "envelopes", *_LABELS, "channels", "audio", "pair", *_NUMBERS, *_TEXTS)
_EVENTS = ("event_seconds", "event_labels")
_GROUPS = ("group_names", "group_values")
_GAINS, _VOICES = ("gain_seconds", "gains"), ("voice_seconds", "voices")


def write_recording(recording: Recording, path: PathArg) -> None:
    values = {key: getattr(recording, key) for key in _KEYS}
    present = {k: v for k, v in values.items() if isinstance(v, np.ndarray) or v}
    if recording.latency is not None:  # a latency of zero still marks a live run
        present["latency"] = recording.latency
    present.update(zip(_EVENTS, zip(*recording.events, strict=True), strict=False))
    present.update(zip(_GROUPS, zip(*recording.groups.items(), strict=True), strict=False))
    present.update(zip(_GAINS, recording.gains or (), strict=False))
    present.update(zip(_VOICES, recording.voices or (), strict=False))
    write_arrays(path, {"format": VERSION, **present})


def write_recordings(recordings: Mapping[str, Recording], folder: PathArg) -> None:
    """All under their names, or none."""
    with writing_folder(folder) as temporary:
        for name, recording in recordings.items():
            write_recording(recording, temporary / name)


def read_recording(path: Path) -> Recording:
    if "model" in members(path):
        raise InputError("it is a model, where a recording is expected; check the arguments' order")
    keys = ("format", *_KEYS, *_EVENTS, *_GROUPS, *_GAINS, *_VOICES)
    arrays: dict[str, Any] = read_arrays(path, keys)
    require_format("recording", _number(arrays.pop("format", VERSION), "format"), VERSION)
    for key in ("eeg", "fs"):
        if key not in arrays:
            raise InputError(f"it holds no '{key}'; a recording needs eeg, fs and envelopes")
    arrays["audio"] = [str(file) for file in np.ravel(arrays.get("audio", ()))]
    arrays.update({key: _number(arrays[key], key) for key in _NUMBERS if key in arrays})
    arrays.update({key: str(arrays[key]) for key in _TEXTS if key in arrays})
    if "pair" in arrays:
        arrays["pair"] = arrays["pair"].tolist()
    events, groups = _pairs(arrays, _EVENTS), dict(_pairs(arrays, _GROUPS))
    for seconds, values in _GAINS, _VOICES:
        if (seconds in arrays) != (values in arrays):
            raise InputError(f"it holds only one of {seconds!r} and {values!r}")
        if seconds in arrays:
            arrays[values] = arrays.pop(seconds), arrays[values]
    return Recording(**arrays, events=events, groups=groups, name=str(path))


def _pairs(arrays: dict[str, Any], keys: tuple[str, str]) -> list[tuple[Any, Any]]:
    """Take two arrays out, and pair their items."""
    first, second = (np.ravel(arrays.pop(key, ())).tolist() for key in keys)
    if len(first) != len(second):
        raise InputError(f"{keys[0]!r} and {keys[1]!r} must be equally long")
    return list(zip(first, second, strict=True))


def _number(value: Any, key: str) -> float:
    if (
        np.size(value) != 1
        or np.asarray(value).dtype.kind not in "fiu"
        or not np.isfinite(value).all()
    ):
        raise InputError(f"'{key}' must be one number")
    return float(np.asarray(value).item())
