"""Every method on the real data in PYEDGE_DATA (docs/testing.md), and how presets are chosen."""

import os
import sys
import warnings
from collections.abc import Iterable
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import pyedge
from bench.report import table
from bench.targets import ROOT
from pyedge.evaluation.cohort import on_timeline
from pyedge.evaluation.fold_job import run_fold
from pyedge.evaluation.listener import assess
from pyedge.evaluation.result import Evaluation
from pyedge.evaluation.series import Series
from pyedge.evaluation.splits import Fold, Test, make_plan
from pyedge.evaluation.tables import accuracy_of, d_prime_of, switch_time_of
from pyedge.heldout.judge import Windows, judge
from pyedge.hmm.measures import of_mean, with_interval
from pyedge.simulation import listener
from pyedge.training.prepare import steady_labels, window_labels

DATA = Path(os.environ.get("PYEDGE_DATA", ROOT.parent / "shared" / "data"))
NEAR_EARS = ["D8", "D23", "D24", "D32", "B27", "B26", "B14", "B10"]  # of two-talker/
EARLY_RESPONSE = 2.0  # to either talker: twice the largest peak that attention changes
DECODERS: dict[str, dict[str, Any]] = {
    "ridge, averaged covariances": {"method": "ridge"},
    "ridge, averaged decoders": {"method": "ridge", "average": "decoders"},
    "lasso, averaged covariances": {"method": "lasso"},
    "lasso, averaged decoders": {"method": "lasso", "average": "decoders"},
    "CCA, 4 components": {"method": "cca"},
    "CCA, 10 components": {"method": "cca", "components": 10},
    "`tuned`, 8 channels selected": {"preset": "tuned", "select": 8},
    "`tuned`, 4 channels selected": {"preset": "tuned", "select": 4},
}
# Each is `tuned` with one thing changed.
CANDIDATES: dict[str, dict[str, Any]] = {
    "`tuned`": {},
    "no activity weighting": {"weigh_activity": False},
    "no whitening": {"whiten": 0},
    "whitening from 1.2 Hz": {"whiten": 1.2},
    "whitening from 6 Hz": {"whiten": 6},
    "1-9 Hz": {"band": (1, 9)},
    "0.25-14 Hz": {"band": (0.25, 14)},
    "lags to 375 ms": {"lags": (0, 0.375)},
    "an envelope filter (CCA, 1 component)": {"method": "cca", "components": 1},
    "onset envelopes": {"onsets": True},
}
# The same for `auditory`.
AUDITORY_CANDIDATES: dict[str, dict[str, Any]] = {
    "`auditory`": {},
    "no adaptation": {"adapt": 0},
    "adapting over 0.08 s": {"adapt": 0.08},
    "adapting over 0.3 s": {"adapt": 0.3},
    "centred correlations": {"uncentred": False},
    "no loudness cost": {"loudness_cost": 0},
    "Ledoit-Wolf shrinkage": {"method": "ls"},
    "0.25-12 Hz": {"band": (0.25, 12)},
    "`tuned`'s band and whitening": {"band": (0.5, 12), "whiten": 3.5},
}
PRESETS: dict[str, dict[str, Any]] = {
    "`paper`": {},
    "`tuned`": {"preset": "tuned"},
    "`auditory`": {"preset": "auditory"},
    "`auditory` without labels": {"preset": "auditory", "unsupervised": True},
    "`auditory`, gain not shrunk": {"preset": "auditory", "shrink_gain": False},
}
HEADER = ["decoder", "d'", "1 s", "10 s", "steady", "switch", "MESD"]
FAIR_HEADER = [*HEADER, "switch at 94 %", "switch at 97 %"]


def _decoder_row(name: str, result: Evaluation) -> list[str]:
    summary = result.summary
    ten = next(point for point in summary["curve"] if point["window_s"] == 10)
    tracked = [f"{summary['steady_accuracy']:.1%}", switch_time_of(summary)]
    single = [d_prime_of(summary), accuracy_of(summary), accuracy_of(ten)]
    return [name, *single, *tracked, f"{summary['mesd_s']:.1f} s"]


