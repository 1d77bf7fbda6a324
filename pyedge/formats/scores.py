"""Tables of scores per window: other decoders' as input, and a Track as output."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from pyedge.arguments.arrays import warn_if_counted_from_zero
from pyedge.errors import InputError
from pyedge.formats.labels import talker_column
from pyedge.formats.table import Table, find_layout, key, read_table
from pyedge.formats.text import Text
from pyedge.hmm.scores import Scores
from pyedge.safe_files import PathArg, reading, writing
from pyedge.track import Flags, Track


def read_scores(path: PathArg, probabilities: bool = False) -> Scores:
    """Columns r_1, r_2, … or else p_1, p_2, …; optionally time_s, attended and flags.

    With `probabilities`, the p columns are taken even if there are r columns.
    """
    with reading(path) as file:
        text = Text(file)
        layout = find_layout(text.head, _names_scores)
        probabilities = probabilities or not layout.numbered("r")
        columns = layout.numbered("p" if probabilities else "r")
        if len(columns) < 2:
            raise InputError(
                "it needs a column per talker, named r_1, r_2, … for correlations or p_1, p_2, … "
                f"for probabilities; its header is {layout.heading}"
            )
        table = read_table(text, layout)
        values = table.numbers(columns)
        wrong = (values > 1) | (values < (0 if probabilities else -1))
        if wrong.any():
            row, place = np.argwhere(wrong)[0]
            kind = "probability (0 to 1)" if probabilities else "correlation (-1 to 1)"
            raise table.complaint(row, columns[place], f"is no {kind}")

        flags = _flags(table) | int(Flags.GAP) * np.isnan(values).any(axis=1)
        values[flags & int(Flags.NO_EVIDENCE) != 0] = 1 / len(columns) if probabilities else 0
        labels = layout.find("attended", "label")
        attended = None if labels is None else talker_column(table, labels, len(columns))
        warn_if_counted_from_zero([] if attended is None else [attended], len(columns), str(path))
        return Scores(_times(table), values, probabilities, flags, attended, str(path))


def _names_scores(keys: list[str]) -> bool:
    return "r1" in keys or "p1" in keys


def _times(table: Table) -> np.ndarray:
    column = table.layout.find("times", "time", "timems", "t", "seconds")
    if column is None:
        return np.arange(1.0, len(table) + 1)
    time = table.seconds(column)
    if (np.diff(time) <= 0).any():
        row = int((np.diff(time) <= 0).argmax()) + 1
        raise table.complaint(row, column, "is not later than the time above it")
    return time


def _flags(table: Table) -> np.ndarray:
    column = table.layout.find("flags")
    if column is None:
        return np.zeros(len(table), np.int64)
    return np.nan_to_num(table.numbers([column])[:, 0]).clip(0, 0xFFFF).astype(np.int64)


def csv_header(talkers: int) -> str:
    numbered = [f"{kind}_{talker}" for kind in "rp" for talker in range(1, talkers + 1)]
    return ",".join(["time_s", *numbered, "speaker", "flags"])


def csv_rows(track: Track) -> Iterator[str]:
    """Six decimals keep every bit of the core's 15-bit results."""
    values = np.hstack([track.correlations, track.probabilities]).tolist()
    for time, row, talker, flags in zip(track.time, values, track.talker, track.flags, strict=True):
        cells = ",".join("" if value != value else f"{value:.6f}" for value in row)
        yield f"{round(float(time), 6)},{cells},{talker},{flags}"


def csv_lines(track: Track) -> Iterator[str]:
    """The whole table, with its header and line ends."""
    for line in chain([csv_header(track.evidence.shape[1])], csv_rows(track)):
        yield f"{line}\n"


def write_track(track: Track, path: PathArg) -> None:
    with writing(path) as stream:
        stream.writelines(line.encode() for line in csv_lines(track))


def is_score_table(path: PathArg) -> bool:
    """Whether a file holds scores and not EEG."""
    if Path(path).suffix.lower() not in (".csv", ".tsv", ".txt"):
        return False
    with reading(path) as file:
        layout = find_layout(Text(file).head, _names_scores)
        # R1, R2, … also name a cEEGrid's electrodes, but a recording has envelopes.
        return (
            _names_scores(list(map(key, layout.header)))
            and layout.has_numbered("r", "p")
            and not layout.has_numbered("envelope", "env")
        )
