"""Who is trained on what. Test data is always whole trials or consecutive stretches."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pyedge.errors import InputError, require_choice
from pyedge.recording import Recording

SPLITS = ("auto", "folds", "trial", "condition", "listener")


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


def make_splits(recordings: Sequence[Recording], split: str, folds: int) -> tuple[str, list[Fold]]:
    """The split that "auto" stands for, and its folds.

    Recordings that name no listener are one listener's trials, except under "folds" and
    "listener", where each is a listener of its own.
    """
    require_choice("split", split, SPLITS)
    if split == "auto":
        counts = [sum(r.listener == other.listener for other in recordings) for r in recordings]
        split = "trial" if min(counts) > 1 else "folds"

    listeners: dict[str, list[Test]] = {}
    for number, recording in enumerate(recordings):
        alone = recording.name or f"recording {number + 1}"
        name = recording.listener or (alone if split in ("folds", "listener") else "listener")
        listeners.setdefault(name, []).append(Test(number, recording))

    if split == "listener":
        return split, _leave_out(list(listeners.items()), "listeners", "give several")
    made = []
    for name, tests in listeners.items():
        if split == "folds":
            made += _consecutive(name, tests, folds)
        elif split == "trial":
            made += _leave_out(
                [(name, [test]) for test in tests], f"trials of {name}", "use the split 'folds'"
            )
        else:
            conditions = dict.fromkeys(test.recording.condition for test in tests)
            groups = [(name, [t for t in tests if t.recording.condition == c]) for c in conditions]
            made += _leave_out(
                groups, f"conditions of {name}", "name them with `pyedge convert --condition`"
            )
    return split, made


def _leave_out(groups: list[tuple[str, list[Test]]], what: str, remedy: str) -> list[Fold]:
    if len(groups) < 2:
        raise InputError(f"leaving one out takes two or more {what}; {remedy}")
    return [
        Fold(name, [t.recording for _, other in groups if other is not tests for t in other], tests)
        for name, tests in groups
    ]


def _consecutive(listener: str, tests: list[Test], count: int) -> list[Fold]:
    """Fold k tests the k-th stretch of each of the listener's recordings."""
    if not 2 <= count <= 100:
        raise InputError(f"folds is {count}; give 2 to 100")
    folds = []
    for before, after in pairwise(np.linspace(0, 1, count + 1)):
        training, held_out = [], []
        for test in tests:
            recording, duration = test.recording, test.recording.duration
            start, end = before * duration, after * duration
            pieces = [recording.crop(a, b) for a, b in ((0, start), (end, duration)) if b - a > 1]
            training += [
                piece for piece in pieces if piece.attended is not None and piece.attended.any()
            ]
            held_out.append(Test(test.number, recording, start, end))
        folds.append(Fold(listener, training, held_out))
    return folds
