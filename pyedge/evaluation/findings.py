"""An evaluation's figures, averaged over listeners, and whether each stands above chance."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from pyedge.evaluation.listener import OWN, ListenerResult, at_equal_accuracy, verdict_figures
from pyedge.evaluation.rivals import NETWORKS, TRACKERS
from pyedge.heldout.judge import LEVEL, pool
from pyedge.hmm.measures import of_mean, of_mean_time
from pyedge.hmm.switching import TradeOff

PER_LISTENER = (
    "accuracy",
    "significance",
    "d_prime",
    "mesd_s",
    "steady_accuracy",
    "switch_time_s",
)
INTERVALS = {
    "accuracy": "accuracy_interval",
    "d_prime": "d_prime_interval",
    "switch_time_s": "switch_time_interval_s",
}
_ALL_INTERVALS = INTERVALS | {"advantage_db": "advantage_interval_db"}
_COUNTS = ("switches", "missed", "early", "decisions", "windows")
_VERDICT = ("p_value", "above_chance", "confound")  # pooled, and never averaged


@dataclass(frozen=True, eq=False)
class Findings:
    split: str
    settings: Mapping[str, Any]
    listeners: list[ListenerResult]
    remarks: Sequence[str] = ()

    @property
    def talkers(self) -> int:
        """The number of talkers."""
        return int(self.listeners[0].probabilities.shape[1])

    @property
    def counted(self) -> list[ListenerResult]:
        """The listeners in `summary`: those whose design can show attention, or all if none can."""
        return [one for one in self.listeners if not one.figures["confound"]] or self.listeners

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The figures of all listeners together, as a dict.

        `accuracy` is the share of single windows that are right, and `significance` the accuracy
        that a decoder blind to attention exceeds one time in twenty. `above_chance` and `p_value`
        test all listeners' windows together, and `confound` says why nothing can be shown, if so.
        `switch_time_s` is the time that the tracker takes to follow an artificial switch, and
        `steady_accuracy` its accuracy from then on. `d_prime`, `mesd_s`, `windows`, `pooled` and
        the lists `at_equal_accuracy`, `curve`, `groups`, `methods` and `sweeps` give the rest.

        Figures are means over listeners, except that counts are sums and that the MESD, which can
        be infinite, is their median. `accuracy_interval`, `d_prime_interval` and
        `switch_time_interval_s` hold 95 %, and are over listeners if there are several.
        """
        each = [listener.figures for listener in self.counted]
        keys = *PER_LISTENER, *INTERVALS.values(), "windows"
        summary = _merged([{key: figures[key] for key in keys} for figures in each])
        summary["mesd_s"] = float(np.median([f["mesd_s"] for f in each]))
        self._add_verdict(summary, "single", OWN)
        shared = TradeOff.mean([listener.trade_off for listener in self.counted])
        summary["at_equal_accuracy"] = at_equal_accuracy(shared)
        summary["curve"] = _average([f["curve"] for f in each], ["window_s"])
        summary["groups"] = _average([f["groups"] for f in each], ["column", "value"])
        summary["methods"] = _average([f["methods"] for f in each], ["method"])
        summary["sweeps"] = _average([f["sweeps"] for f in each], ["sweep", "value", "smoother"])
        for point in summary["curve"]:
            self._add_verdict(point, "curve", point["window_s"])
        for group in summary["groups"]:
            self._add_verdict(group, "group", group["column"], group["value"])
        for n, row in enumerate(summary["methods"]):
            if "single" in row:
                self._add_verdict(row["single"], "single", row["method"])
            accuracies = [f["methods"][n]["accuracy"] for f in each]
            row["above_chance"] = self._above_chance(row, accuracies, summary)
        return summary

    def _pooled(self, *key: Any) -> dict[str, Any]:
        judged = [one.judgements[key] for one in self.counted if key in one.judgements]
        return verdict_figures(pool(judged))

    def _add_verdict(self, row: dict[str, Any], *key: Any) -> None:
        row["pooled"] = self._pooled(*key)
        row.update({name: row["pooled"][name] for name in _VERDICT})

    def _above_chance(
        self, row: dict[str, Any], accuracies: list[float], summary: dict[str, Any]
    ) -> bool | None:
        """None if there are too few listeners to tell, though the method may well work."""
        name = row["method"]
        if name in NETWORKS and NETWORKS[name].needs_sides:  # a trial's windows err together
            by_trial = [share for one in self.counted for share in one.by_trial[name]]
            return not row["single"]["confound"] and _t_test(by_trial, 0.5)
        if "single" in row:
            return bool(row["single"]["above_chance"])
        if summary["confound"] or (name in TRACKERS and not summary["above_chance"]):
            return False
        # A tracker's windows err together for minutes, which is longer than a surrogate's pieces.
        output = self._pooled("output", name)
        if len(accuracies) >= 3:
            return _t_test(accuracies, output["chance"])
        return None if output["above_chance"] else False


def _t_test(accuracies: list[float], chance: float) -> bool:
    known = [share for share in accuracies if not math.isnan(share)]
    if len(known) < 2:
        return False
    margin = stats.t.ppf(1 - LEVEL, len(known) - 1) * stats.sem(known)
    return bool(np.mean(known) - margin > chance)


def _mean(values: Sequence[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return float(np.mean(known)) if known else math.nan


def _merged(rows: list[dict[str, Any]], keys: Sequence[str] = ()) -> dict[str, Any]:
    """One row for those of several listeners, which agree on `keys`."""
    rows = [row for row in rows if not row.get("confound")] or rows
    merged = {}
    for key, first in rows[0].items():
        values = [row[key] for row in rows]
        if key in (*keys, *_VERDICT, *_ALL_INTERVALS.values()):
            merged[key] = first
        else:
            combine: Any = _merged if isinstance(first, dict) else sum if key in _COUNTS else _mean
            merged[key] = combine(values)
    over: Any = {"accuracy": lambda v: of_mean(v, 0, 1), "switch_time_s": of_mean_time}
    for key, interval in _ALL_INTERVALS.items():
        if interval in merged and len(rows) > 1:
            merged[interval] = over.get(key, of_mean)([row[key] for row in rows])
    return merged


def _average(tables: Sequence[list[dict[str, Any]]], keys: list[str]) -> list[dict[str, Any]]:
    """Rows that agree on `keys`, merged into one."""
    groups: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    for row in (row for table in tables for row in table):
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return [_merged(rows, keys) for rows in groups.values()]
