"""A table that has been read, and the ways to ask it for columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pyedge.errors import InputError
from pyedge.formats.table.layout import Layout, split_unit
from pyedge.formats.text import Text

_ROWS_AT_ONCE = 4096
_SECONDS = {
    "s|secs?|seconds?": 1.0,
    "ms|msecs?|millis|milliseconds?": 1e-3,
    "[uμ]s|[uμ]secs?|micros|microseconds?": 1e-6,
    "ns|nsecs?|nanoseconds?": 1e-9,
    "mins?|minutes?": 60.0,
    "h|hours?": 3600.0,
}


@dataclass(eq=False)
class Table:
    """
    values: (rows, columns), with NaN for an empty cell
    lines: (rows,) the number of each row's line
    is_word: for a column that holds any words, (rows,) where it does. There `values` holds the
        word's place in `words`.
    clocks: the columns that hold times such as 10:00:00
    pointed: each column's first row with a decimal point, if other numbers have decimal commas
    """

    text: Text
    layout: Layout
    values: np.ndarray
    lines: np.ndarray
    words: list[str] = field(default_factory=list)
    is_word: dict[int, np.ndarray] = field(default_factory=dict)
    clocks: set[int] = field(default_factory=set)
    pointed: dict[int, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.lines)

    def is_text(self, column: int) -> bool:
        """Whether a column holds words and no number, as remarks do."""
        return column in self.is_word and bool(
            (self.is_word[column] | np.isnan(self.values[:, column])).all()
        )

    def labels(self, column: int) -> tuple[np.ndarray, list[str]]:
        """The rows in which a column is not empty, and its words or numbers there as text."""
        values = self.values[:, column]
        rows = np.flatnonzero(~np.isnan(values))
        is_word = self.is_word.get(column, np.zeros(len(values), bool))[rows].tolist()
        return rows, [
            self.words[int(value)] if word else f"{value:.15g}"
            for value, word in zip(values[rows].tolist(), is_word, strict=True)
        ]

    def numbers(self, columns: Sequence[int], required: bool = False) -> np.ndarray:
        """A (rows, columns) copy with NaN for empty cells, unless they are `required`."""
        self.require_numbers(columns)
        values = self.values[:, list(columns)]
        if required and not np.isfinite(values).all():
            row, place = np.argwhere(~np.isfinite(values))[0]
            raise self.complaint(row, columns[place], "is no number")
        return values

    def take(self, columns: Sequence[int]) -> np.ndarray:
        """As `numbers`, but in the table's own memory, so that nothing can be asked after it."""
        self.require_numbers(columns)
        values, rows, width = self.values, len(self), len(columns)
        if list(columns) != list(range(values.shape[1])):
            flat = values.reshape(-1)
            for start in range(0, rows, _ROWS_AT_ONCE):
                kept = values[start : start + _ROWS_AT_ONCE, list(columns)]
                flat[start * width : start * width + kept.size] = kept.ravel()
            del flat
        self.values, self.lines = np.empty((0, 0)), np.empty(0, np.int32)
        values.resize((rows, width), refcheck=False)
        return values

    def seconds(self, column: int, required: bool = True) -> np.ndarray:
        """A column of times, in seconds unless its name says ms or min. It may hold m:ss."""
        return self.numbers([column], required)[:, 0] * (self.time_unit(column) or 1.0)

    def time_unit(self, column: int) -> float | None:
        """The seconds in a unit of a column, if its name ends in a unit of time."""
        name, unit = split_unit(self.layout.header[column])
        word = (unit or re.split(r"[\W_]|(?<=[a-z])(?=[A-Z][a-z])", name)[-1]).casefold()
        return next((size for words, size in _SECONDS.items() if re.fullmatch(words, word)), None)

    def require_numbers(self, columns: Sequence[int]) -> None:
        for column in columns:
            if column in self.is_word and self.is_word[column].any():
                raise self.complaint(int(self.is_word[column].argmax()), column, "is no number")
            if column in self.pointed:
                problem = "has a point, where other numbers have decimal commas"
                raise self.complaint(self.pointed[column], column, problem)

    def keep_rows(self, kept: np.ndarray) -> None:
        """Drop the rows at which `kept` is false, in place."""
        rows = np.flatnonzero(kept)
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            part = rows[start : start + _ROWS_AT_ONCE]
            self.values[start : start + len(part)] = self.values[part]
        self.values.resize((len(rows), self.values.shape[1]), refcheck=False)
        self.lines = self.lines[rows]
        self.is_word = {column: where[rows] for column, where in self.is_word.items()}
        self.pointed = {c: int(rows.searchsorted(r)) for c, r in self.pointed.items() if kept[r]}

    def complaint(
        self, row: int, column: int, problem: str, remedy: str = "correct that cell"
    ) -> InputError:
        line = int(self.lines[row])
        cell = [*(self.layout.row(line, self.text.line(line)) or ()), *[""] * (column + 1)][column]
        name = self.layout.header[column] or f"column {column + 1}"
        return InputError(f"line {line}, {name}: {cell[:40]!r} {problem}; {remedy}")
