"""Tables of numbers, whatever their delimiter, decimal mark, titles and empty rows."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyedge.errors import InputError

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-"}
_NUMBER = re.compile(r"[+\-−]?(\d[\d.,:]*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+\-−]?[1-9]\d{0,2}[.,]\d{3}")
_COMMENT = re.compile(r"%|#(?![A-Z/0]+[!?]?$)")  # but not a spreadsheet's #DIV/0! or #N/A
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")

Row = tuple[int, list[str]]  # a line's number, and its cells


def split_unit(name: str) -> tuple[str, str]:
    """'Cz (mV)' as ('Cz', 'mV')."""
    match = _UNIT.search(name)
    return (name[: match.start()], match[1].strip()) if match else (name, "")


def key(name: str) -> str:
    """A column's name without unit, letter case or punctuation: 'Time (s)' is 'time'."""
    return re.sub(r"[\W_]", "", split_unit(name)[0].casefold())


@dataclass(frozen=True)
class Table:
    header: list[str]  # empty strings where the file has no names
    rows: list[Row]
    delimiter: str

    @property
    def heading(self) -> str:
        """The header, for a message."""
        return ", ".join(filter(None, self.header))[:200] or "missing"

    def find(self, *keys: str) -> int | None:
        """The column with one of these keys; the first key that is present wins."""
        for wanted in keys:
            found = [column for column, name in enumerate(self.header) if key(name) == wanted]
            if len(found) > 1:
                raise InputError(
                    f"more than one column is named {self.header[found[0]]!r}; keep one"
                )
            if found:
                return found[0]
        return None

    def numbered(self, *stems: str) -> list[int]:
        """The columns stem1, stem2, … in that order."""
        columns: list[int] = []
        while (column := self.find(*(f"{stem}{len(columns) + 1}" for stem in stems))) is not None:
            columns.append(column)
        return columns

    def is_text(self, column: int) -> bool:
        """Whether a column holds words and no number, as remarks do."""
        cells = [cells[column] for _, cells in self.rows]
        return not any(map(_NUMBER.fullmatch, cells)) and any(
            c.casefold() not in _MISSING for c in cells
        )

    def numbers(self, columns: Sequence[int], required: bool = False) -> np.ndarray:
        """(rows, columns) with NaN for empty cells, unless they are `required`."""
        values = np.empty((len(self.rows), len(columns)))
        for place, column in enumerate(columns):
            cells = [cells[column] for _, cells in self.rows]
            try:
                if self._decimal_comma or "_" in "".join(cells):
                    raise ValueError
                values[:, place] = list(map(float, cells))
            except ValueError:
                values[:, place] = [self._number(row, column) for row in range(len(cells))]
            if required and not np.isfinite(values[:, place]).all():
                raise self.complaint(
                    int(np.isfinite(values[:, place]).argmin()), column, "is no number"
                )
        return values

    def seconds(self, column: int) -> np.ndarray:
        """A column of times, in seconds unless its name says ms or min. It may hold m:ss."""
        name, unit = split_unit(self.header[column].casefold())
        unit = unit or re.split(r"[_ ]", name)[-1]
        scale = {"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "min": 60.0}.get(unit, 1.0)
        return self.numbers([column], required=True)[:, 0] * scale

    def complaint(self, row: int, column: int, problem: str) -> InputError:
        line, cells = self.rows[row]
        name = self.header[column] or f"column {column + 1}"
        return InputError(
            f"line {line}, {name}: {cells[column][:40]!r} {problem}; correct that cell"
        )

    @cached_property
    def _decimal_comma(self) -> bool:
        """Whether commas in numbers are decimal marks. Thousands separators are never guessed."""
        commas = [(n, c) for n, row in self.rows for c in row if "," in c and _NUMBER.fullmatch(c)]
        if commas and self.delimiter != ";" and all(_GROUPED.fullmatch(c) for _, c in commas):
            raise InputError(
                f"line {commas[0][0]}: the comma in {commas[0][1]!r} could mark decimals or "
                "thousands; save the numbers with a decimal point and no grouping"
            )
        return bool(commas)

    def _number(self, row: int, column: int) -> float:
        cell = self.rows[row][1][column].replace("−", "-")
        if cell.casefold() in _MISSING:
            return float("nan")
        if self._decimal_comma and "." in cell:
            raise self.complaint(
                row, column, "has a point, where other numbers have decimal commas"
            )
        try:
            if "_" in cell or cell.count(":") > 2:
                raise ValueError
            parts = [float(part) for part in cell.lstrip("-").replace(",", ".").split(":")]
        except ValueError:
            raise self.complaint(row, column, "is no number") from None
        value = sum(part * 60**place for place, part in enumerate(reversed(parts)))
        return -value if cell.startswith("-") else value


def parse_table(
    lines: Sequence[str], is_header: Callable[[list[str]], bool] | None = None
) -> Table:
    """The header is the first row whose keys satisfy `is_header`. Without that test, or such a
    row, it is the last full row of words above the numbers, if there is one."""
    kept = [(n, line) for n, line in enumerate(lines, 1) if line.strip(' \t,;|"\xa0')]
    kept = [(n, line) for n, line in kept if not line.lower().startswith(("sep=", '"sep=', "```"))]
    delimiter = _delimiter([line for _, line in kept[:200]])
    rows = [(n, _cells(n, line, delimiter)) for n, line in kept]

    names, start = _find_header(rows, is_header)
    body = [(n, c) for n, c in rows[start:] if c != names and not _COMMENT.match(c[0])]
    header = [name.lstrip("#% ") for name in names]
    if header and body and all(_is_unit(cell) for cell in body[0][1]):
        units = body.pop(0)[1] + [""] * len(header)
        header = [
            f"{h} ({u.strip('()[]')})" if u.strip("-") else h
            for h, u in zip(header, units, strict=False)
        ]
    if not body:
        raise InputError("it holds no rows of numbers")

    header = header or [""] * len(body[0][1])
    while (
        len(header) > 1 and not header[-1] and not any(any(c[len(header) - 1 :]) for _, c in body)
    ):
        header.pop()  # a delimiter at the end of every line
    for n, cells in body:
        if len(cells) < len(header) or any(cells[len(header) :]):
            raise InputError(
                f"line {n} has {len(cells)} cells where {len(header)} are expected; the file is "
                "cut short, or uses commas both between cells and in numbers"
            )
    return Table(header, body, delimiter)


def _is_unit(cell: str) -> bool:
    return cell in ("", "-") or not (re.search(r"\d", cell) or cell.casefold() in _MISSING)


def _find_header(
    rows: Sequence[Row], is_header: Callable[[list[str]], bool] | None
) -> tuple[list[str], int]:
    """The columns' names, if they have any, and the row at which the rest starts."""
    top = [cells for _, cells in rows[:200]]
    for place, cells in enumerate(top):
        if is_header is not None and is_header(list(map(key, cells))):
            return cells, place + 1

    # The data starts at the first row that is half numbers; a short row, like a title, needs more.
    filled = [sum(map(bool, cells)) for cells in top]
    usual = sorted(filled)[len(filled) // 2] if filled else 0
    for place, cells in enumerate(top):
        numbers = sum(bool(_NUMBER.fullmatch(c)) or c.casefold() == "nan" for c in cells)
        if 2 * numbers >= usual + (filled[place] < usual) and not _COMMENT.match(cells[0]):
            full = [row for row in range(place) if filled[row] >= usual - (top[row][0] == "")]
            if len(full) > 1 and all(_is_unit(cell) and len(cell) <= 4 for cell in top[full[-1]]):
                full.pop()  # a row of units
            return (top[full[-1]], full[-1] + 1) if full else ([], place)
    raise InputError("it holds no rows of numbers")


def _delimiter(lines: Sequence[str]) -> str:
    bare = [re.sub(r'"[^"]*"', "0", line).strip() for line in lines]
    bare = [line for line in bare if re.search(r"\d", line) and line[:1] not in "#%"] or bare
    for candidate in "\t;|,":
        if 2 * sum(candidate in line for line in bare) > len(bare):
            return candidate
    return " "


def _cells(number: int, line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return [cell.strip() for cell in line.split(None if delimiter == " " else delimiter)] or [
            ""
        ]
    try:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"line {number} cannot be read ({error}); check its quotes") from None
    return [cell.strip() for cell in cells]
