"""Train on a fold and decode its tests. This is the job that an executor runs."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyedge import reference
from pyedge.core.batch import block_of, decode
from pyedge.design import Design, Timing
from pyedge.evaluation.rivals import Signals, Task
from pyedge.evaluation.rivals.choice import RIVALS
from pyedge.evaluation.series import LENGTHS, Series, regroup
from pyedge.evaluation.splits import Fold, Test
from pyedge.heldout.judge import Windows
from pyedge.model import Model
from pyedge.recording import Recording
from pyedge.reference import emission
from pyedge.reference.activity import PAUSE
from pyedge.reference.align import align
from pyedge.reference.bandpass import bandpass
from pyedge.reference.pearson import pearson
from pyedge.training import train
from pyedge.training.prepare import levels_of, steady_labels, window_labels

LEAD_IN = 30.0  # seconds decoded before a test, in which filters and running levels settle
_TOLD_LATER = "the decoder is no better|no p_switch holds|the design cannot show|held out:"


def run_fold(
    fold: Fold, settings: Mapping[str, Any], rivals: Sequence[str]
) -> list[tuple[int, Series]]:
    """Each test's recording number and windows, whose places are seconds of that recording."""
    shortest = (settings.get("window") or 1) + 0.5  # what is left between repeats may be less
    given = pieces = [r for r in fold.training if r.duration > shortest] or fold.training
    if settings.get("unsupervised"):  # the labels are there only to judge the result
        given = [replace(recording, attended=None) for recording in given]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", _TOLD_LATER)
        model = train(given, **{**settings, "check_offset": False})
    training = [_Decoded(model, Test(0, r)).signals() for r in pieces] if rivals else []
    decoded = ((test.number, _Decoded(model, test)) for test in fold.tests)
    return [(number, test.series(training, rivals)) for number, test in decoded if len(test.track)]


def _excerpt(test: Test, timing: Timing) -> tuple[Recording, float]:
    """No more of the recording than the windows and their lead-in need, and its first second."""
    recording = test.recording
    window = timing.window_samples / recording.fs
    start = max((test.start - LEAD_IN) // window, 0) * window
    end = test.end + window + timing.delay * timing.factor / recording.fs
    if start == 0 and end >= recording.duration:
        return recording, 0.0
    part = recording.crop(start, end)
    if start:  # warnings give times
        part = replace(part, name=f"{recording.name or 'a recording'}, counting from {start:.0f} s")
    return part, start


class _Decoded:
    """A test's recording through core and reference, then cut to the test's windows."""

    def __init__(self, model: Model, test: Test) -> None:
        self._model, self._design, timing = model, model.design, model.design.timing
        self._recording, self._start = _excerpt(test, timing)
        block = block_of(model, self._recording)
        self._trace = reference.run(model.design, block.rows, block.gaps, model.output_scale[0])
        track = decode(model, replace(self._recording, voices=None))  # the decoder's own

        middles = self._start + track.time - track.time[0] / 2
        self._kept = (middles >= test.start) & (middles < test.end)
        self.track = track[self._kept]
        self._sound = np.flatnonzero(np.repeat(self._kept, timing.window))  # its frames
        self._envelopes = self._trace.decimated[self._sound, -model.talkers :]
        self._activity = self._trace.activity[self._kept] * (self._levels(timing.window) > 0)
        self._labels = window_labels(self._recording, timing)[self._kept]
        self._labels[~self._activity.any(axis=1)] = 0

    def _levels(self, size: int) -> np.ndarray:
        return levels_of(regroup(self._envelopes, size), self._design.timing)

    def _windows(self, evidence: np.ndarray, activity: np.ndarray, size: int) -> Windows:
        """Of `size` frames each."""
        timing, levels = self._design.timing, self._levels(size)
        labels = steady_labels(regroup(self._labels.ravel(), size))
        times = self._start + (self._sound + 0.5) * timing.factor / self._recording.fs
        places, heard = regroup(times, size).mean(axis=1), activity * (levels > 0)
        return Windows(evidence, labels, size / timing.rate, heard, places, levels=levels)

    def signals(self) -> Signals:
        timing, sections = self._design.timing, self._design.sections
        eeg = bandpass(self._trace.eeg, sections) * self._design.microvolts_per_count
        envelopes = self._trace.envelopes[self._sound]
        first = int(self._kept.argmax()) * timing.window_samples
        return Signals(
            eeg[self._sound],
            envelopes / np.maximum(envelopes.std(axis=0), 1e-9),
            steady_labels(self._labels),
            timing.rate,
            timing.window,
            self._model.channels,
            self.track.has_evidence,
            self._recording,
            range(first, first + len(self.track) * timing.window_samples),
            timing.delay * timing.factor,
        )

    def series(self, training: list[Signals], rivals: Sequence[str]) -> Series:
        design, track = self._design, self.track
        seconds, frames = design.timing.window_seconds, self._sound + design.timing.delay
        x = self._trace.filtered[frames]
        y = align(self._trace.envelopes, design.timing.delay, design.filters.envelope_taps)[frames]
        usable = np.repeat(track.has_evidence, design.timing.window)
        sizes = {length: round(length * design.timing.rate) for length in LENGTHS}

        signals = self.signals()
        task = Task(
            track.correlations,
            track.evidence,
            seconds,
            design.emissions,
            signals,
            training,
            design.p_switch,
        )
        active = self._activity * track.has_evidence[:, None]
        return Series(
            self._windows(track.evidence, active, design.timing.window),
            {
                length: self._windows(*_at_length(design, x, y, usable, size), size)
                for length, size in sizes.items()
                if 3 <= size <= len(x)
            },
            track.correlations,
            design.emissions,
            design.p_switch,
            (track.correlations - self._trace.track.correlations[self._kept]).ravel(),
            tuple(self._model.lags.tolist()),
            dict(zip(self._model.channels, _patterns(design, x[:, 0], signals.eeg).T, strict=True)),
            {name: RIVALS[name].run(task) for name in rivals},
            responses=self._model.responses,
        )


def _at_length(
    design: Design, x: np.ndarray, y: np.ndarray, usable: np.ndarray, size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Evidence and activity on windows of `size` frames. A score's variance falls as they grow, so
    the trained gain is scaled with it, and nothing is fitted to these windows."""
    windows = regroup(y * usable[:, None, None], size)
    correlations = pearson(regroup(x * usable[:, None], size), windows, design.hearing.uncentred)
    active = windows[:, :, 0].std(axis=1) / np.maximum(y[:, 0].std(axis=0), 1e-9)
    cost = design.hearing.loudness_cost
    weight = emission.weights(active, design.weigh_activity, cost)
    scores = emission.scores(design.filters.mix @ correlations, weight, cost)
    evidence = scores * design.emissions.gain * size / design.timing.window
    return evidence, active * (active**2 >= PAUSE * design.hearing.allow_silence)


def _patterns(design: Design, reconstruction: np.ndarray, eeg: np.ndarray) -> np.ndarray:
    """(lags, channels). Weights also cancel noise, so only these show where the response is."""
    timing = design.timing
    shifted = (np.roll(eeg, -lag, axis=0) for lag in range(timing.first_lag, timing.delay + 1))
    scale = np.maximum(len(eeg) * reconstruction.std() * eeg.std(axis=0), 1e-30)
    return np.array([reconstruction @ lagged for lagged in shifted]) / scale
