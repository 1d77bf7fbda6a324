"""Draw the README's two pictures. `make pictures` runs the demo, and then this on its folder.

Their backgrounds are transparent and their colours are mid-tones, so that one file reads on both
a light and a dark page. Their letters are outlines, since a browser's own fonts may be wider and
get clipped. The same demo gives the same bytes.
"""

import re
import sys
from io import StringIO
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

import pyedge
from pyedge.hmm.measures import accuracy
from pyedge.training.prepare import steady_labels, window_labels

FOLDER = Path(__file__).parent.parent / "pictures"
INK, BLUE, ORANGE = "#767d86", "#1c78b8", "#c95c0a"
BRAIN, SOUND, BOTH = "#18806d", "#7a5cb0", "#5b6673"
STYLE: dict[Any, Any] = {
    "svg.fonttype": "path",
    "svg.hashsalt": "pyedge",
    "font.sans-serif": ["DejaVu Sans"],  # which comes with matplotlib
    "font.size": 10,
    "text.color": INK,
    "axes.edgecolor": INK,
    "axes.labelcolor": INK,
    "xtick.color": INK,
    "ytick.color": INK,
}

Point = tuple[float, float]


def attention(model: pyedge.Model, recording: pyedge.Recording) -> Figure:
    """Whom the listener attended to, each window's own guess, and the tracker's probability."""
    track = pyedge.decode(model, recording)
    labels = window_labels(recording, model.design.timing)
    known = steady_labels(labels)
    minutes = np.r_[0, track.time] / 60
    figure = Figure(figsize=(9, 2.1), layout="constrained")
    truth, single, tracked = figure.subplots(3, sharex=True, height_ratios=(1, 1, 4))

    attended = np.asarray(recording.attended)
    for start, end in _runs(attended):
        middle = (start + end) / 2 / recording.fs / 60
        truth.text(middle, 0.45, f"talker {attended[start]}", color="w", ha="center", va="center")
    _strip(truth, np.arange(len(attended) + 1) / recording.fs / 60, attended, "true attention")

    guesses = (track.evidence.argmax(axis=1) + 1) * track.has_evidence
    _strip(
        single, minutes, guesses, f"each second alone: {accuracy(track.evidence, known):.0%} right"
    )

    first = track.probabilities[:, 0]
    for talker, colour in (1, BLUE), (2, ORANGE):
        side = np.maximum(first, 0.5) if talker == 1 else np.minimum(first, 0.5)
        tracked.fill_between(minutes[1:], 0.5, side, color=colour, linewidth=0)
    _name(tracked, f"tracked: {accuracy(track.probabilities, known):.0%} right")
    tracked.set(xlim=(0, 10), ylim=(0, 1), xticks=range(11))
    tracked.set_xlabel("minutes of simulated EEG", labelpad=1)
    tracked.set_yticks((0, 0.5, 1), ("0", "0.5", "1"))
    tracked.yaxis.tick_right()
    tracked.text(1.06, 0.5, "probability\nof talker 1", va="center", transform=tracked.transAxes)
    tracked.spines[["top", "left"]].set_visible(False)
    return figure


def _runs(values: np.ndarray) -> list[tuple[int, int]]:
    """The start and end of each stretch of equal values."""
    starts = [0, *(np.flatnonzero(np.diff(values)) + 1).tolist()]
    return list(zip(starts, [*starts[1:], len(values)], strict=True))


def _strip(axes: Axes, edges: np.ndarray, talkers: np.ndarray, name: str) -> None:
    for talker, colour in (1, BLUE), (2, ORANGE):
        # One outline for all of a talker's stretches keeps the file small.
        own = [(start, end) for start, end in _runs(talkers) if talkers[start] == talker]
        times = np.repeat(edges[np.ravel(own)], 2)
        axes.fill(times, np.tile((0, 1, 1, 0), len(own)), color=colour, linewidth=0)
    axes.set_ylim(0, 1)
    axes.set_axis_off()
    _name(axes, name)


def _name(axes: Axes, name: str) -> None:
    axes.text(-0.012, 0.5, name, ha="right", va="center", transform=axes.transAxes)


def signal_path() -> Figure:
    """The stages from the EEG and the two microphones to the steered sound."""
    figure = Figure(figsize=(9, 1.6))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 90), ylim=(0, 16))
    axes.set_axis_off()
    top, middle, bottom = 12.8, 9.3, 5.8

    axes.text(8, top, "EEG", ha="right", va="center")
    axes.text(8, bottom, "sound at\neach ear", ha="right", va="center")
    _stage(axes, (17.5, top), 13, "decimate and\ncheck channels", BRAIN)
    _stage(axes, (35, top), 16, "reconstruct the\nattended envelope", BRAIN)
    _stage(axes, (17.5, bottom), 13, "separate\ntwo talkers", SOUND)
    _stage(axes, (35, bottom), 16, "take envelopes,\nand adapt to them", SOUND)
    _stage(axes, (53, middle), 14, "band-pass, and\ncorrelate 1 s", BOTH)
    _stage(axes, (67, middle), 9, "track\nattention", BOTH)
    _stage(axes, (78, middle), 8, "steer\nin stereo", BOTH)
    axes.text(85, middle, "ears", va="center")

    for level, end in (top, middle + 1), (bottom, middle - 1):
        _arrow(axes, (8.4, level), (11, level))
        _arrow(axes, (24, level), (27, level))
        _arrow(axes, (43, level), (46, end))
    for start, stop in (60, 62.5), (71.5, 74), (82, 84.6):
        _arrow(axes, (start, middle), (stop, middle))
    _arrow(axes, (17.5, bottom - 2.6), (17.5, 1.2), (78, 1.2), (78, middle - 2.6))
    return figure


def _stage(axes: Axes, centre: Point, width: float, text: str, colour: str) -> None:
    x, y = centre
    corner, shape = (x - width / 2, y - 2.6), "round,pad=0,rounding_size=0.7"
    axes.add_patch(FancyBboxPatch(corner, width, 5.2, boxstyle=shape, color=colour, linewidth=0))
    axes.text(x, y, text, color="w", ha="center", va="center")


def _arrow(axes: Axes, *points: Point) -> None:
    axes.plot(*np.transpose(points[:-1]), color=INK, linewidth=1)
    head = {"arrowstyle": "-|>", "color": INK, "shrinkA": 0, "shrinkB": 0, "linewidth": 1}
    axes.annotate("", points[-1], points[-2], arrowprops=head)


def save(figure: Figure, path: Path) -> None:
    """As SVG with no date in it, and with outlines only as exact as a screen can show."""
    drawn = StringIO()
    figure.savefig(drawn, format="svg", transparent=True, metadata={"Date": None, "Creator": None})
    short = re.sub(r"([ML] \d+\.\d)\d* (-?\d+(?:\.\d)?)\d*\s+", r"\1 \2 ", drawn.getvalue())
    path.write_text(re.sub(r" +\n", "\n", short), encoding="utf-8")


def main(demo: Path) -> None:
    model, recording = pyedge.Model.load(demo / "listener.aad"), pyedge.load(demo / "listening.npz")
    with matplotlib.rc_context(STYLE):
        save(attention(model, recording), FOLDER / "attention.svg")
        save(signal_path(), FOLDER / "signal-path.svg")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
