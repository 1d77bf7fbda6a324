"""What a stream of the Lab Streaming Layer holds, whether it comes live or from an XDF file."""

from collections.abc import Sequence

import numpy as np

from pyedge.formats import channels
from pyedge.formats.channels import MARKERS, Signal
from pyedge.formats.readers import Options


def sort_channels(
    signals: Sequence[Signal], values: np.ndarray, options: Options, source: str
) -> tuple[list[int], dict[int, str]]:
    """The columns of the EEG in (rows, columns) values, and what each of the others is."""
    # Channels of type EEG come first, since those are the ones that numbers have always counted.
    order = sorted(range(len(signals)), key=lambda n: signals[n].type.upper() not in ("", "EEG"))
    ordered = [signals[n] for n in order]
    kinds = [channels.kind_by_label(signal) for signal in ordered]
    channels.judge_content(ordered, kinds, values, dict(enumerate(order)))
    if order == sorted(order):
        channels.judge_unnamed(ordered, kinds, values)
    chosen = channels.choose(ordered, kinds, options, source)
    others = {order[n]: kind for n, kind in enumerate(kinds) if n not in chosen}
    return [order[n] for n in chosen], others


def names_of(signals: Sequence[Signal]) -> list[str] | None:
    names = [signal.name for signal in signals]
    return names if all(names) and len(set(names)) == len(names) else None


def holds_markers(name: str, kind: str, holds_text: bool) -> bool:
    return holds_text or channels.kind_by_label(Signal(kind or name)) == MARKERS


def marker_label(sample: Sequence[str] | Sequence[float]) -> str:
    return " ".join(filter(None, (x if isinstance(x, str) else f"{x:.15g}" for x in sample)))
