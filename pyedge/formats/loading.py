"""Tell a file's format, and read it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pyedge.acquisition.boards import BOARDS
from pyedge.core.amplitude import warn_unless_microvolts
from pyedge.errors import InputError, blaming, require_opened, warn
from pyedge.formats import brainflow_file, edf, journal, mne_raw, openbci, sd_card, xdf
from pyedge.formats.csv_recording import read_csv
from pyedge.formats.mne_objects import read_with_mne
from pyedge.formats.readers import Options
from pyedge.formats.recording_file import read_recording
from pyedge.formats.table import find_layout
from pyedge.formats.text import NotTextError, Text
from pyedge.recording import Event, Recording, retimed
from pyedge.safe_files import PathArg, reading


def load(
    path: PathArg,
    *,
    fs: float | None = None,
    trial: int | None = None,
    stream: str | int | None = None,
    offset: float = 0.0,
    channels: Sequence[str | int] | None = None,
    keep: Sequence[str] = (),
    scale: float = 1.0,
) -> Recording:
    """Read a recording, in whichever format its file is.

    The formats are pyedge's own .npz, OpenBCI's and BrainFlow's text files, CSV and other tables,
    and, with the `files` extra, EDF, BDF, BrainVision, EEGLAB, FIF, XDF and the MATLAB files of
    public data sets.

    Parameters
    ----------
    path : str or Path
        The file to read.
    fs : float
        The sample rate in Hz, for a file that states none or a wrong one.
    trial : int
        One trial, from 1, of a data set's file or a file of epochs. By default the trials are
        joined end to end.
    stream : str or int
        The name of an XDF file's EEG stream, or its number from 1.
    offset : float
        The seconds by which the KU Leuven data's audio starts after its EEG.
    channels : list of str or int
        Exactly these signals are the EEG, by name or by number from 1. By default pyedge decides
        which are, and warns of what it leaves out.
    keep : list of str
        The names of signals that are not to be left out, if the file has them.
    scale : float
        A factor on the EEG; 1e6 turns volts into µV.

    Returns
    -------
    Recording
        The EEG in µV, with whatever envelopes, labels and events the file holds.

    Raises
    ------
    InputError
        If the file is missing or damaged, or its format needs an extra that is not installed.

    Examples
    --------
    >>> recording.save("run.npz")
    >>> pyedge.load("run.npz", channels=["R1", "L1"])
    <Recording of 60.0 s: 2 channels at 250 Hz, 2 talkers>
    """
    trials = _read(path, Options(fs, trial, stream, offset, channels, keep, scale))
    if len(trials) == 1:
        return trials[0]
    warn(f"{path}: its {len(trials)} trials are joined end to end; --trial picks one")
    with blaming(path):
        return join(trials, str(path))


def load_all(paths: Iterable[PathArg] | PathArg, **options: Any) -> list[Recording]:
    """Read several files, and keep each trial of each as a recording of its own.

    Parameters
    ----------
    paths : list of str or Path
        The files to read. A folder stands for the .npz files in it.
    **options
        Any keyword arguments of `pyedge.load`. They apply to every file.

    Returns
    -------
    list of Recording
        The trials in order, ready for `pyedge.train` or `pyedge.evaluate`.
    """
    paths = [paths] if isinstance(paths, str | PathLike) else paths
    return [trial for path in files_in(paths) for trial in _read(path, Options(**options))]


def files_in(paths: Iterable[PathArg]) -> list[Any]:
    """With each folder of recordings, such as `convert --trials` writes, replaced by its files."""
    found: list[Any] = []
    for path in paths:
        inside = sorted(Path(path).glob("*.npz")) if isinstance(path, str | PathLike) else []
        found.extend(inside or [path])
    return found


def join(trials: list[Recording], name: str) -> Recording:
    first = trials[0]
    if any(trial.fs != first.fs for trial in trials):
        raise InputError("its trials differ in sample rate; pick one with --trial")
    shared = [channel for channel in first.names if all(channel in t.names for t in trials)]
    trials = [trial.pick(shared) for trial in trials]
    parts: dict[str, Any] = {
        key: np.concatenate([getattr(t, key) for t in trials]) for key in ("eeg", "envelopes")
    }
    for key in ("attended", "attended_side"):
        labels = [getattr(trial, key) for trial in trials]
        if any(own is not None for own in labels):
            parts[key] = np.concatenate(
                [
                    np.zeros(len(trial.eeg), np.int8) if own is None else own
                    for trial, own in zip(trials, labels, strict=True)
                ]
            )
    starts = np.cumsum([0, *(trial.duration for trial in trials)]).tolist()
    events = [
        Event(at + t, word)
        for at, own in zip(starts, trials, strict=False)
        for t, word in own.events
    ]
    return replace(trials[0], **parts, events=events, condition="", groups={}, name=name)


def _read(path: PathArg, options: Options) -> list[Recording]:
    if not isinstance(path, str | PathLike):
        require_opened(path, "Recording")  # names the call for a Raw
        raise InputError(f"give the path of a file, not a {type(path).__name__}")
    interrupted = journal.journal_of(path)
    if interrupted.is_file():
        if Path(path).exists():
            warn(f"{interrupted} holds a later run, which was interrupted or is still going")
        else:
            warn(f"{path}: the run did not finish; reading what it had saved in {interrupted}")
            path = interrupted

    is_folder = Path(path).suffix.lower() in mne_raw.FOLDER_SUFFIXES
    with reading(path, may_be_folder=is_folder) as file:
        if file.suffix.lower() == ".mat" and not _is_archive(file):
            from pyedge.formats.datasets import read_dataset

            trials = read_dataset(file, options)
        else:
            found = _read_any(file, options)
            trials = found if isinstance(found, list) else [found]
            if options.trial is not None:
                if not 1 <= options.trial <= len(trials):
                    held = f"{len(trials)} trials" if len(trials) > 1 else "one run"
                    raise InputError(f"it holds {held}, and no trial {options.trial}")
                trials = [trials[options.trial - 1]]
        return [_as_told(trial, options) for trial in trials]


def _read_any(file: Path, options: Options) -> Recording | list[Recording]:
    name = file.name.lower()
    if name.endswith((".npz", ".aad")) or _is_archive(file):
        return _picked(read_recording(file), options)
    if name.endswith(edf.SUFFIXES):
        return edf.read_edf(file, options)
    if name.endswith(mne_raw.SUFFIXES + mne_raw.FOLDER_SUFFIXES):
        return read_with_mne(file, options)
    if name.endswith(xdf.SUFFIXES):
        return xdf.read_xdf(file, options)
    if name.endswith(journal.SUFFIX):
        return _picked(journal.read_journal(file), options)
    try:
        text = Text(file)
    except NotTextError:
        if name.endswith(mne_raw.SUFFIXES_UNLESS_TEXT):
            return read_with_mne(file, options)
        raise
    return _read_text(text, options)


def _is_archive(file: Path) -> bool:
    """As pyedge's own recordings are, whatever name they were given."""
    if not file.is_file():
        return False
    with file.open("rb") as start:
        return start.read(4) == b"PK\x03\x04"


