"""EDF, BDF, BrainVision and FIF through MNE, and XDF through pyxdf."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from pyedge.acquisition.restore import restore
from pyedge.errors import InputError, optional_import, warn
from pyedge.io.units import microvolts_per
from pyedge.recording import Recording

MNE_SUFFIXES = (".edf", ".bdf", ".vhdr", ".eeg", ".vmrk", ".fif", ".fif.gz")


@contextmanager
def foreign_reader(path: Path, kind: str) -> Iterator[None]:
    """Another library's parser can fail in any way on a damaged file, and all mean the same."""
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        try:
            yield
        except (InputError, FileNotFoundError, PermissionError, MemoryError):
            raise
        except Exception as error:
            cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
            raise InputError(
                f"it is cut short, or not valid {kind} ({cause}); export it again"
            ) from None
    if any("file size" in str(remark.message) for remark in remarks):
        warn(f"{path}: it is shorter than its header says; reading what is there")


def read_with_mne(path: Path) -> Recording:
    mne = optional_import("mne", "files", f"reading {path.suffix} files")
    header = path.with_suffix(".vhdr") if path.suffix.lower() in (".eeg", ".vmrk") else path
    with foreign_reader(path, path.suffix[1:].upper()):
        raw = mne.io.read_raw(header, verbose="warning")
        picks = mne.pick_types(raw.info, eeg=True, exclude=())
        if len(picks) == 0:
            raise InputError("none of its channels is marked as EEG")
        eeg = raw.get_data(picks, verbose="warning").T * 1e6
    names = [raw.ch_names[pick] for pick in picks]
    return Recording(np.ascontiguousarray(eeg), raw.info["sfreq"], channels=names, name=str(path))


def read_xdf(path: Path, stream: str | None) -> Recording:
    """The stream with this name, or else the only one of type EEG."""
    pyxdf = optional_import("pyxdf", "files", "reading .xdf files")
    with foreign_reader(path, "XDF"), _complaints_of("pyxdf") as complaints:
        streams = pyxdf.load_xdf(path, dejitter_timestamps=False)[0]
        offered = {_text(s["info"], "name"): s for s in streams if np.size(s["time_stamps"])}
        eeg_names = [n for n, s in offered.items() if _text(s["info"], "type").upper() == "EEG"]
        if stream is None and len(eeg_names) == 1:
            stream = eeg_names[0]
        if stream not in offered:
            raise InputError(
                f"choose its EEG with --stream; its streams are {', '.join(offered) or 'none'}"
            )
        info, values = offered[stream]["info"], np.asarray(offered[stream]["time_series"], float)
        fs, described = float(_text(info, "nominal_srate")), _channels(info, values.shape[1])
    if complaints:
        warn(f"{path}: parts of it are damaged or cut short; reading the rest")

    columns = [c for c, d in enumerate(described) if _text(d, "type").upper() in ("", "EEG")]
    eeg = values[:, columns] * [microvolts_per(_text(described[c], "unit")) for c in columns]
    eeg, measured = restore(eeg, fs, None, offered[stream]["time_stamps"], path)
    names = [_text(described[c], "label") for c in columns]
    return Recording(
        eeg, fs, channels=names if all(names) else None, measured_fs=measured, name=str(path)
    )


def _text(element: Any, name: str) -> str:
    return str(((element or {}).get(name) or [""])[0] or "")


def _channels(info: Any, count: int) -> list[Any]:
    try:
        described = list(info["desc"][0]["channels"][0]["channel"])
    except (TypeError, IndexError, KeyError):
        described = []
    return described if len(described) == count else [{}] * count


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
