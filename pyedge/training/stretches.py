"""The training data as stretches of consecutive windows, of which its folds are made."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pyedge.design import Timing
from pyedge.errors import InputError
from pyedge.heldout.folds import FOLDS, Steps
from pyedge.heldout.repeats import Occurrences
from pyedge.training.eeg import FilteredEeg
from pyedge.training.moments import Moments, lagged_moments, total
from pyedge.training.prepare import TrainingSet, Trial, steady_labels

FEWEST_WINDOWS = 10
_PIECE_VALUES = 3 * 2**20  # of filtered EEG, which is all that exists at a time


@dataclass(frozen=True, eq=False)
class Stretch:
    """Consecutive windows of one trial, which has this `number` on the timeline."""

    trial: Trial
    windows: slice
    number: int = 0

    def pieces(self) -> list["Stretch"]:
        """Equal parts, each small enough to hold."""
        start, count = self.windows.start, self.windows.stop - self.windows.start
        values = count * self.trial.labels.shape[1] * self.trial.eeg.shape[1]
        parts = min(-(-values // _PIECE_VALUES), count)
        cuts = [start + count * n // parts for n in range(parts + 1)]
        return [Stretch(self.trial, slice(*ends), self.number) for ends in pairwise(cuts)]

    def signals(self, timing: Timing, taps: int) -> tuple[np.ndarray, np.ndarray]:
        """EEG from the first frame's first lag to the last frame's last, and envelopes from
        taps - 1 frames before the first. What precedes the recording is zero."""
        start, stop = self.windows.start * timing.window, self.windows.stop * timing.window
        return (
            padded(self.trial.eeg, start + timing.first_lag, stop + timing.delay),
            padded(self.trial.envelopes, start - taps + 1, stop),
        )

    def moments(self, timing: Timing, taps: int) -> Moments:
        return total(piece._moments(timing, taps) for piece in self.pieces())

    def _moments(self, timing: Timing, taps: int) -> Moments:
        eeg, envelopes = self.signals(timing, taps)
        labels = self.trial.labels[self.windows].ravel()
        past = np.arange(len(labels))[:, None] + np.arange(taps)[::-1]
        attended = envelopes[past, np.maximum(labels, 1)[:, None] - 1]
        return lagged_moments(eeg, attended, labels != 0, timing.lags)


def steps_of(data: TrainingSet, timeline: Occurrences) -> Steps:
    scored = [(steady_labels(t.labels) != 0) & t.audible for t in data.trials]
    count = sum(int(s.sum()) for s in scored)
    if count < FEWEST_WINDOWS:
        raise InputError(
            f"only {count} windows have one attended talker, audible talkers and clean EEG; "
            f"training needs {FEWEST_WINDOWS}, and works with some minutes. Check the labels, "
            "or shorten the window"
        )
    return Steps(timeline, dict(enumerate(scored)), data.timing.window_seconds)


def make_folds(data: TrainingSet, steps: Steps) -> tuple[list[list[Stretch]], str]:
    """Whole trials if there are three or more, and else consecutive stretches. The words say what
    was done about repeats."""
    folds = steps.by_trial(FOLDS)
    if folds is None or len(folds) < 3:
        folds = steps.consecutive()
    return [
        [
            Stretch(data.trials[number], windows, number)
            for number, windows in folds.stretches(fold)
            if data.trials[number].labels[windows].any()
        ]
        for fold in range(len(folds))
    ], folds.remark


def padded(values: np.ndarray | FilteredEeg, start: int, stop: int) -> np.ndarray:
    """Rows `start` to `stop`, which are zero outside the recording."""
    inside = values[max(start, 0) : max(stop, 0)]
    before = min(max(-start, 0), stop - start)
    after = stop - start - before - len(inside)
    return np.pad(inside, ((before, after), (0, 0))) if before or after else inside
