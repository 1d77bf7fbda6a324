"""A recording's events: read off a channel of markers, and used to tie its clock to the audio's."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from pyedge.acquisition.clock import PRECISION
from pyedge.errors import InputError, listed, warn
from pyedge.recording import MAX_SLIP, Event, Recording

_IDLE_SHARE = 0.9  # of the time, for a level other than zero to count as no event
_FURTHEST_SECONDS = 600  # by which a marker may precede the EEG, or follow it


def idle_bytes(values: np.ndarray) -> int:
    """What the bytes above the lowest add, if they are all ones throughout, as when unwired."""
    if len(values) == 0 or -1 < values[0] < 0xFF00 or (values % 1).any() or np.ptp(values) >= 2**32:
        return 0
    ones = int(np.bitwise_and.reduce(np.clip(values, -(2**62), 2**62).astype(np.int64)))
    masks = (0xFF00, 0xFF0000, 0xFF000000, -(2**32))  # the last is a negative number's sign
    found = sum(mask for mask in masks if ones & mask == mask)
    return (
        found if found > 0 or ((values - found < 2**16).all() and np.median(values) == found) else 0
    )


def trigger_events(values: np.ndarray, fs: float) -> list[Event]:
    """An event wherever (samples,) values change to a code, which is its label.

    Zero is no code, and neither is the level at which a port with pull-ups rests.
    """
    values = np.nan_to_num(values)
    values = values - idle_bytes(values)
    idle = 0.0
    if values.all():
        usual = float(np.median(values))
        idle = usual if (values == usual).mean() >= _IDLE_SHARE else idle
    rows = np.flatnonzero((np.diff(values, prepend=idle) != 0) & (values != idle))
    if len(rows) > max(len(values) / 4, 100):  # a signal, and no codes
        return []
    return [Event(row / fs, f"{values[row]:.15g}") for row in rows.tolist()]


def fit_sync(recording: Recording, ties: Sequence[tuple[str, float]]) -> tuple[float, float]:
    """The audio's start and slip, as in `Recording`, from (event, second of the audio) pairs.

    An event is a label, or `label#2` for the second with that label. A label that is given as
    often as it occurs stands for each in turn.
    """
    heard = np.array([second for _, second in ties])
    happened = np.array(list(seconds_of_events([name for name, _ in ties], recording)))
    if not np.isfinite(heard).all():
        raise InputError("give each --sync as EVENT=SECOND, with a number of seconds")
    if len(ties) == 1:
        return float(happened[0] - heard[0]), 0.0
    if np.ptp(heard) == 0:
        raise InputError("the --sync events are all at one second of the audio; give two apart")

    pace, start = np.polyfit(heard, happened, 1).tolist()
    if not abs(pace - 1) <= MAX_SLIP:
        raise InputError(
            f"the --sync events span {np.ptp(happened):.3f} s of EEG and {np.ptp(heard):.3f} s of "
            "audio, which no two clocks do; check the events, their order and the sample rate"
        )
    misses = np.abs(start + pace * heard - happened)
    if misses.max() > PRECISION:
        warn(
            f"{recording.name}: the --sync events lie on no straight line. "
            f"{ties[misses.argmax()][0]} is {misses.max():.3f} s off, and other times may be too"
        )
    # An event is known to a sample at best, and a short span magnifies that.
    doubt = (
        max(happened.min(), recording.duration - happened.max()) / np.ptp(happened) / recording.fs
    )
    if doubt > PRECISION:
        warn(
            f"{recording.name}: the --sync events are too close to give the slip well, and times "
            f"far from them may be off by {doubt:.2g} s; use one near each end"
        )
    return start, pace - 1


def on_another_clock(seconds: Sequence[float], recording: Recording) -> str:
    """Words that follow "the markers", if all lie too far from the EEG to be on its clock."""
    nearest = min((max(-t, t - recording.duration) for t in seconds), default=0.0)
    if nearest <= _FURTHEST_SECONDS:
        return ""
    return (
        f"are on another clock than the EEG: the nearest lies {nearest:.6g} s outside it. Their "
        "times cannot be used; give --offset and --labels in seconds of the EEG"
    )


def require_same_clock(seconds: Sequence[float], recording: Recording) -> None:
    if far := on_another_clock(seconds, recording):
        raise InputError(f"the markers {far}")


def known_labels(recording: Recording) -> str:
    """The labels of a recording's events, for a message."""
    labels = list(dict.fromkeys(repr(label) for _, label in recording.events))
    return f"its events are {listed(labels, 12)}" if labels else "it has no events"


def seconds_of_events(names: list[str], recording: Recording) -> Iterator[float]:
    """The second of each in turn; `fit_sync` says how they are named."""

    def occurrences(label: str) -> list[float]:
        return [second for second, own in recording.events if same_label(own, label)]

    turns = Counter[str]()
    for name in names:
        found, numbered = occurrences(name), re.fullmatch(r"(.*)#(\d+)", name)
        if not found and numbered and (found := occurrences(numbered[1])):
            turn = int(numbered[2]) - 1
            if not 0 <= turn < len(found):
                raise InputError(f"it has {len(found)} events {numbered[1]!r}, and so no {name!r}")
        elif not found:
            raise InputError(f"it has no event {name!r}; {known_labels(recording)}")
        elif len(found) != names.count(name):
            raise InputError(
                f"it has {len(found)} events {name!r}; say which is meant, as in '{name}#1'"
            )
        else:
            turn, turns[name] = turns[name], turns[name] + 1
        require_same_clock([found[turn]], recording)
        yield found[turn]


def same_label(one: str, other: str) -> bool:
    """Whatever their case and spacing: BrainVision pads its codes, as in 'Stimulus/S  1'."""
    return "".join(one.casefold().split()) == "".join(other.casefold().split())
