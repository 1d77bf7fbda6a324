"""Who is trained on what. Test data is always whole trials or consecutive stretches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from pyedge.errors import InputError, require_choice
from pyedge.heldout.confounds import confound_of, doubt_of
from pyedge.heldout.folds import Folds, Steps
from pyedge.heldout.repeats import CELL, Occurrences
from pyedge.recording import Recording

SPLITS = ("auto", "folds", "trial", "condition", "listener")
_MOST_IN_A_FOLD = 0.8  # of the data, if repeats tie trials together


@dataclass(frozen=True, eq=False)
class Test:
    """Seconds `start` to `end` of the recording with this place in the evaluation's list."""

    number: int
    recording: Recording
    start: float = 0.0
    end: float = np.inf


@dataclass(frozen=True, eq=False)
class Fold:
    listener: str
    training: list[Recording]
    tests: list[Test]


@dataclass(frozen=True, eq=False)
class Plan:
    """
    split: the one that "auto" stands for, or "folds" if no trial could be left out
    confounds: for each listener, why the design cannot show attention, or ""
    remarks: what was done about repeats, and any doubt about the design
    """

    split: str
    folds: list[Fold]
    timeline: Occurrences
    confounds: dict[str, str]
    remarks: list[str]


def make_plan(recordings: Sequence[Recording], split: str, count: int) -> Plan:
    """Recordings that name no listener are one listener's trials, except under "folds" and
    "listener", where each is a listener of its own."""
    require_choice("split", split, SPLITS)
    if split == "auto":
        counts = [sum(r.listener == other.listener for other in recordings) for r in recordings]
        split = "trial" if min(counts) > 1 else "folds"
    if split == "folds" and not 2 <= count <= 100:
        raise InputError(f"folds is {count}; give 2 to 100")

    listeners: dict[str, dict[int, Recording]] = {}
    for number, recording in enumerate(recordings):
        alone = recording.name or f"recording {number + 1}"
        name = recording.listener or (alone if split in ("folds", "listener") else "listener")
        listeners.setdefault(name, {})[number] = recording
    timeline = Occurrences.of(recordings)

    def steps_of(own: dict[int, Recording]) -> Steps:
        return Steps(timeline, {number: _counted(r) for number, r in own.items()}, CELL)

    steps = {name: steps_of(own) for name, own in listeners.items()}
    confounds = {name: confound_of([*listeners[name].values()], steps[name]) for name in steps}
    remarks = [(name, doubt_of([*own.values()])) for name, own in listeners.items()]

    def plan(split: str, made: list[Fold]) -> Plan:
        said = [
            f"{name}: " * (len(listeners) > 1 and bool(name)) + words
            for name, words in remarks
            if words
        ]
        return Plan(split, made, timeline, confounds, said)

    if split == "listener":
        owners = {number: name for name, own in listeners.items() for number in own}
        everyone = {number: recordings[number] for number in owners}
        numbers = _numbered([*owners.values()], "listeners", "give several")
        folds = steps_of(everyone).as_given(numbers)
        remarks.append(("", folds.remark))
        return plan(split, _jobs([*listeners], everyone, folds))

    made, asked = [], split
    for name, own in listeners.items():
        if asked == "folds":
            folds = steps[name].consecutive(count)
        elif asked == "condition":
            conditions = [recording.condition for recording in own.values()]
            remedy = "name them with `pyedge convert --condition`"
            folds = steps[name].as_given(_numbered(conditions, f"conditions of {name}", remedy))
        else:
            trials = _numbered([*own], f"trials of {name}", "use the split 'folds'")
            folds = steps[name].as_given(trials)
            if folds.remark and (apart := steps[name].by_trial(largest=_MOST_IN_A_FOLD)):
                folds = apart
            elif folds.remark:
                remark = "the trials repeat each other, so stretches of them were left out instead"
                split, folds = "folds", Folds(steps[name].consecutive().numbers, remark)
        made += _jobs([name] * len(folds), own, folds)
        remarks.append((name, folds.remark))
    return plan(split, made)


def _counted(recording: Recording) -> np.ndarray:
    """(cells,) which have a label and sound, or a label if none has both."""
    middles = (np.arange(max(int(recording.duration / CELL), 1)) + 0.5) * CELL * recording.fs
    samples = middles.astype(int).clip(max=len(recording.eeg) - 1)
    sound = np.nan_to_num(recording.envelopes[samples])
    changes = np.diff(sound, axis=0, prepend=sound[:1]).any(axis=1)
    labelled = np.asarray(recording.attended)[samples] > 0
    both = labelled & ndimage.maximum_filter1d(changes, round(1 / CELL) + 1)
    return np.asarray(both if both.any() else labelled | ~labelled.any())


def _numbered(groups: Sequence[object], what: str, remedy: str) -> list[int]:
    distinct = list(dict.fromkeys(groups))
    if len(distinct) < 2:
        raise InputError(f"leaving one out takes two or more {what}; {remedy}")
    return [distinct.index(group) for group in groups]


def _jobs(names: list[str], recordings: dict[int, Recording], folds: Folds) -> list[Fold]:
    """A Fold for each of `folds`, whose tests are of the listeners with these names."""
    numbers = list(recordings)

    def parts(fold: int, inside: bool) -> list[Test]:
        return [
            Test(
                numbers[n],
                recordings[numbers[n]],
                CELL * cells.start,
                CELL * cells.stop if cells.stop < len(folds.numbers[n]) else np.inf,
            )
            for n, cells in folds.stretches(fold, inside)
        ]

    def training(fold: int) -> list[Recording]:
        pieces = (part.recording.crop(part.start, part.end) for part in parts(fold, False))
        return [piece for piece in pieces if np.any(piece.attended)]

    return [Fold(name, training(fold), parts(fold, True)) for fold, name in enumerate(names)]
