"""Pictures of a decoder at work. No window system is involved."""

import numpy as np
from matplotlib.figure import Figure

from pyedge.io.files import PathArg, writing
from pyedge.track import Track

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")


def timeline(track: Track, labels: np.ndarray, title: str = "") -> Figure:
    """Each talker's probability, over a background in the attended talker's colour."""
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    axes, talkers = figure.subplots(), track.probabilities.shape[1]
    for talker, colour in enumerate(COLOURS[:talkers], start=1):
        axes.fill_between(
            track.time,
            0,
            labels == talker,
            step="pre",
            color=colour,
            alpha=0.15,
            linewidth=0,
            label=f"talker {talker} attended",
        )
        if talkers > 2 or talker == 1:
            axes.plot(
                track.time,
                track.probabilities[:, talker - 1],
                color=colour,
                label=f"p(talker {talker})",
            )
    axes.set(xlabel="time (s)", ylabel="probability", xlim=(0, track.time[-1]), ylim=(-0.02, 1.02))
    axes.set_title(title, loc="left", parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=2 * talkers, frameon=False)
    return figure


def save_timeline(track: Track, labels: np.ndarray, path: PathArg, title: str = "") -> None:
    with writing(path) as stream:
        timeline(track, labels, title).savefig(stream, format="png", dpi=120)