def _read_text(text: Text, options: Options) -> Recording:
    if sd_card.is_sd_file(text.head):
        return _picked(sd_card.read_sd_card(text, options), options)
    if openbci.is_gui_file(text.head):
        return _picked(openbci.read_gui(text, options), options)
    layout = find_layout(text.head)
    boards, first = brainflow_file.boards_that_fit(text.head, layout)
    # The GUI's own files are BrainFlow's rows too, with a time of day added.
    is_as_written = boards and BOARDS[boards[0]].rows + first == len(layout.header)
    if not is_as_written and openbci.is_bare_gui_file(text.head, layout):
        return _picked(openbci.read_gui(text, options), options)
    if boards:
        return _picked(brainflow_file.read_brainflow(text, layout, boards, first, options), options)
    return read_csv(text, layout, options)


def _picked(recording: Recording, options: Options) -> Recording:
    """For formats that hold nothing but EEG, or say exactly where it is."""
    return recording if options.channels is None else recording.pick(options.channels)


def _as_told(recording: Recording, options: Options) -> Recording:
    if options.fs and options.fs != recording.fs:
        recording = replace(retimed(recording, options.fs), measured_fs=None)
    if options.scale != 1:
        recording = replace(recording, eeg=recording.eeg * options.scale)
    warn_unless_microvolts(recording.eeg, recording.fs, recording.name)
    return recording