def _fair_row(name: str, result: Evaluation) -> list[str]:
    times = map(switch_time_of, result.summary["at_equal_accuracy"])
    return _decoder_row(name, result) + [time.replace("-", "not reached") for time in times]


def _inner_d_prime(training: list[pyedge.Recording], changes: dict[str, Any]) -> float:
    warnings.simplefilter("ignore")
    fold, settings = _candidate(Fold("", training, []), changes)
    return pyedge.train(fold.training, check_offset=False, **settings).report.d_prime


def _candidate(fold: Fold, changes: dict[str, Any]) -> tuple[Fold, dict[str, Any]]:
    """Onsets are no setting: they replace the envelopes by their rises."""

    def rises(r: pyedge.Recording) -> pyedge.Recording:
        return replace(r, envelopes=np.maximum(np.diff(r.envelopes, axis=0, prepend=0), 0))

    if "onsets" not in changes:
        return fold, {"preset": "tuned", **changes}
    tests = [replace(test, recording=rises(test.recording)) for test in fold.tests]
    return Fold(fold.listener, list(map(rises, fold.training)), tests), {"preset": "tuned"}


def _selection(
    recordings: list[pyedge.Recording], pool: Executor, candidates: dict[str, dict[str, Any]]
) -> str:
    """Candidates scored inside each fold's training data, and the winners on what was left out."""
    plans, training = [make_plan([r], "folds", 5) for r in recordings], []
    splits = [plan.folds for plan in plans]
    for recording, folds in zip(recordings, splits, strict=True):
        parts = [recording.crop(fold.tests[0].start, fold.tests[0].end) for fold in folds]
        training += [parts[:k] + parts[k + 1 :] for k in range(5)]
    inner = {}
    for name, changes in candidates.items():
        scores = list(pool.map(_inner_d_prime, training, [changes] * len(training)))
        inner[name] = np.reshape(scores, (-1, 5)).mean(axis=0)

    winners = [max(inner, key=lambda name: inner[name][k]) for k in range(5)]
    joined = []
    for plan, folds in zip(plans, splits, strict=True):
        jobs = [
            _candidate(fold, candidates[name]) for fold, name in zip(folds, winners, strict=True)
        ]
        running = [pool.submit(run_fold, fold, settings, ()) for fold, settings in jobs]
        tested = [job.result()[0][1] for job in running]
        joined.append(on_timeline(tested, 0, folds[0].listener, plan))
    nested = [_fair_row("each fold's winner", _assessed(joined))]
    nested.append(_fair_row("the same, with robust emissions", _assessed(map(_robust, joined))))
    rows = [[name, *(f"{d:.3f}" for d in scores)] for name, scores in inner.items()]
    return "\n\n".join(
        [table(["inner d' without fold", *"12345"], rows), table(FAIR_HEADER, nested)]
    )


def _robust(series: Series) -> Series:
    """No score counts for more than two standard deviations."""
    limit = 2 * series.emissions.gain * series.emissions.sigma
    clipped = np.clip(series.windows.evidence, -limit, limit)
    return replace(series, windows=replace(series.windows, evidence=clipped))


def _assessed(listeners: Iterable[Series]) -> Evaluation:
    return Evaluation("folds", {}, [assess("", [series], (), False) for series in listeners])


def _rivals(result: Evaluation) -> str:
    """Decoders are measured on the recorded switch: an artificial one would skip their memory."""
    rows = []
    for method in result.summary["methods"]:
        figures = method.get("artificial", method["recorded"])
        cells = [f"{figures['steady_accuracy']:.1%}", switch_time_of(figures)]
        cells = cells if method["above_chance"] else ["at chance", ""]
        rows.append([method["method"], f"{method['accuracy']:.1%}", *cells])
    return table(["method", "all windows", "steady", "switch"], rows)


