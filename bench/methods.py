"""Every method on the real data in PYEDGE_DATA (docs/testing.md), and how `tuned` is chosen."""

import os
import sys
import warnings
from collections.abc import Iterable
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

import pyedge
from bench.report import table
from bench.targets import ROOT
from pyedge.evaluation.held_out import run_fold
from pyedge.evaluation.listener import assess
from pyedge.evaluation.result import Evaluation
from pyedge.evaluation.series import Series
from pyedge.evaluation.splits import Fold, make_splits

DATA = Path(os.environ.get("PYEDGE_DATA", ROOT.parent / "shared" / "data"))
DECODERS: dict[str, dict[str, Any]] = {
    "`paper`": {},
    "`tuned`": {"preset": "tuned"},
    "`paper` at `tuned`'s p_switch": {"p_switch": 0.002},
    "`tuned` at `paper`'s p_switch": {"preset": "tuned", "p_switch": 0.001},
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
HEADER = ["decoder", "d'", "1 s", "10 s", "steady", "switch", "MESD"]


def _decoder_row(name: str, result: Evaluation) -> list[str]:
    summary = result.summary
    ten = next(point["accuracy"] for point in summary["curve"] if point["window_s"] == 10)
    shares = [f"{value:.1%}" for value in (summary["accuracy"], ten, summary["steady_accuracy"])]
    times = [f"{summary[key]:.1f} s" for key in ("switch_time_s", "mesd_s")]
    return [name, f"{summary['d_prime']:.3f}", *shares, *times]


def _inner_d_prime(training: list[pyedge.Recording], changes: dict[str, Any]) -> float:
    warnings.simplefilter("ignore")
    fold, settings = _candidate(Fold("", training, []), changes)
    return pyedge.train(fold.training, **settings).report.d_prime


def _candidate(fold: Fold, changes: dict[str, Any]) -> tuple[Fold, dict[str, Any]]:
    """Onsets are no setting: they replace the envelopes by their rises."""

    def rises(r: pyedge.Recording) -> pyedge.Recording:
        return replace(r, envelopes=np.maximum(np.diff(r.envelopes, axis=0, prepend=0), 0))

    if "onsets" not in changes:
        return fold, {"preset": "tuned", **changes}
    tests = [replace(test, recording=rises(test.recording)) for test in fold.tests]
    return Fold(fold.listener, list(map(rises, fold.training)), tests), {"preset": "tuned"}


def _selection(recordings: list[pyedge.Recording], pool: Executor) -> str:
    """Candidates scored inside each fold's training data, and the winners on what was left out."""
    splits, training = [make_splits([r], "folds", 5)[1] for r in recordings], []
    for recording, folds in zip(recordings, splits, strict=True):
        parts = [recording.crop(fold.tests[0].start, fold.tests[0].end) for fold in folds]
        training += [parts[:k] + parts[k + 1 :] for k in range(5)]
    inner = {}
    for name, changes in CANDIDATES.items():
        scores = list(pool.map(_inner_d_prime, training, [changes] * len(training)))
        inner[name] = np.reshape(scores, (-1, 5)).mean(axis=0)

    winners = [max(inner, key=lambda name: inner[name][k]) for k in range(5)]
    joined = []
    for folds in splits:
        jobs = [
            _candidate(fold, CANDIDATES[name]) for fold, name in zip(folds, winners, strict=True)
        ]
        running = [pool.submit(run_fold, fold, settings, ()) for fold, settings in jobs]
        joined.append(Series.join([job.result()[0][1] for job in running]))
    nested = [_decoder_row("each fold's winner", _assessed(joined))]
    nested.append(_decoder_row("the same, with robust emissions", _assessed(map(_robust, joined))))
    rows = [[name, *(f"{d:.3f}" for d in scores)] for name, scores in inner.items()]
    return "\n\n".join([table(["inner d' without fold", *"12345"], rows), table(HEADER, nested)])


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
        cells = [f"{figures['steady_accuracy']:.1%}", f"{figures['switch_time_s']:.1f} s"]
        cells = cells if method["above_chance"] else ["at chance", ""]
        rows.append([method["method"], f"{method['accuracy']:.1%}", *cells])
    return table(["method", "all windows", "steady", "switch"], rows)


def report() -> str:
    recordings = [pyedge.load(file) for file in sorted(DATA.glob("near-ear/*.npz"))]
    if not recordings:
        return f"Skipped: no real data in {DATA}."
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:

        def run(sources: Any, **settings: Any) -> Evaluation:
            print(f"evaluating {settings}", file=sys.stderr)
            return pyedge.evaluate(sources, "folds", sweeps=False, executor=pool, **settings)

        rows = [_decoder_row(name, run(recordings, **given)) for name, given in DECODERS.items()]
        rivals = _rivals(run(recordings, compare=True))
        return "\n\n".join([table(HEADER, rows), _selection(recordings, pool), rivals])
