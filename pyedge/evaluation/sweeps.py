"""The HMM paper's experiments: one thing varied at a time, on artificial switches."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pyedge.evaluation.series import Series
from pyedge.heldout.judge import Windows, judge
from pyedge.hmm.smoothing import smooth
from pyedge.hmm.switching import Ring

SWITCH_PROBABILITIES = (1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 3e-2, 1e-1)
SECONDS_BETWEEN = (20, 30, 60, 120, 300, 600)
QUALITY_FACTORS = (-0.5, 0, 0.5, 1, 2, 5)
SMOOTHERS = ("forward", "forward-backward")
_FEWEST_WINDOWS = 10

# The sweep and its value; the windows, p_switch, and the windows between switches if several
Point = tuple[str, float, Windows, float, int | None]


def run_sweeps(series: Series) -> list[dict[str, Any]]:
    rows = []
    for sweep, value, windows, p_switch, every in _points(series):
        ring, single = Ring(windows.labels, windows.seconds, every), judge(windows)
        runs = ring.runs(windows.evidence)
        for smoother in SMOOTHERS:
            smoothed = (smooth(run, min(p_switch, 1 / runs.shape[2]), smoother) for run in runs)
            row = {
                "sweep": sweep,
                "value": value,
                "smoother": smoother,
                "accuracy": single.accuracy,
            }
            rows.append(row | ring.measure(smoothed, smoother == "forward", single.widening))
    return rows


def _points(series: Series) -> Iterator[Point]:
    own, p_switch = series.windows, series.p_switch
    for chance in SWITCH_PROBABILITIES:
        yield "p_switch", chance, own, chance, None
    for length, windows in series.by_length.items():
        if length <= 30 and (windows.labels > 0).sum() >= _FEWEST_WINDOWS:
            yield "window_s", length, windows, p_switch * windows.seconds / own.seconds, None
    for seconds in SECONDS_BETWEEN:
        every = round(seconds / own.seconds)
        if 2 <= every <= (own.labels > 0).sum() / 1.5:
            yield "between_switches_s", seconds, own, p_switch, every
    for factor in QUALITY_FACTORS:
        yield "quality", factor, _improved(own, factor), p_switch, None


def _improved(windows: Windows, factor: float) -> Windows:
    """The attended talker's lead grows by `factor` times itself, and the gain with it."""
    evidence, known = windows.evidence, windows.labels[:, None] > 0
    attended = np.arange(1, evidence.shape[1] + 1) == windows.labels[:, None]
    lead = evidence[attended].mean() - evidence[known & ~attended].mean()
    return replace(windows, evidence=(1 + factor) * (evidence + factor * lead * attended))
