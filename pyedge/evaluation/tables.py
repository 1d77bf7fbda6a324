"""An evaluation's tables, for the terminal and the report alike.

A heading of two lines is a group and a column, and brackets hold 95 % intervals. Whatever is at
chance shows no switch time and no steady accuracy, since a tracker that flips at random is quick,
and one that sticks is steady.
"""

import math
from collections.abc import Mapping
from typing import Any

from pyedge.evaluation.findings import Findings
from pyedge.evaluation.listener import EQUAL_ACCURACIES, OWN
from pyedge.evaluation.rivals import NETWORKS
from pyedge.hmm.measures import with_interval

TextTable = tuple[str, list[str], list[list[str]]]  # title, header, rows
AT_CHANCE = "at chance"
NO_CLAIM = "no claim"
_DECISIONS = ("accuracy", "decisions", "significance")


def listeners(found: Findings) -> TextTable:
    def row(name: str, figures: Mapping[str, Any], test: list[str], label: str) -> list[str]:
        works = figures["above_chance"]
        mesd = _seconds(figures["mesd_s"] if works else math.nan)
        single = [accuracy_of(figures), *test, d_prime_of(figures), mesd + label * (mesd != "-")]
        return [name, *single, *_tracking(figures, works), _verdict(figures)]

    rows = [
        row(f["listener"], f, _decisions(f | {"decisions": f["windows"]})[1:], "")
        for f in _each(found)
    ]
    if len(rows) > 1:
        rows.append(row("mean", found.summary, ["", ""], " (median)"))
    single, tracked = _group("single", *_DECISIONS, "d'"), _group("artificial", "steady", "switch")
    title = "Listeners: single windows, and tracked over artificial switches, with 95 % intervals"
    return title, ["listener", *single, "MESD", *tracked, ""], rows


def groups(found: Findings) -> TextTable | None:
    each, rows = sorted(found.summary["groups"], key=lambda group: group["column"]), []
    played = _group("attended talker's gain", "advantage", "louder")
    has_gains = any(math.isfinite(group["advantage_db"]) for group in each)
    for group in each:
        single = [accuracy_of(group), d_prime_of(group), *_decisions(group["pooled"])[1:]]
        advantage = with_interval(group["advantage_db"], group["advantage_interval_db"], "dB")
        gains = [advantage, _share(group["louder"])] * has_gains
        rows.append([f"{group['column']} {group['value']}", *single, *gains, _verdict(group)])
    header = [
        "group",
        "accuracy",
        "d'",
        *_group("pooled", *_DECISIONS[1:]),
        *played * has_gains,
        "",
    ]
    return ("Groups: single windows, with 95 % intervals", header, rows) if rows else None


def curve(found: Findings) -> TextTable:
    title, points = "Accuracy against window length", found.summary["curve"]
    if len(found.listeners) == 1:
        rows = [[_length(p), accuracy_of(p), *_decisions(p)[1:]] for p in points]
        return title, ["window", *_DECISIONS], rows
    rows = [[_length(p), accuracy_of(p), *_decisions(p["pooled"])] for p in points]
    return title, ["window", "mean accuracy", *_group("pooled", *_DECISIONS)], rows


def methods(found: Findings) -> TextTable:
    rows = []
    for method in found.summary["methods"]:
        works = method["above_chance"] is not False
        cells = [method["method"], _share(method["accuracy"])]
        for figures in (method["recorded"], method.get("artificial")):
            is_shown = works and figures is not None and figures["switches"] > 0
            cells += _tracking(figures, works)
            cells += [
                f"{figures[key]}/{figures['switches']}" if is_shown else "-"
                for key in ("missed", "early")
            ]
        rows.append([*cells, _verdict(found.summary | {"above_chance": works})])
    columns = "steady", "switch", "missed", "early"
    header = [*_group("recorded", "all windows", *columns), *_group("artificial", *columns)]
    return (
        "Methods: on the recorded switches, and on artificial ones",
        ["method", *header, ""],
        rows,
    )


