"""One listener's figures, from their held-out series. This too runs in the executor."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pyedge.arguments.arrays import MAX_TALKERS
from pyedge.core.native import native
from pyedge.core.params import require_p_switch, transition_logs
from pyedge.evaluation.mesd import minimal_expected_switch_duration
from pyedge.evaluation.rivals import NETWORKS, TRACKERS, Task
from pyedge.evaluation.rivals.task import Estimate, both_talkers
from pyedge.evaluation.series import Series
from pyedge.evaluation.sweeps import run_sweeps
from pyedge.heldout.judge import Judgement, Windows, judge
from pyedge.hmm.measures import accuracy
from pyedge.hmm.smoothing import smooth
from pyedge.hmm.switching import Ring, TradeOff, measure_runs

OWN = "HMM, forward"
EQUAL_ACCURACIES = (0.94, 0.97)
_AUDIBLE_DB = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class ListenerResult:
    """One listener's held-out results, as `Evaluation.listeners` holds them.

    Attributes
    ----------
    figures : dict
        The name as `listener`, and this listener's own values of the figures in
        `Evaluation.summary`. This is what the JSON holds.
    series : Series
        The evidence, labels and correlations of all held-out windows, joined end to end.
    probabilities : ndarray of shape (windows, talkers)
        The tracker's output on those windows.
    trade_off : TradeOff
        The steady accuracy and the switch time at each of 16 values of `p_switch`, on artificial
        switches.
    bands : dict
        For each rival method that gives one, its probability with a confidence band.
    by_trial : dict
        For each network, its accuracy on the single windows of each recording.
    judgements : dict
        The tests against chance behind `figures`, from which those of all listeners are pooled.
    """

    figures: dict[str, Any]
    series: Series
    probabilities: np.ndarray
    trade_off: TradeOff
    bands: dict[str, Estimate] = field(default_factory=dict)
    by_trial: dict[str, list[float]] = field(default_factory=dict)
    judgements: dict[tuple[Any, ...], Judgement] = field(default_factory=dict)

    def __repr__(self) -> str:
        return (
            "<ListenerResult of {listener!r}: {accuracy:.1%} of {windows} windows right, "
            "d' {d_prime:.3f}>".format_map(self.figures)
        )


def assess(
    name: str, recordings: Sequence[Series], trackers: Sequence[str], sweeps: bool
) -> ListenerResult:
    series = Series.join(recordings)
    own = series.windows
    talkers = own.evidence.shape[1]
    require_p_switch(series.p_switch, talkers)
    judged: dict[tuple[Any, ...], Judgement] = {}

    def figures_of(windows: Windows, *key: Any) -> dict[str, Any]:
        judged[key] = judge(windows)
        return single_figures(judged[key])

    single = figures_of(own, "single", OWN)
    widening = judged["single", OWN].widening
    curve = [
        {"window_s": length} | figures_of(windows, "curve", length)
        for length, windows in series.by_length.items()
        if windows.decisions >= 5
    ]
    lengths = [series.by_length[point["window_s"]].seconds for point in curve]
    mesd = minimal_expected_switch_duration(lengths, [point["accuracy"] for point in curve])
    groups = [
        {"column": column, "value": value}
        | figures_of(Windows.join([part.windows for part in parts]), "group", column, value)
        | _played(np.concatenate([part.advantage for part in parts]))
        for (column, value), parts in _groups(recordings).items()
    ]

    evidence = [part.windows.evidence for part in recordings]
    first, tracked = _tracked(OWN, evidence, recordings, series, widening)
    methods, by_trial = [first | {"single": single}], {}
    bands: dict[str, Estimate] = {}
    for rival in [*trackers, *series.rivals]:
        if rival in NETWORKS:
            evidence = [np.log(np.maximum(part.rivals[rival], 1e-100)) for part in recordings]
            row, output = _tracked(rival, evidence, recordings, series, widening)
            alone = replace(own, evidence=np.concatenate(evidence))
            row["single"] = figures_of(alone, "single", rival)
            by_trial[rival] = [accuracy(r.rivals[rival], r.windows.labels) for r in recordings]
        elif rival in TRACKERS:
            row, output, band = _rival_tracker(rival, recordings, series, widening)
            bands |= {} if band is None else {rival: band}
        else:
            row = _row(rival, [part.rivals[rival] for part in recordings], recordings, True)
            output = series.rivals[rival]
        figures_of(replace(own, evidence=output), "output", rival)
        methods.append(row)

    trade_off = TradeOff.of(own.evidence, own.labels, own.seconds, widening)
    tracking = "steady_accuracy", "switch_time_s", "switch_time_interval_s"
    figures = {
        "listener": name,
        "windows": single["decisions"],
        **{key: value for key, value in single.items() if key != "decisions"},
        "mesd_s": mesd[0] if talkers == 2 else float("nan"),
        **{key: first["artificial"][key] for key in tracking},
        "largest_fixed_point_error": float(np.abs(series.errors).max())
        if series.errors.size
        else None,
        "at_equal_accuracy": at_equal_accuracy(trade_off),
        "curve": curve,
        "groups": groups,
        "methods": methods,
        "sweeps": run_sweeps(series) if sweeps else [],
    }
    return ListenerResult(figures, series, tracked, trade_off, bands, by_trial, judged)


def single_figures(found: Judgement) -> dict[str, Any]:
    keys = "accuracy", "accuracy_interval", "d_prime", "d_prime_interval"
    return {key: getattr(found, key) for key in keys} | verdict_figures(found)


def verdict_figures(found: Judgement) -> dict[str, Any]:
    keys = "accuracy", "decisions", "chance", "significance", "p_value", "above_chance", "confound"
    return {key: getattr(found, key) for key in keys}


def at_equal_accuracy(trade_off: TradeOff) -> list[dict[str, Any]]:
    """The fastest setting for each of EQUAL_ACCURACIES; NaN where none holds it."""
    return [
        {
            "steady_accuracy": wanted,
            "switch_time_s": point.switch_time if point else np.nan,
            "switch_time_interval_s": point.switch_interval if point else (np.nan, np.nan),
            "p_switch": point.p_switch if point else np.nan,
        }
        for wanted in EQUAL_ACCURACIES
        for point in [trade_off.fastest(wanted)]
    ]


def _groups(recordings: Sequence[Series]) -> dict[tuple[str, str], list[Series]]:
    members: dict[tuple[str, str], list[Series]] = {}
    for recording in recordings:
        for group in recording.groups.items():
            members.setdefault(group, []).append(recording)
    return members


def _played(advantage: np.ndarray) -> dict[str, Any]:
    """One listener's gains follow each other too closely to give an interval."""
    is_known = len(advantage) > 0
    return {
        "advantage_db": float(advantage.mean()) if is_known else np.nan,
        "advantage_interval_db": (np.nan, np.nan),
        "louder": float((advantage > _AUDIBLE_DB).mean()) if is_known else np.nan,
    }


