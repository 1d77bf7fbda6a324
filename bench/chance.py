"""How often the held-out engine finds attention where there is none, and how often its intervals
hold the truth. The EEG is real, from PYEDGE_DATA, and the speech is simulated."""

import os
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from typing import Any

import numpy as np
from scipy import signal, stats

import pyedge
from bench.methods import DATA
from bench.report import table
from pyedge.heldout.judge import Windows, judge
from pyedge.hmm.switching import Ring
from pyedge.simulation.speech import speech_envelope

FS, SECONDS = 64, 300
RUNS, EVALUATIONS, COVERAGE_RUNS = 200, 50, 400
UNRELATED: dict[str, dict[str, Any]] = {
    f"{talkers} talkers{words}": {"talkers": talkers, "pauses": bool(words)}
    for words in ("", ", with pauses")
    for talkers in (2, 3, 4)
}
INATTENTIVE: dict[str, dict[str, Any]] = {
    "talker 1 louder, and mostly attended": {"response": 1, "louder": 2, "favourite": 0.75},
    "speech that loops every 40 s": {"response": 1, "loop": 40},
    "3 talkers, and whoever speaks is attended": {"response": 1, "talkers": 3, "pauses": True},
}


@cache
def _real_eeg() -> list[np.ndarray]:
    return [pyedge.load(file).eeg for file in sorted(DATA.glob("near-ear/*.npz"))]


def without_attention(
    seed: int,
    talkers: int = 2,
    pauses: bool = False,
    response: float = 0.0,
    louder: float = 1.0,
    favourite: float = 0.0,
    loop: float = SECONDS,
) -> pyedge.Recording:
    """Real EEG under speech that its listener never heard, with labels that mean nothing to it.

    pauses: each talker is silent a third of the time, and the attended one seldom
    response: adds one to the sum of the talkers; 1 is several times as strong as a real one
    louder: talker 1's level; favourite: the share of the time for which talker 1 is attended
    """
    rng, samples = np.random.default_rng([seed, talkers]), SECONDS * FS
    whole = _real_eeg()[seed % len(_real_eeg())]
    start = rng.integers(len(whole) - samples)
    eeg = whole[start : start + samples].astype(np.float64)

    turns = np.cumsum(rng.uniform(20, 70, SECONDS)) * FS
    labels = 1 + (np.searchsorted(turns, np.arange(samples)) + seed) % talkers
    if favourite:
        labels = np.where(np.arange(samples) / (samples / 2) % 1 < favourite, 1, 2)
    speech = [np.resize(speech_envelope(int(loop * FS), FS, rng), samples) for _ in range(talkers)]
    envelopes = np.column_stack(speech) * np.r_[louder, np.ones(talkers - 1)]
    if pauses:
        for talker, envelope in enumerate(envelopes.T, start=1):
            spells = np.searchsorted(np.cumsum(rng.uniform(3, 12, SECONDS)) * FS, range(samples))
            envelope *= rng.random(SECONDS)[spells] > np.where(labels == talker, 0.1, 0.45)

    lags = np.arange(FS // 3) / FS
    wave = signal.lfilter(np.sin(lags * 2 * np.pi * 5) * np.hanning(len(lags)), 1, envelopes.sum(1))
    wave *= 0.05 * response / wave.std()
    eeg += np.outer(wave, rng.normal(0, eeg.std(axis=0)))
    return pyedge.Recording(eeg, FS, envelopes, labels)


def passes(seed: int, scene: dict[str, Any], by_evaluate: bool = False) -> bool:
    """The presets `paper` and `auditory` take turns."""
    warnings.simplefilter("ignore")
    recording, preset = without_attention(seed, **scene), ("paper", "auditory")[seed // 9 % 2]
    if by_evaluate:
        return bool(pyedge.evaluate(recording, preset=preset, sweeps=False).summary["above_chance"])
    return pyedge.train(recording, preset, check_offset=False).report.better_than_chance


def _row(name: str, passed: list[bool]) -> list[object]:
    low, high = stats.binomtest(sum(passed), len(passed)).proportion_ci()
    return [name, len(passed), f"{np.mean(passed):.1%} [{100 * low:.1f}, {100 * high:.1f}]"]


def coverage(d_prime: float, count: int, runs: int) -> list[float]:
    """For normal scores: the share of intervals of accuracy, d' and switch time that hold."""

    def figures(seed: int, windows: int) -> tuple[list[float], list[tuple[float, float]]]:
        labels = 1 + np.arange(windows) * 2 // windows
        noise = np.random.default_rng(seed).standard_normal((windows, 2))
        nats = (noise + 2**0.5 * d_prime * np.eye(2)[labels - 1]) * 2**0.5 * d_prime
        found = judge(Windows(nats, labels, 1.0, np.ones(nats.shape), np.arange(windows) + 0.5))
        ring = Ring(labels, 1.0)
        smoothed = (pyedge.smooth(run, 0.005) for run in ring.runs(nats))
        tracked = ring.measure(smoothed, widening=found.widening)
        intervals = found.accuracy_interval, found.d_prime_interval
        return [tracked["switch_time_s"]], [*intervals, tracked["switch_time_interval_s"]]

    seconds = np.mean([figures(10**6 + seed, 20_000)[0] for seed in range(50)])
    truth = np.array([stats.norm.cdf(d_prime), d_prime, seconds])
    low, high = np.array([figures(seed, count)[1] for seed in range(runs)]).transpose(2, 0, 1)
    return list(((low <= truth) & (truth <= high)).mean(axis=0))


def report() -> str:
    if not _real_eeg():
        return f"Skipped: no real data in {DATA}."
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:

        def run(scene: dict[str, Any], seeds: range, by_evaluate: bool = False) -> list[bool]:
            job = partial(passes, scene=scene, by_evaluate=by_evaluate)
            return list(pool.map(job, seeds, chunksize=5))

        found = {
            name: run(scene, range(n * RUNS, (n + 1) * RUNS))
            for n, (name, scene) in enumerate((UNRELATED | INATTENTIVE).items())
        }
        evaluated = [
            passed
            for n, scene in enumerate(UNRELATED.values())
            for passed in run(
                scene, range(10**5 + n * EVALUATIONS, 10**5 + (n + 1) * EVALUATIONS), True
            )
        ]
    rows = [_row(f"unrelated: {name}", found[name]) for name in UNRELATED]
    rows.append(_row("unrelated: all of these", [p for name in UNRELATED for p in found[name]]))
    rows.append(_row("unrelated: the same kinds, by `evaluate`", evaluated))
    rows += [_row(f"follows the sum: {name}", found[name]) for name in INATTENTIVE]
    held = [
        [f"d' {d}, {count} windows", *(f"{s:.1%}" for s in coverage(d, count, COVERAGE_RUNS))]
        for d, count in ((0.25, 500), (0.4, 500), (0.4, 2400))
    ]
    return "\n\n".join(
        [
            table(["EEG", "runs", "passes"], rows),
            table(["intervals that hold", "accuracy", "d'", "switch time"], held),
        ]
    )
