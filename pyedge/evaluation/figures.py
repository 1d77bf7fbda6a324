"""Pictures of a decoder at work. No window system is involved."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from pyedge.evaluation.findings import INTERVALS, Findings
from pyedge.evaluation.rivals.task import Estimate, both_talkers
from pyedge.evaluation.series import Series
from pyedge.evaluation.sweeps import SMOOTHERS
from pyedge.responses import Responses, draw_responses

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7")


def _blank(width: float, height: float, **labels: Any) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.subplots()
    axes.set(**labels)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def timeline(
    probabilities: np.ndarray, labels: np.ndarray, seconds: float, title: str = ""
) -> Figure:
    """Each talker's probability, over a background in the attended talker's colour."""
    time, talkers = seconds * np.arange(1, len(labels) + 1), probabilities.shape[1]
    figure, axes = _blank(
        10, 2.4, xlabel="time (s)", ylabel="probability", xlim=(0, time[-1]), ylim=(-0.02, 1.02)
    )
    for talker, colour in enumerate(COLOURS[:talkers], start=1):
        truth = {"step": "pre", "alpha": 0.15, "linewidth": 0, "label": f"talker {talker} attended"}
        axes.fill_between(time, 0, labels == talker, color=colour, **truth)  # type: ignore[arg-type]
        if talkers > 2 or talker == 1:
            axes.plot(time, probabilities[:, talker - 1], color=colour, label=f"p(talker {talker})")
    axes.set_title(title, loc="left")
    figure.legend(loc="outside right center", frameon=False)
    return figure


def timeline_with_band(band: Estimate, labels: np.ndarray, seconds: float, name: str) -> Figure:
    title = f"{name}, with its 90 % band in grey"
    figure = timeline(both_talkers(band.probability), labels, seconds, title)
    time = seconds * np.arange(1, len(labels) + 1)
    figure.axes[0].fill_between(time, band.low, band.high, color="0.3", alpha=0.25, linewidth=0)
    return figure


def intervals(rows: Sequence[tuple[str, Mapping[str, Any]]]) -> Figure:
    """A line for each named set of figures. What is at chance has no switch time."""
    labels = {"accuracy": "accuracy", "d_prime": "d'", "switch_time_s": "artificial switch (s)"}
    keys = [key for key in labels if key in rows[0][1]]
    figure = Figure(figsize=(9, 1.1 + 0.26 * len(rows)), layout="constrained")
    panels = figure.subplots(1, len(keys), sharey=True)
    for key, axes in zip(keys, panels, strict=True):
        for place, (_, figures) in enumerate(rows):
            colour = COLOURS[0] if figures["above_chance"] else "0.6"
            if figures["above_chance"] or key != "switch_time_s":
                axes.plot(figures[INTERVALS[key]], [place] * 2, color=colour, marker="|")
                axes.plot(figures[key], place, "o", color=colour)
        axes.set_xlabel(labels[key])
        axes.spines[["top", "right"]].set_visible(False)
    chances = [figures.get("pooled", figures)["chance"] for _, figures in rows]
    panels[0].plot(chances, range(len(rows)), "x", color=COLOURS[1])
    panels[0].xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    panels[0].set_yticks(range(len(rows)), [name[-32:] for name, _ in rows], parse_math=False)
    panels[0].set_ylim(len(rows) - 0.5, -0.5)
    panels[1].axvline(0, color=COLOURS[1], linestyle="--")
    return figure


def responses(found: Responses) -> Figure:
    figure = Figure(figsize=(8, 5), layout="constrained")
    draw_responses(found, figure)
    return figure


def accuracy_curve(evaluation: Findings) -> Figure:
    figure, axes = _blank(7, 3.6, xlabel="window (s)", ylabel="accuracy", xscale="log")

    def draw(curve: list[dict[str, float]], key: str, **style: Any) -> None:
        axes.plot([point["window_s"] for point in curve], [point[key] for point in curve], **style)

    for listener in evaluation.listeners:
        draw(listener.figures["curve"], "accuracy", color="0.8", linewidth=1)
    mean = evaluation.summary["curve"]
    draw(mean, "accuracy", color=COLOURS[0], marker="o", label="mean (listeners in grey)")
    lengths = [point["window_s"] for point in mean]
    low, high = np.reshape([point["accuracy_interval"] for point in mean], (-1, 2)).T
    axes.fill_between(lengths, low, high, color=COLOURS[0], alpha=0.15, label="95 % interval")
    draw(
        mean,
        "significance",
        color=COLOURS[1],
        linestyle="--",
        label="one listener's significance level",
    )
    axes.set_xticks(lengths, [f"{length:g}" for length in lengths])
    axes.minorticks_off()
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.legend(frameon=False)
    return figure


def trade_off(evaluation: Findings) -> Figure:
    figure, axes = _blank(
        7, 3.8, xlabel="time to follow an artificial switch (s)", ylabel="steady accuracy"
    )
    for smoother, colour in zip(SMOOTHERS, COLOURS, strict=False):
        rows = [
            r
            for r in evaluation.summary["sweeps"]
            if (r["sweep"], r["smoother"]) == ("p_switch", smoother)
        ]
        points = [(row["switch_time_s"], row["steady_accuracy"]) for row in rows]
        axes.plot(*zip(*points, strict=True), color=colour, marker="o", label=smoother)
        for row in rows:
            steady = [row["steady_accuracy"]] * 2
            axes.plot(row["switch_time_interval_s"], steady, color=colour, alpha=0.5, marker="|")
        for row, point in zip(rows, points if smoother == "forward" else (), strict=False):
            axes.annotate(
                f"{row['value']:g}",
                point,
                (5, -11),
                textcoords="offset points",
                color=colour,
                fontsize=8,
            )
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.legend(frameon=False, loc="lower right")
    return figure


def calibration(evaluation: Findings) -> Figure:
    figure = Figure(figsize=(5.2, 5.2), layout="constrained")
    axes, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    labels = np.concatenate([listener.series.windows.labels for listener in evaluation.listeners])
    stated = np.concatenate([listener.probabilities for listener in evaluation.listeners])[
        labels > 0
    ]
    attended = np.arange(1, evaluation.talkers + 1) == labels[labels > 0, None]
    bins = np.minimum(stated * 10, 9).astype(int)
    points = [(stated[bins == b].mean(), attended[bins == b].mean()) for b in np.unique(bins)]
    axes.plot([0, 1], [0, 1], color="0.7", linestyle="--")
    axes.plot(*zip(*points, strict=True), color=COLOURS[0], marker="o")
    axes.set(ylabel="share attended")

    counts = np.bincount(bins.ravel(), minlength=10)
    below.bar_label(below.bar(np.arange(0.05, 1, 0.1), counts, 0.09, color="0.7"), fontsize=8)
    below.set(xlabel="stated probability", ylabel="count", yticks=[], ylim=(0, 1.25 * counts.max()))
    for panel in (axes, below):
        panel.spines[["top", "right"]].set_visible(False)
    return figure


def patterns(evaluation: Findings) -> Figure:
    series = Series.join([listener.series for listener in evaluation.listeners])
    values, count = np.array(list(series.patterns.values())), len(series.patterns)
    figure, axes = _blank(7, 1.4 + 0.17 * count, xlabel="EEG after the sound (ms)")
    limit = float(np.abs(values).max()) or 1.0
    mesh = axes.imshow(values, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto")
    every = len(series.lags) // 12 + 1
    axes.set_xticks(
        range(0, len(series.lags), every), [f"{1000 * lag:.0f}" for lag in series.lags[::every]]
    )
    axes.set_yticks(
        range(count), [name[:24] for name in series.patterns], parse_math=False, fontsize=8
    )
    figure.colorbar(mesh, label="correlation")
    return figure


def fixed_against_float(evaluation: Findings) -> Figure:
    figure, axes = _blank(7, 2.8, xlabel="error of a correlation", ylabel="count", yscale="log")
    errors = np.concatenate([listener.series.errors for listener in evaluation.listeners])
    limit = max(0.0055, float(np.abs(errors).max()))
    axes.hist(errors, 121, range=(-limit, limit), color=COLOURS[0])
    for budget in (-0.005, 0.005):
        axes.axvline(budget, color=COLOURS[1], linestyle="--")
    return figure
