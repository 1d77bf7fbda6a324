"""Read a table's rows at the speed of numpy, and within the memory of the result.

Each piece of the text is first given to `numpy.loadtxt`. Only a piece that it cannot take, for a
comment, an odd cell or a fault, is gone through line by line. Columns in which that finds words
or clock times are from then on handed back by numpy as text, so that they slow nothing else.
"""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from pyedge.errors import InputError, warn
from pyedge.formats.table.columns import Table
from pyedge.formats.table.layout import NUMBER, SPACED_COMMA, Layout, is_mostly_numeric, value_of
from pyedge.formats.text import Text

_GROUPED = re.compile(r"[+\-−]?[1-9]\d{0,2}[.,]\d{3}")
_LONG_STAMP = 13  # characters, as in Unix milliseconds


def read_table(text: Text, layout: Layout, is_log: bool = False) -> Table:
    """With `is_log`, the file was written as the samples came, so a last line that was cut short
    is dropped with a warning, and lines of column names may stand anywhere."""
    return _Reader(text, layout, is_log).read()


class _Reader:
    def __init__(self, text: Text, layout: Layout, is_log: bool) -> None:
        self._layout, self._is_log, self._width = layout, is_log, len(layout.header)
        # No row is shorter than its delimiters, however many empty lines there are.
        rows = min(text.lines, text.path.stat().st_size // self._width + 1)
        self._table = Table(text, layout, np.empty((rows, self._width)), np.empty(rows, np.int32))
        self._rows = 0
        self._codes: dict[str, int] = {}
        self._awkward: set[int] = set()  # columns that numpy cannot read
        self._has_empty_cells = self._has_short_rows = False
        self._pointed: dict[int, int] = {}
        self._comma: tuple[int, str] | None = None  # the first number with one, and its line
        self._comma_is_decimal = layout.delimiter in (";", SPACED_COMMA)

    def read(self) -> Table:
        table = self._table
        for number, piece in self._pieces():
            if not (self._rows and self._read_quickly(number, piece)):
                self._read_carefully(number, piece)
        if self._rows == 0:
            raise InputError("it holds no rows of numbers")
        if self._comma and not self._comma_is_decimal:  # thousands separators are never guessed
            raise InputError(
                f"line {self._comma[0]}: the comma in {self._comma[1]!r} could mark decimals or "
                "thousands; save the numbers with a decimal point and no grouping"
            )
        table.values.resize((self._rows, self._width), refcheck=False)
        table.lines, table.words = table.lines[: self._rows], list(self._codes)
        table.is_word = {column: where[: self._rows] for column, where in table.is_word.items()}
        table.pointed = self._pointed if self._comma else {}
        return table

    def _pieces(self) -> Iterator[tuple[int, str]]:
        """The text from the first row on, with the number of each piece's first line."""
        number, held = 1, ""
        for piece in self._table.text.pieces():
            if (skip := self._layout.first_line - number) > 0:
                number += min(skip, piece.count("\n"))
                piece = "".join(piece.split("\n", skip)[skip:])
            if held:
                yield number, held
                number += held.count("\n")
            held = piece
        if held := self._without_cut_line(number, held) if self._is_log else held:
            yield number, held

    def _without_cut_line(self, number: int, piece: str) -> str:
        above, _, line = piece.rstrip().rpartition("\n")
        number += piece.rstrip().count("\n")
        before = above.rpartition("\n")[2] or self._table.text.line(max(number - 1, 1))
        cells, previous = (self._layout.row(number, each) or [""] for each in (line, before))
        # Times have a fixed length, so a shorter one was being written when the file ended.
        is_time = ":" in previous[-1] or len(previous[-1]) >= _LONG_STAMP
        ends_early = is_time and len(cells[-1]) < len(previous[-1]) and not piece.endswith("\n")
        if number <= self._layout.first_line or not (len(cells) < self._width or ends_early):
            return piece
        if line[:1] != "%":
            warn(f"{self._table.text.path}: line {number} is cut short, and left out")
        return above

    def _read_quickly(self, number: int, piece: str) -> bool:
        delimiter, has_commas = self._layout.delimiter, self._comma is not None
        if delimiter == SPACED_COMMA:
            piece, delimiter = piece.replace(SPACED_COMMA, ";"), ";"
        if has_commas:
            if delimiter == "," or not self._comma_is_decimal or "." in piece:
                return False
            piece = piece.replace(",", ".")
        if self._has_short_rows and delimiter != " " and '"' not in piece:
            piece = self._padded(piece, delimiter)
        if self._has_empty_cells and delimiter != " " and '"' not in piece:
            piece = _with_nan(piece, delimiter)

        lines = piece.removesuffix("\n").split("\n")
        cells: dict[int, list[str]] = {}
        try:
            values = _load(lines, delimiter, self._awkward, cells)
        except ValueError:
            return False
        beyond = values[:, self._width :]
        if len(values) < len(lines) or values.shape[1] < self._width or not np.isnan(beyond).all():
            return False
        # Only a first column that is read as text can hide a comment, or the header again.
        doubtful = (n for n, cell in enumerate(cells.get(0, ())) if not cell[:1].isdigit())
        if any(self._is_log or not self._layout.row(number + n, lines[n]) for n in doubtful):
            return False

        part = self._reserve(range(number, number + len(lines)))
        self._table.values[part] = values[:, : self._width]
        for column, texts in cells.items():
            own = (text.replace(".", ",") for text in texts) if has_commas else texts
            self._read_cells(part, column, [text.strip() for text in own])
        return True

    def _padded(self, piece: str, delimiter: str) -> str:
        """With the empty last cells that its rows leave out."""
        missing = (
            (line, self._width - 1 - line.count(delimiter))
            for line in piece.removesuffix("\n").split("\n")
        )
        return "".join(
            f"{line}{delimiter * n * (n <= self._layout.optional)}\n" for line, n in missing
        )

    def _read_carefully(self, number: int, piece: str) -> None:
        numbers, rows = [], []
        for n, line in enumerate(piece.removesuffix("\n").split("\n"), number):
            cells = self._layout.row(n, line)
            if cells is None or self._names_columns(cells):
                continue
            if 0 < self._width - len(cells) <= self._layout.optional:
                self._has_short_rows = True
                cells += [""] * (self._width - len(cells))
            if len(cells) < self._width or any(cells[self._width :]):
                raise InputError(
                    f"line {n} has {len(cells)} cells where {self._width} are expected; the file "
                    "is cut short or damaged, or uses commas both between cells and in numbers"
                )
            numbers.append(n)
            rows.append(cells)
            self._has_empty_cells |= "" in cells
        part = self._reserve(numbers)
        for column, texts in enumerate(zip(*rows, strict=False)):
            if column < self._width:
                self._read_cells(part, column, texts)

    def _names_columns(self, cells: list[str]) -> bool:
        return self._is_log and cells[0][:1].isalpha() and not is_mostly_numeric(cells)

    def _reserve(self, numbers: Sequence[int]) -> slice:
        part = slice(self._rows, self._rows + len(numbers))
        self._table.lines[part], self._rows = numbers, part.stop
        return part

    def _read_cells(self, part: slice, column: int, cells: Sequence[str]) -> None:
        table, joined = self._table, "".join(cells)
        try:
            values = [] if "_" in joined else list(map(float, cells))
        except ValueError:
            values = []
        if values:
            table.values[part, column] = values
            self._note_point(part, column, cells, joined)
            return

        meanings = {cell: value_of(cell) for cell in dict.fromkeys(cells)}
        words = [cell for cell, value in meanings.items() if value is None]
        if words:
            is_word = table.is_word.setdefault(column, np.zeros(len(table.lines), bool))
            is_word[part] = [meanings[cell] is None for cell in cells]
        numbers = [cell for cell, value in meanings.items() if value is not None]
        meanings.update({word: self._codes.setdefault(word, len(self._codes)) for word in words})
        table.values[part, column] = [meanings[cell] for cell in cells]

        if any(":" in cell for cell in numbers):
            table.clocks.add(column)
        else:
            self._note_point(part, column, cells, joined)
        commas = (
            [cell for cell in numbers if "," in cell and NUMBER.fullmatch(cell)]
            if "," in joined
            else []
        )
        if commas:
            line = int(table.lines[part][cells.index(commas[0])])
            self._comma = self._comma or (line, commas[0])
            self._comma_is_decimal |= not all(map(_GROUPED.fullmatch, commas))
        if words or column in table.clocks or not (commas or "" in meanings):
            self._awkward.add(column)

    def _note_point(self, part: slice, column: int, cells: Sequence[str], joined: str) -> None:
        if column not in self._pointed and "." in joined:
            rows = (n for n, cell in enumerate(cells) if "." in cell and NUMBER.fullmatch(cell))
            if (row := next(rows, None)) is not None:
                self._pointed[column] = part.start + row


def _with_nan(piece: str, delimiter: str) -> str:
    """With nan in each empty cell but a line's first."""
    for _ in range(2):  # since neighbours share a delimiter
        piece = piece.replace(delimiter * 2, f"{delimiter}nan{delimiter}")
    return piece.replace(f"{delimiter}\n", f"{delimiter}nan\n")


def _load(
    lines: list[str], delimiter: str, as_text: Iterable[int], cells: dict[int, list[str]]
) -> np.ndarray:
    """The numbers of these lines. The columns `as_text` go into `cells` instead."""

    def keeper(kept: list[str]) -> Callable[[str], float]:
        def keep(cell: str) -> float:
            kept.append(cell)
            return 0.0

        return keep

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that a piece holds only empty lines
        return np.loadtxt(
            lines,
            delimiter=None if delimiter == " " else delimiter,
            comments=None,
            quotechar='"',
            ndmin=2,
            converters={column: keeper(cells.setdefault(column, [])) for column in as_text} or None,
        )
