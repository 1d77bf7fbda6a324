"""Whatever MNE opens or holds: a Raw as a recording, and Epochs as one for each."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pyedge.arguments.arrays import as_columns
from pyedge.errors import InputError, blaming, is_epochs, is_raw, optional_import
from pyedge.formats import channels
from pyedge.formats.annotations import segment_pauses
from pyedge.formats.companions import header_of
from pyedge.formats.mne_raw import from_raw
from pyedge.formats.readers import Options, foreign_reader
from pyedge.recording import Event, Recording


def read_with_mne(path: Path, options: Options) -> list[Recording]:
    """One run, or each trial of a file that is cut into epochs."""
    mne = optional_import("mne", "files", f"reading {path.suffix} files")
    file, suffix = header_of(path), header_of(path).suffix.lower()
    with foreign_reader(path, path.suffix[1:].upper()):
        opened = _open(mne, file)
        if is_epochs(opened):
            return from_epochs(opened, options, str(path))
        # A Raw cuts its annotations to the data, and with them the length of what was removed.
        notes = mne.read_annotations(file) if suffix == ".set" else None
        pauses = segment_pauses(file, opened.info["sfreq"]) if suffix == ".vhdr" else {}
        return [from_raw(opened, options, str(path), notes, pauses)]


def _open(mne: Any, file: Path) -> Any:
    name = file.name.lower()
    if name.endswith((".fif", ".fif.gz")) and mne.what(file) == "epochs":
        return mne.read_epochs(file, verbose="error")
    if name.endswith(".cnt"):  # of two makers; MNE would try both, and hide why either failed
        with file.open("rb") as start:
            is_ant = start.read(4) in (b"RIFF", b"RF64")
        return (mne.io.read_raw_ant if is_ant else mne.io.read_raw_cnt)(file, verbose="warning")
    try:
        return mne.io.read_raw(file, verbose="warning")
    except TypeError as error:
        if "read_epochs_eeglab" not in str(error):
            raise
    return mne.read_epochs_eeglab(file, verbose="error")


def from_memory(given: Any, envelopes: Any, attended: Any) -> Recording | list[Recording]:
    if is_epochs(given):
        return from_epochs(given, Options(), "the Epochs", envelopes, attended)
    if not is_raw(given):
        raise InputError(
            f"from_mne takes an mne.io.Raw or mne.Epochs, not a {type(given).__name__}; open a "
            "file with pyedge.load, and give arrays to pyedge.Recording"
        )
    file = next(filter(None, given.filenames), "the Raw")
    return from_raw(given, Options(), str(file), envelopes=envelopes, attended=attended)


def from_epochs(
    epochs: Any, options: Options, name: str, envelopes: Any = None, attended: Any = None
) -> list[Recording]:
    """Each has its event at its time 0, and its metadata as listener, condition and groups."""
    mne = optional_import("mne", "files", "reading epochs")
    epochs = epochs.copy().drop_bad(verbose="error")
    if not (count := len(epochs)):
        raise InputError("no epochs are left; loosen their rejection")
    # Side by side, so that all get the same channels. A counter would leap at each join.
    raw = mne.io.RawArray(np.hstack(epochs.get_data(verbose="error")), epochs.info, verbose="error")
    kinds = (channels.kind_by_label(channels.Signal(own)) for own in raw.ch_names)
    counters = [n for n, kind in zip(raw.ch_names, kinds, strict=True) if kind == channels.COUNTER]
    whole = from_raw(raw.drop_channels(counters), options, name)

    fs, length, zero = whole.fs, len(epochs.times), -float(epochs.times[0])
    labels = {code: label for label, code in epochs.event_id.items()}
    rows = [{}] * count if epochs.metadata is None else epochs.metadata.to_dict("records")
    sounds, talkers = _each(envelopes, count, "envelopes"), _each(attended, count, "attended")
    trials = []
    for n, (code, row) in enumerate(zip(epochs.events[:, 2].tolist(), rows, strict=True)):
        facts = {str(column): str(value) for column, value in row.items() if value == value}
        trial = whole.crop(n * length / fs, (n + 1) * length / fs)
        trial = replace(
            trial,
            events=[*trial.events, Event(zero, labels.get(code, str(code)))],
            listener=facts.pop("listener", ""),
            condition=facts.pop("condition", ""),
            groups={"event": labels.get(code, str(code))} | facts,
            name=f"{name}, epoch {n + 1}",
        )
        with blaming(trial.name):
            trials.append(_with_sound(trial, zero, sounds[n], talkers[n]))
    return trials


def _each(values: Any, count: int, what: str) -> list[Any]:
    if values is None or (what == "attended" and np.isscalar(values)):
        return [values] * count
    if not hasattr(values, "__len__") or len(values) != count:
        raise InputError(
            f"there are {count} epochs; give {what} for each of them. If some were dropped, "
            "`epochs.selection` says which are left"
        )
    return list(values)


def _with_sound(trial: Recording, zero: float, envelopes: Any, attended: Any) -> Recording:
    """Envelopes may begin with the epoch or at its time 0, and may lack its last sample."""
    if envelopes is not None:
        envelopes = as_columns(envelopes, "envelopes")
        skipped = len(trial.eeg) - len(envelopes)
        if zero * trial.fs > 1.5 and skipped - round(zero * trial.fs) in (0, 1):
            trial = trial.crop(zero, np.inf)
        if len(trial.eeg) == len(envelopes) + 1:
            trial = trial.crop(0, len(envelopes) / trial.fs)
    return replace(trial, envelopes=envelopes, attended=attended)
