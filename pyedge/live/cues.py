"""Whom the listener is asked to attend to: a run's cues, giving them, and what is kept of that."""

import math
import secrets
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pyedge.acquisition.events import idle_bytes
from pyedge.acquisition.words import talker_of, warn_of_mixed_groups
from pyedge.errors import InputError, warn
from pyedge.formats.labels import read_labels
from pyedge.live.publish import cue_label
from pyedge.live.setup import Setup
from pyedge.recording import Event

SETTLING_SECONDS = 2.0  # after a cue, in which attention counts as unknown
MARKERS = "markers"
_SPREAD = 0.5  # of the mean length, by which a random cue's may differ from it
_TABLE_RATE = 100.0  # Hz at which a table is read


class Cues:
    """Each holds from its second of the sound until the next. A talker of 0 is none."""

    def __init__(self, starts: np.ndarray, talkers: np.ndarray) -> None:
        self.starts, self.talkers = np.asarray(starts, float), np.asarray(talkers, np.int8)

    @staticmethod
    def of(setup: Setup, talkers: int, seconds: float, every: float, seed: int) -> "Cues":
        """Those that a setup asks for. Cues that markers carry are added as they come."""
        if not every > 2 * SETTLING_SECONDS:
            raise InputError(f"cues every {every:g} s leave no time to attend; give over 4 s")
        if setup.cues == MARKERS:
            return Cues(np.empty(0), np.empty(0))
        if setup.cues == "random":
            return _random(talkers, seconds, every, np.random.default_rng([seed, 1]))
        if setup.cues is None or setup.cues == "turns":
            turns = np.arange(max(math.ceil(seconds / every), 1))
            return Cues(every * turns, turns % talkers + 1)
        if not Path(setup.cues).exists():
            raise InputError(f"{setup.cues}: no such file; give turns, random, markers or a table")
        samples = math.ceil(seconds * _TABLE_RATE)
        labels = read_labels(setup.cues, samples, _TABLE_RATE, talkers, setup.words, may_hold=True)
        changes = np.flatnonzero(np.diff(labels, prepend=0))
        return Cues(changes / _TABLE_RATE, labels[changes])

    def add(self, start: float, talker: int) -> None:
        place = int(self.starts.searchsorted(start, "right"))
        self.starts = np.insert(self.starts, place, start)
        self.talkers = np.insert(self.talkers, place, talker)

    def given_by(self, times: np.ndarray | float) -> np.ndarray:
        """How many cues have begun by each of these seconds."""
        return np.asarray(self.starts.searchsorted(np.maximum(times, 0), "right"))

    def talker(self, times: np.ndarray | float) -> np.ndarray:
        return np.asarray(np.r_[np.int8(0), self.talkers][self.given_by(times)])

    def labels(self, times: np.ndarray) -> np.ndarray:
        since = times - np.r_[0, self.starts][self.given_by(times)]
        return np.where(since >= SETTLING_SECONDS, self.talker(times), 0)


def cue_words(talker: int) -> str:
    return f"Attend to talker {talker}." if talker else "Rest."


def print_cue(talker: int) -> None:
    print(cue_words(talker))


def seed_of(setup: Setup) -> int:
    return secrets.randbelow(10**6) if setup.seed is None else int(setup.seed)


def study_facts(setup: Setup, seed: int, is_steered: bool = False) -> dict[str, Any]:
    """What the saved run keeps of its design."""
    groups = {
        "steering": setup.steering * is_steered,
        "cues": str(setup.cues or ""),
        "seed": str(seed)
        * (setup.seed is not None or setup.cues == "random" or setup.steering == "sham"),
        "present": ",".join(f"{angle:g}" for angle in setup.angles) or str(setup.present or ""),
        "sofa": str(setup.sofa or ""),
    }
    return {
        "listener": setup.listener,
        "condition": setup.condition or groups["steering"],
        "groups": {name: value for name, value in groups.items() if value},
    }


def _random(talkers: int, seconds: float, every: float, rng: np.random.Generator) -> Cues:
    """In rounds that cue each talker once. All get the same lengths, in orders of their own."""
    rounds = max(round(seconds / every / talkers), 1)
    mean = seconds / rounds / talkers
    if not mean > 2 * SETTLING_SECONDS:
        raise InputError(f"{seconds:g} s are too short to cue {talkers} talkers; run for longer")
    spread = min(_SPREAD, 1 - 2 * SETTLING_SECONDS / mean)
    lengths = mean * (1 + spread * (2 * np.arange(rounds) + 1 - rounds) / rounds)
    own = np.array([rng.permutation(lengths) for _ in range(talkers)])
    order = np.array([rng.permutation(talkers) for _ in range(rounds)])
    ends = np.cumsum(own[order, np.arange(rounds)[:, None]])
    return Cues(np.r_[0, ends[:-1]], order.ravel() + 1)


class Director:
    """Gives a run's cues when they are due, and keeps what happened as events.

    tell: is called with each cue as it falls due, unless markers carry the cues
    words: which marker is a cue for which talker, if they do
    """

    def __init__(
        self, cues: Cues, tell: Callable[[int], None], words: Mapping[str, int] | None = None
    ) -> None:
        self.cues, self._tell, self._words = cues, tell, words
        self._told = self._noted = 0
        self._levels: np.ndarray | None = None
        self._idle = self._unwired = np.empty(0)

    def keep_up(self, position: float) -> None:
        """The sound has reached this second."""
        due = int(self.cues.given_by(position)) if position >= 0 else 0
        for talker in self.cues.talkers[self._told : due].tolist():
            self._tell(talker)
        self._told = max(due, self._told)

    def hear(self, label: str, position: float) -> None:
        """A marker came at this second of the sound. A turn within a conversation is no new cue."""
        words = self._words or {}
        if (talker := talker_of(label, words)) is None:
            warn_of_mixed_groups([label], words, "the markers")
            return
        is_group = talker > 0 and list(words.values()).count(talker) > 1
        if not (is_group and self.cues.talker(position) == talker):
            self.cues.add(position, talker)

    def finish(self) -> None:
        if self._words and not len(self.cues.starts):
            warn(f"no marker said {' or '.join(self._words)}, so the run has no labels")

    def cue_events(self, times: np.ndarray, seconds: np.ndarray) -> list[Event]:
        """The cues that begin among samples at these `times` of sound and `seconds` of EEG."""
        if self._words is not None or not len(times):
            return []
        part = slice(self._noted, max(int(self.cues.given_by(times[-1])), self._noted))
        rows, self._noted = times.searchsorted(self.cues.starts[part]), part.stop
        pairs = zip(seconds[rows.clip(max=len(times) - 1)], self.cues.talkers[part], strict=True)
        return [Event(float(second), cue_label(talker)) for second, talker in pairs]

    def triggers(self, index: np.ndarray, codes: np.ndarray) -> list[tuple[int, str]]:
        """The sample and the code wherever (rows, channels) triggers leave their first level."""
        if codes.size == 0:
            return []
        codes = np.nan_to_num(codes)
        if self._levels is None:
            self._unwired = np.array([idle_bytes(own) for own in codes.T])
            self._levels = self._idle = np.median(codes, axis=0) - self._unwired
        codes = codes - self._unwired
        is_new = (np.diff(codes, axis=0, prepend=[self._levels]) != 0) & (codes != self._idle)
        self._levels = codes[-1]
        found = np.argwhere(is_new & (codes != 0))
        return [(int(index[row]), f"{codes[row, column]:.15g}") for row, column in found]
