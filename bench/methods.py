"""Every method on the real data in PYEDGE_DATA (docs/testing.md), and how `tuned` is chosen."""

import os
import warnings
from concurrent.futures import Executor, ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

import pyedge
from bench.report import table
from bench.targets import ROOT
from pyedge.evaluation.result import Evaluation
from pyedge.evaluation.splits import make_splits
from pyedge.io.scores import read_scores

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
}


def _decoder_row(name: str, result: Evaluation) -> list[str]:
    summary = result.summary
    ten = next(point["accuracy"] for point in summary["curve"] if point["window_s"] == 10)
    shares = [f"{value:.1%}" for value in (summary["accuracy"], ten, summary["steady_accuracy"])]
    times = [f"{summary[key]:.1f} s" for key in ("switch_time_s", "mesd_s")]
    return [name, f"{summary['d_prime']:.3f}", *shares, *times]


def _inner_d_prime(training: list[pyedge.Recording], changes: dict[str, Any]) -> float:
    warnings.simplefilter("ignore")
    return pyedge.train(training, "tuned", **changes).report.d_prime


def _selection(recordings: list[pyedge.Recording], pool: Executor) -> str:
    """Candidates scored inside each fold's training data, over all listeners."""
    training = []
    for recording in recordings:
        fifths = [fold.tests[0] for fold in make_splits([recording], "folds", 5)[1]]
        parts = [recording.crop(test.start, test.end) for test in fifths]
        training += [parts[:k] + parts[k + 1 :] for k in range(5)]
    rows = []
    for name, changes in CANDIDATES.items():
        scores = list(pool.map(_inner_d_prime, training, [changes] * len(training)))
        rows.append([name, *(f"{d:.3f}" for d in np.reshape(scores, (-1, 5)).mean(axis=0))])
    return table(["inner d' without fold", "1", "2", "3", "4", "5"], rows)


def _rivals(eeg: Evaluation, scores: Evaluation) -> str:
    def cells(method: dict[str, Any] | None) -> list[str]:
        if method is None:
            return ["", ""]
        figures = method.get("artificial", method["recorded"])
        if not method["above_chance"]:
            return [f"at chance ({method['accuracy']:.1%})", ""]
        return [f"{figures['steady_accuracy']:.1%}", f"{figures['switch_time_s']:.1f} s"]

    others = {method["method"]: method for method in scores.summary["methods"]}
    rows = [
        [m["method"], *cells(m), *cells(others.get(m["method"]))] for m in eeg.summary["methods"]
    ]
    return table(["method", "near-ear steady", "switch", "scores steady", "switch"], rows)


def report() -> str:
    recordings = [pyedge.load(file) for file in sorted(DATA.glob("near-ear/*.npz"))]
    tables = [read_scores(file) for file in sorted(DATA.glob("scores/*.csv"))]
    if not recordings or not tables:
        return f"Skipped: no real data in {DATA}."
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:

        def run(sources: Any, **settings: Any) -> Evaluation:
            return pyedge.evaluate(sources, "folds", sweeps=False, executor=pool, **settings)

        rows = [_decoder_row(name, run(recordings, **given)) for name, given in DECODERS.items()]
        header = ["decoder", "d'", "1 s", "10 s", "steady", "switch", "MESD"]
        rivals = _rivals(run(recordings, compare=True), run(tables, compare=True))
        return "\n\n".join([table(header, rows), _selection(recordings, pool), rivals])