def networks(found: Findings) -> TextTable | None:
    """The networks beside the model's own decoder, with no tracker behind either."""
    rows = []
    for method in (m for m in found.summary["methods"] if "single" in m):
        name, single = method["method"], method["single"]
        cells = _decisions(single["pooled"])
        if name in NETWORKS and NETWORKS[name].needs_sides:
            cells[2] = "by trial"
        verdict = _verdict(single | {"above_chance": method["above_chance"]})
        rows.append(["linear" if name == OWN else name, *cells, d_prime_of(single), verdict])
    header = ["decoder", *_group("pooled", *_DECISIONS), "mean d'", ""]
    return (
        ("Networks beside the linear decoder, on single windows", header, rows)
        if rows[1:]
        else None
    )


def equal_accuracy(found: Findings) -> TextTable:
    each = _each(found)
    if len(each) > 1:
        each.append(found.summary | {"listener": "all, at one p_switch"})
    rows = []
    for figures in each:
        rows.append([figures["listener"]])
        for point in figures["at_equal_accuracy"]:
            if not figures["above_chance"]:
                rows[-1] += [_verdict(figures), "-"]
            elif math.isfinite(point["p_switch"]):
                rows[-1] += [switch_time_of(point), f"{point['p_switch']:.2g}"]
            else:
                rows[-1] += ["not reached", "-"]
    groups = (
        _group(f"at {wanted:.0%} steady", "switch", "p_switch") for wanted in EQUAL_ACCURACIES
    )
    header = ["listener", *(column for group in groups for column in group)]
    return "Switch time at equal steady accuracy, on artificial switches", header, rows


def sweeps(found: Findings) -> list[TextTable]:
    tables, rows, works = [], found.summary["sweeps"], found.summary["above_chance"]
    header = [
        *_group("forward", "steady", "switch"),
        *_group("forward-backward", "steady", "switch"),
    ]
    for sweep in dict.fromkeys(row["sweep"] for row in rows):
        own = sorted((row for row in rows if row["sweep"] == sweep), key=lambda row: row["value"])
        body = [
            [
                f"{causal['value']:g}",
                _share(causal["accuracy"]),
                *_tracking(causal, works),
                *_tracking(offline, works),
            ]
            for causal, offline in zip(own[::2], own[1::2], strict=True)
        ]
        tables.append(
            (f"Sweep of {sweep}, on artificial switches", [sweep, "single windows", *header], body)
        )
    return tables


def accuracy_of(figures: Mapping[str, Any]) -> str:
    return with_interval(figures["accuracy"], figures["accuracy_interval"], "%")


def d_prime_of(figures: Mapping[str, Any]) -> str:
    return with_interval(figures["d_prime"], figures["d_prime_interval"])


def switch_time_of(figures: Mapping[str, Any]) -> str:
    return with_interval(figures["switch_time_s"], figures.get("switch_time_interval_s"), "s")


def _verdict(figures: Mapping[str, Any]) -> str:
    return NO_CLAIM if figures["confound"] else AT_CHANCE * (not figures["above_chance"])


def _each(found: Findings) -> list[dict[str, Any]]:
    return [listener.figures for listener in found.listeners]


def _group(group: str, *columns: str) -> list[str]:
    return [f"{group}\n{column}" for column in columns]


def _length(point: Mapping[str, Any]) -> str:
    return f"{point['window_s']:g} s"


def _decisions(figures: Mapping[str, Any]) -> list[str]:
    level = "-" if figures["confound"] else _share(figures["significance"])
    return [_share(figures["accuracy"]), str(figures["decisions"]), level]


def _share(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.1%}"


def _seconds(value: float) -> str:
    return f"{value:.1f} s" if math.isfinite(value) else "-"


def _tracking(figures: Mapping[str, Any] | None, works: bool) -> list[str]:
    if figures is None or not works:
        return ["-", "-"]
    return [_share(figures["steady_accuracy"]), switch_time_of(figures)]
