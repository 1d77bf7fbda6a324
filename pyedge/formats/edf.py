"""EDF and BDF. MNE reads the samples, but not the units as written, nor when each record began."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pyedge.acquisition.restore import restore
from pyedge.acquisition.timebase import Timeline
from pyedge.errors import InputError, listed, optional_import, warn
from pyedge.formats import annotations, channels, mne_raw
from pyedge.formats.channels import COUNTER, MARKERS, Signal
from pyedge.formats.readers import Options, foreign_reader
from pyedge.recording import Recording

SUFFIXES = (".edf", ".bdf")
_MNE_KNOWS = {"uV": 1e-6, "µV": 1e-6, "\x83\xcaV": 1e-6, "mV": 1e-3}  # others it takes for volts
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_FIELD_BYTES = {"label": 16, "sensor": 80, "unit": 8, "limits": 32, "filters": 80, "samples": 8}


@dataclass(frozen=True, eq=False)
class _Header:
    """
    signals: all but the annotations
    onsets: (records,) seconds from the first, if the file says that they may be discontinuous
    """

    signals: list[Signal]
    onsets: np.ndarray | None


def read_edf(path: Path, options: Options) -> Recording:
    mne = optional_import("mne", "files", f"reading {path.suffix} files")
    with foreign_reader(path, path.suffix[1:].upper()):
        header = _read_header(path)
        rows, raw, counted = _read_signals(mne, path, header.signals, options)
        notes = raw.annotations
        if header.onsets is not None:
            rows = restore(rows, _by_records(header.onsets, len(rows.eeg), rows.fs))
            counted = counted if len(rows.eeg) == raw.n_times else None  # the onsets say more
            # They are in true time, and a Raw has dropped those that lie past its joined records.
            notes = mne.read_annotations(path, encoding="latin1")
        listed = [(t, d, _as_utf8(label), own) for t, d, label, own in annotations.listed(notes)]
        return annotations.honour(rows, listed, counted=counted)


def _read_signals(
    mne: Any, path: Path, signals: list[Signal], options: Options
) -> tuple[Recording, Any, Timeline | None]:
    """Only the signals that are needed are read, since MNE brings all to the fastest one's rate."""

    def read(some: list[int]) -> tuple[Any, list[int]]:
        """A Raw with these signals, and their columns in it."""
        names = {signals[n].name for n in some}
        others = [signal.name for signal in signals if signal.name not in names]
        # MNE takes a BDF's trigger bit by bit, but would cut an EDF's code of 2.999 down to 2.
        stim = "auto" if path.suffix.lower() == ".bdf" else False
        raw = mne.io.read_raw(
            path, exclude=others, stim_channel=stim, verbose="warning", encoding="latin1"
        )
        present = [n for n, signal in enumerate(signals) if signal.name in names]
        return raw, [present.index(n) for n in some]

    # A writer that knows no unit may put anything there, so an electrode's is not judged.
    kinds = [
        channels.kind_by_label(Signal(s.name) if s.unit in _MNE_KNOWS or s.is_electrode else s)
        for s in signals
    ]
    wanted = mne_raw.candidates(signals, kinds, options)
    if not wanted:
        channels.choose(signals, kinds, options, str(path))  # which says what it holds instead
    raw, columns = read(wanted)
    factors = [
        1e6 if signals[n].unit in ("", *_MNE_KNOWS) else signals[n].microvolts for n in wanted
    ]
    if (blank := [signals[n].name for n in wanted if not signals[n].unit]) and options.scale == 1:
        warn(
            f"{path}: it states no unit for {listed(blank)}; taking that for volts, as MNE "
            "does. If it is µV, give --scale 1e-6"
        )
    scaled = [Signal(signal.name) for signal in signals]
    for n, column in zip(wanted, columns, strict=True):  # MNE tells like-named channels apart
        scaled[n] = Signal(raw.ch_names[column])
    values, fs = mne_raw.samples(raw, columns, factors), raw.info["sfreq"]
    rows = mne_raw.chosen_eeg(scaled, kinds, wanted, values, fs, options, str(path))

    events = []
    for marked in (n for n, kind in enumerate(kinds) if kind == MARKERS):
        port, (column,) = read([marked])
        events += mne_raw.triggers(port, column, _MNE_KNOWS.get(signals[marked].unit, 1.0))

    def counts(n: int) -> np.ndarray:
        own, columns = read([n])
        return mne_raw.samples(own, columns, [1 / _MNE_KNOWS.get(signals[n].unit, 1.0)])[:, 0]

    counters = (counts(n) for n, kind in enumerate(kinds) if kind == COUNTER)
    return replace(rows, events=events), raw, mne_raw.by_counter(rows, counters)


def _by_records(onsets: np.ndarray, rows: int, fs: float) -> Timeline:
    size = rows // len(onsets)
    missing = np.diff(np.rint(onsets * fs)).astype(np.int64) - size
    if (missing < -1).any():
        raise InputError(f"its record {missing.argmin() + 2} begins before the one above it ends")
    pauses = {(n + 1) * size: int(missing[n]) for n in np.flatnonzero(missing > 0).tolist()}
    return Timeline.at(np.arange(rows)).with_pauses(pauses)


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        start = file.read(256)
        count = int(start[252:256])
        fields = {
            name: [_text(file.read(size)) for _ in range(count)]
            for name, size in _FIELD_BYTES.items()
        }
    labels = fields["label"]
    signals = [
        Signal(n, unit)
        for n, unit in zip(labels, fields["unit"], strict=True)
        if n not in _ANNOTATIONS
    ]
    if start[195:197] != b"+D" or len(signals) == count:
        return _Header(signals, None)

    # Each record's first annotation is its onset.
    ends = np.cumsum([0, *map(int, fields["samples"])]) * (3 if start[0] == 0xFF else 2)
    first = next(n for n, label in enumerate(labels) if label in _ANNOTATIONS)
    onsets = []
    with path.open("rb") as file:
        for record in range((path.stat().st_size - 256 * (count + 1)) // ends[-1]):
            file.seek(256 * (count + 1) + record * ends[-1] + ends[first])
            if not (match := re.match(rb"[+-]\d+(\.\d*)?(?=\x14)", file.read(40))):
                raise InputError(f"its record {record + 1} does not say when it began")
            onsets.append(float(match[0]))
    return _Header(signals, np.array(onsets) - onsets[0])


def _text(field: bytes) -> str:
    return field.decode("latin-1").strip(" \0")


def _as_utf8(label: str) -> str:
    """Annotations should be UTF-8, but some writers use Latin-1."""
    try:
        return label.encode("latin-1").decode()
    except UnicodeError:
        return label
