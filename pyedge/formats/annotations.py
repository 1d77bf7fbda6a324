"""MNE's annotations: events, stretches that are marked as bad, and places where time was cut."""

import re
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from pyedge.acquisition.restore import restore
from pyedge.acquisition.timebase import Break, Timeline
from pyedge.errors import warn
from pyedge.formats.companions import brainvision_files
from pyedge.recording import Event, Recording

# What MNE exports to BrainVision comes back as a comment.
_CUT = re.compile(r"(Comment/)?(BAD |EDGE )?boundary|New Segment/?")
_BAD = re.compile(r"(Comment/)?BAD", re.I)

Note = tuple[float, float, str, tuple[str, ...]]  # onset, duration, label, and channels or none


def listed(annotations: Any, first_time: float = 0.0) -> list[Note]:
    columns = (
        annotations.onset,
        annotations.duration,
        annotations.description,
        annotations.ch_names,
    )
    return [
        (float(onset) - first_time, float(np.nan_to_num(length)), str(label), tuple(names))
        for onset, length, label, names in zip(*columns, strict=True)
    ]


def honour(
    recording: Recording,
    notes: list[Note],
    pauses: dict[int, int] | None = None,
    counted: Timeline | None = None,
) -> Recording:
    """The recording with these events, NaN where they say BAD, and its cuts opened again.

    pauses: the samples that are known to be missing before some of its samples
    counted: the places of its samples by a counter, if that shows any loss
    """
    events = recording.events + [Event(onset, label) for onset, _, label, _ in notes]
    fill = not _blank_stretches(recording, notes) and counted is not None
    return _across_cuts(replace(recording, events=events), notes, pauses or {}, counted, fill)


def blank_channels(recording: Recording, names: list[str]) -> None:
    """Bad channels become NaN and keep their places, so that one model fits every run."""
    if bad := [name for name in recording.names if name in names]:
        recording.eeg[:, [recording.names.index(name) for name in bad]] = np.nan
        warn(
            f"{recording.name}: leaving out the data of {', '.join(bad)}, marked as bad. "
            "--channels overrules that"
        )


def _blank_stretches(recording: Recording, notes: list[Note]) -> bool:
    """Whether there were any."""
    eeg, names, fs = recording.eeg, recording.names, recording.fs
    stretches = [note for note in notes if _BAD.match(note[2]) and note[1] > 0]
    for onset, length, _, own in stretches:
        rows = slice(*(max(round(second * fs), 0) for second in (onset, onset + length)))
        eeg[rows, [c for c, name in enumerate(names) if not own or name in own]] = np.nan
    if stretches:
        seconds = sum(note[1] for note in stretches)
        warn(f"{recording.name}: {seconds:.3g} s are annotated as BAD, and so NaN")
    return bool(stretches)


def _across_cuts(
    recording: Recording,
    notes: list[Note],
    pauses: dict[int, int],
    counted: Timeline | None,
    fill: bool,
) -> Recording:
    """Put back the time that was cut out or paused, wherever the file says how much."""
    rows, fs, unknown = len(recording.eeg), recording.fs, set()
    for onset, length, label, _ in notes:
        if _CUT.fullmatch(label) and 1 <= (row := int(np.ceil(onset * fs - 0.25))) < rows:
            if label == "boundary" and round(length * fs) > 1:  # as EEGLAB marks a removal
                pauses = pauses | {row: round(length * fs)}
            unknown.add(row)
    if not (pauses or unknown or counted):
        return recording
    timeline = counted or Timeline.at(np.arange(rows))
    breaks = [b for b in timeline.breaks if b.row not in unknown]
    timeline = replace(timeline, breaks=breaks + [Break("pause", row, False) for row in unknown])
    return restore(
        recording, timeline.with_pauses({r: n for r, n in pauses.items() if r < rows}), fill
    )


def segment_pauses(header: Path, fs: float) -> dict[int, int]:
    """BrainVision dates each segment, so the pause before one is the time not filled by samples."""
    markers = [file for file in brainvision_files(header) if file.suffix.lower() == ".vmrk"]
    if missing_file := next((file for file in markers if not file.is_file()), None):
        warn(f"{header}: {missing_file.name} is missing, and with it any events and pauses")
    text = "".join(file.read_text("latin-1") for file in markers if file.is_file())
    segments = [
        (int(place) - 1, datetime.strptime(date, "%Y%m%d%H%M%S%f"))
        for place, date in re.findall(r"=New Segment,[^,]*,(\d+),[^,]*,[^,]*,([1-9]\d{19})", text)
    ]
    missing = {
        row: round((later - earlier).total_seconds() * fs) - (row - start)
        for (start, earlier), (row, later) in pairwise(segments)
    }
    return {row: samples for row, samples in missing.items() if samples >= 0 and row > 0}