def _forward(evidence: np.ndarray, p_switch: float) -> np.ndarray:
    """The C core's own tracker, run across the joins between folds."""
    if evidence.shape[1] > MAX_TALKERS:
        return smooth(evidence, p_switch)
    relative = np.maximum(evidence - evidence.max(axis=1, keepdims=True), -256)
    fixed = np.ascontiguousarray(np.rint(relative * 2**16), np.int32)
    return np.asarray(native.track(fixed, *transition_logs(p_switch, evidence.shape[1])) / 2**15)


def _row(
    method: str, probabilities: list[np.ndarray], recordings: Sequence[Series], causal: bool
) -> dict[str, Any]:
    """On the labels as they were recorded."""
    labels, seconds = [part.windows.labels for part in recordings], recordings[0].windows.seconds
    return {
        "method": method,
        "accuracy": accuracy(np.concatenate(probabilities), np.concatenate(labels), seconds),
        "recorded": measure_runs(probabilities, labels, seconds, causal).figures(),
    }


def _tracked(
    method: str,
    evidence: list[np.ndarray],
    recordings: Sequence[Series],
    series: Series,
    widening: float,
) -> tuple[dict[str, Any], np.ndarray]:
    """The row of a decoder that judges each window alone, and the forward tracker's output."""
    ring = Ring(series.windows.labels, series.windows.seconds)
    tracked = [_forward(part, series.p_switch) for part in evidence]
    runs = (smooth(run, series.p_switch) for run in ring.runs(np.concatenate(evidence)))
    artificial = {"artificial": ring.measure(runs, widening=widening)}
    return _row(method, tracked, recordings, True) | artificial, np.concatenate(tracked)


def _rival_tracker(
    name: str, recordings: Sequence[Series], series: Series, widening: float
) -> tuple[dict[str, Any], np.ndarray, Estimate | None]:
    """Its row, its output on the recorded labels, and its confidence band if it has one."""
    rival, own = TRACKERS[name], series.windows

    def task(correlations: np.ndarray, evidence: np.ndarray) -> Task:
        return Task(correlations, evidence, own.seconds, series.emissions, p_switch=series.p_switch)

    tasks, band = [task(part.correlations, part.windows.evidence) for part in recordings], None
    if rival.with_band is None:
        recorded = list(map(rival.run, tasks))
    else:
        parts = list(map(rival.with_band, tasks))
        recorded = [both_talkers(part.probability) for part in parts]
        band = Estimate(*np.hstack([list(vars(part).values()) for part in parts]))
    ring = Ring(own.labels, own.seconds)
    runs = rival.run(task(ring.runs(series.correlations), ring.runs(own.evidence)))
    artificial = {"artificial": ring.measure(runs, rival.causal, widening)}
    return (
        _row(name, recorded, recordings, rival.causal) | artificial,
        np.concatenate(recorded),
        band,
    )