def _two_talkers() -> str:
    """Each trial is tested on models of the next one to four trials, with labels and without."""
    trials = [pyedge.load(f).pick(NEAR_EARS) for f in sorted(DATA.glob("two-talker/*.npz"))]
    rows, plan = [], make_plan(trials, "trial", 5)
    for name, settings in list(PRESETS.items())[:4]:
        cells = []
        for count in range(1, len(trials)):
            tests = []
            for n, trial in enumerate(trials):
                training = (trials[n + 1 :] + trials[:n])[:count]
                [(_, series)] = run_fold(Fold("", training, [Test(n, trial)]), settings, ())
                tests.append(on_timeline([series], n, plan.folds[0].listener, plan).windows)
            found = judge(Windows.join(tests))
            cells.append(with_interval(found.d_prime, found.d_prime_interval))
        rows.append([name, *cells])
    return table(["d' after minutes", *map(str, range(1, len(trials)))], rows)


def _d_prime(track: pyedge.Track, labels: np.ndarray) -> float:
    heard = np.ones(track.evidence.shape) * track.has_evidence[:, None]
    return judge(Windows(track.evidence, labels, track.time[0], heard, track.time)).d_prime


def _simulated_minutes() -> str:
    """Lengths that two-talker/ does not have, on listeners whose response mostly ignores attention.

    A decoder of all talkers together, where training without labels starts, is then a poor one.
    """
    peaks = ((*listener.PEAKS[0][:2], EARLY_RESPONSE, EARLY_RESPONSE), *listener.PEAKS[1:])
    rows = []
    for minutes in (5, 10, 20, 40):
        found = []
        for head in range(6):
            scene: dict[str, Any] = {
                "fs": 64,
                "channels": 8,
                "strength": 1.3,
                "adapting": True,
                "listener": head,
            }
            with patch.object(listener, "PEAKS", peaks):
                old, new = (
                    pyedge.simulate(60 * minutes, **scene),
                    pyedge.simulate(1800, seed=1, **scene),
                )
            taught = pyedge.train(old, "auditory")
            guessed = pyedge.train(replace(old, attended=None), "auditory", unsupervised=True)
            labels = steady_labels(window_labels(new, taught.design.timing))
            scores = [_d_prime(pyedge.decode(m, new), labels) for m in (taught, guessed)]
            found.append([*scores, guessed.report.better_than_chance])
        *d_primes, passed = np.transpose(found)
        cells = [with_interval(own.mean(), of_mean(own)) for own in d_primes]
        rows.append([minutes, *cells, f"{passed.sum():.0f} of 6"])
    return table(["simulated minutes", "d' with labels", "without", "found attention"], rows)


def report() -> str:
    warnings.filterwarnings("ignore", "held out:")
    recordings = [pyedge.load(file) for file in sorted(DATA.glob("near-ear/*.npz"))]
    if not recordings:
        return f"Skipped: no real data in {DATA}."
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:

        def run(sources: Any, **settings: Any) -> Evaluation:
            print(f"evaluating {settings}", file=sys.stderr)
            return pyedge.evaluate(sources, "folds", sweeps=False, executor=pool, **settings)

        rows = [_decoder_row(name, run(recordings, **given)) for name, given in DECODERS.items()]
        presets = [_fair_row(name, run(recordings, **given)) for name, given in PRESETS.items()]
        auditory = {k: {"preset": "auditory", **v} for k, v in AUDITORY_CANDIDATES.items()}
        parts = [
            table(FAIR_HEADER, presets),
            _two_talkers(),
            _simulated_minutes(),
            table(HEADER, rows),
        ]
        parts += [_selection(recordings, pool, candidates) for candidates in (auditory, CANDIDATES)]
        return "\n\n".join([*parts, _rivals(run(recordings, compare=True))])
