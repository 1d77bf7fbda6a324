"""How a table is laid out, from its first lines: its delimiter, header and first row."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import takewhile

import numpy as np

from pyedge.errors import InputError

SPACED_COMMA = ", "  # the delimiter of the OpenBCI GUI, even where numbers have decimal commas
_COMMENT = re.compile(r"%|\\|#(?![A-Z/0]+[!?]?$)")  # but not a spreadsheet's #DIV/0! or #N/A
_REMARKS = re.compile(r"(?i)element|mark|event|trigger|comment|note|annot")
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]$")
NUMBER = re.compile(r"[+\-−]?(\d[\d.,:]*|[.,]\d+)([eE][+-]?\d+)?")
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-"})
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d")
_EPOCH = datetime(1970, 1, 1)


def split_unit(name: str) -> tuple[str, str]:
    """'Cz (mV)' as ('Cz', 'mV')."""
    match = _UNIT.search(name)
    return (name[: match.start()], match[1].strip()) if match else (name, "")


def key(name: str) -> str:
    """A column's name without unit, letter case or punctuation: 'Time (s)' is 'time'."""
    return re.sub(r"[\W_]", "", split_unit(name)[0].casefold())


@dataclass(frozen=True)
class Layout:
    """
    header: a name for each column, with its unit; empty strings where the file has none
    names: the cells of the header's line, which may come again further down
    first_line: the number, from 1, at which the rows begin
    optional: how many of the last cells a row may leave out, if they are empty
    """

    delimiter: str
    header: list[str]
    names: list[str]
    first_line: int
    optional: int = 0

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
        """The columns stem1, stem2, … in that order, which stand for talkers 1, 2, …

        Columns that are numbered from 0, or that skip a number, are refused: any labels beside
        them could then mean either.
        """
        pattern = re.compile(f"(?:{'|'.join(stems)})0*(\\d+)")
        found = {
            n: int(m[1])
            for n, name in enumerate(self.header)
            if (m := pattern.fullmatch(key(name)))
        }
        columns, numbers = sorted(found, key=found.__getitem__), sorted(found.values())
        if len(set(numbers)) < len(numbers):
            twice = next(c for c in columns if numbers.count(found[c]) > 1)
            raise InputError(f"more than one column is named {self.header[twice]!r}; keep one")
        if numbers != list(range(1, len(numbers) + 1)):
            raise InputError(
                f"it has {', '.join(self.header[c] for c in columns)[:200]}, but needs a column "
                f"per talker, numbered from 1 without a gap; name them {stems[0]}_1, "
                f"{stems[0]}_2, … and number any labels alike"
            )
        return columns

    def has_numbered(self, *stems: str) -> bool:
        """Whether two or more columns have one of these stems and a number."""
        pattern = re.compile(f"(?:{'|'.join(stems)})\\d+")
        return sum(bool(pattern.fullmatch(key(name))) for name in self.header) >= 2

    def row(self, number: int, line: str) -> list[str] | None:
        """The cells of a line, or None if it is empty, a comment, or the header again."""
        if _is_blank(line):
            return None
        cells = split_cells(number, line, self.delimiter)
        return None if cells == self.names or _COMMENT.match(cells[0]) else cells


def find_layout(
    lines: Sequence[str], is_header: Callable[[list[str]], bool] | None = None
) -> Layout:
    """The header is the first row whose keys satisfy `is_header`. Without that test, or such a
    row, it is the last full row of words above the numbers, if there is one."""
    kept = [(n, line) for n, line in enumerate(lines, 1) if not _is_blank(line)]
    delimiter = _delimiter([line for _, line in kept])
    rows = [(n, split_cells(n, line, delimiter)) for n, line in kept]

    names, start = _find_header([cells for _, cells in rows], is_header)
    body = [(n, c) for n, c in rows[start:] if c != names and not _COMMENT.match(c[0])]
    header = [""] * len(names) if _is_numbering(names) else [name.lstrip("#% ") for name in names]
    if header and body and all(_is_unit(cell) for cell in body[0][1]):
        units = body.pop(0)[1] + [""] * len(header)
        header = [
            f"{name} ({unit.strip('()[]')})" if unit.strip("-") else name
            for name, unit in zip(header, units, strict=False)
        ]
    if not body:
        raise InputError("it holds no rows of numbers")

    header = header or [""] * len(body[0][1])
    while (
        len(header) > 1 and not header[-1] and not any(any(c[len(header) - 1 :]) for _, c in body)
    ):
        header.pop()  # a delimiter at the end of every line
    return Layout(delimiter, header, names, body[0][0], _optional(header, [c for _, c in body]))


def _optional(header: list[str], rows: list[list[str]]) -> int:
    """Those that hold remarks by their names, or that most rows leave out and some have.

    Any other short row may have lost a cell in its middle, and is refused.
    """
    lengths = sorted(map(len, rows))
    usual = lengths[len(lengths) // 2] if lengths[-1] >= len(header) else len(header)
    named = takewhile(_REMARKS.search, reversed(header[1:]))
    return max(len(header) - usual if any(header) else 0, len(list(named)), 0)


def sample_rows(lines: Sequence[str], layout: Layout) -> np.ndarray:
    """(rows, columns) of the whole rows among a file's first lines, with NaN for words."""
    numbered = list(enumerate(lines, 1))[layout.first_line - 1 :]
    rows, width = (layout.row(number, line) or [] for number, line in numbered), len(layout.header)
    values = [list(map(value_of, cells[:width])) for cells in rows if len(cells) >= width]
    return np.array(values, float).reshape(-1, width)


def split_cells(number: int, line: str, delimiter: str) -> list[str]:
    if '"' not in line or delimiter == SPACED_COMMA:
        cells = line.split(None if delimiter == " " else delimiter) or [""]
    else:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"line {number} cannot be read ({error}); check its quotes") from None
    return [cell.strip() for cell in cells]


def _is_blank(line: str) -> bool:
    return not line.strip(' \t,;|"\xa0') or line[:5].lower().startswith(("sep=", '"sep=', "```"))


def _is_numbering(cells: list[str]) -> bool:
    """Whether a row only numbers the columns, as pandas does with those that have no names."""
    numbers = cells[1:] if cells[:1] == [""] else cells
    return len(cells) > 3 and _counts_up(numbers)


def _counts_up(cells: list[str]) -> bool:
    return any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))


def _is_unit(cell: str) -> bool:
    """Any word may be one, but not the name of a file."""
    return cell in ("", "-") or not (
        re.search(r"\d|\w\.[A-Za-z]{3,4}$", cell) or cell.casefold() in MISSING
    )


def _find_header(
    top: Sequence[list[str]], is_header: Callable[[list[str]], bool] | None
) -> tuple[list[str], int]:
    """The columns' names, if they have any, and the row at which the rest starts."""
    for place, cells in enumerate(top):
        if is_header is not None and is_header(list(map(key, cells))):
            return cells, place + 1

    if len(top) > 1 and _is_numbering(top[0]) and (not top[0][0] or "." in "".join(top[1])):
        return top[0], 1
    # The same, with named columns added.
    unnamed = [cell for cell in top[0] if not cell[:1].isalpha()] if top else []
    if len(top) > 1 and 8 < len(unnamed) < len(top[0]) and _is_numbering(unnamed):
        return top[0], 1
    # Channels may have numbers for names, as in time,1,2,3.
    if len(top) > 1 and top[0][0][:1].isalpha() and is_numeric(top[1][0]):
        numbered = [cell for cell in top[0] if is_numeric(cell)]
        if len(numbered) > 1 and _counts_up(numbered) and len(top[0]) == len(top[1]):
            return top[0], 1

    # The data starts at the first row that is half numbers; a short row, like a title, needs more.
    filled = [sum(map(bool, cells)) for cells in top]
    usual = sorted(filled)[len(filled) // 2] if filled else 0
    for place, cells in enumerate(top):
        numbers = sum(map(is_numeric, cells))
        if 2 * numbers >= usual + (filled[place] < usual) and not _COMMENT.match(cells[0]):
            full = [
                row
                for row in range(place)
                if filled[row] >= usual - (top[row][0] == "") and not is_numeric(top[row][0])
            ]
            if len(full) > 1 and all(_is_unit(cell) and len(cell) <= 4 for cell in top[full[-1]]):
                full.pop()  # a row of units
            return (top[full[-1]], full[-1] + 1) if full else ([], place)
    raise InputError("it holds no rows of numbers")


def _delimiter(lines: Sequence[str]) -> str:
    bare = [re.sub(r'"[^"]*"', "0", line).strip() for line in lines]
    bare = [line for line in bare if re.search(r"\d", line) and line[:1] not in "#%"] or bare
    for candidate in "\t;|,":
        if 2 * sum(candidate in line for line in bare) > len(bare):
            spaced = candidate == "," and 2 * sum(map(_has_spaced_commas, bare)) > len(bare)
            return SPACED_COMMA if spaced else candidate
    return " "


def _has_spaced_commas(line: str) -> bool:
    """Whether a line is like '3, 1004,94, -12,50', with both kinds of comma."""
    cells = line.split(SPACED_COMMA)
    decimals = sum(bool(re.fullmatch(r" *-?\d+,\d+([eE][+-]?\d+)?", cell)) for cell in cells)
    return "." not in cells[len(cells) // 2] and len(cells) > 1 and 2 * decimals >= len(cells)


def is_numeric(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or _MOMENT.match(cell)) or cell.casefold() == "nan"


def is_mostly_numeric(cells: list[str]) -> bool:
    """Whether a row holds values, some perhaps damaged, and not the names of columns."""
    return 2 * sum(map(is_numeric, cells)) > sum(map(bool, cells))


def value_of(cell: str) -> float | None:
    """A cell as a number: NaN if it is missing, and None if it is a word.

    A comma is a decimal mark. A time such as 1:30 or 2026-01-05 10:00:00 is in seconds.
    """
    if cell.casefold() in MISSING:
        return float("nan")
    try:
        if _MOMENT.match(cell):
            moment = datetime.fromisoformat(cell)
            epoch = _EPOCH if moment.tzinfo is None else _EPOCH.replace(tzinfo=UTC)
            return (moment - epoch).total_seconds()
        cell = cell.replace("−", "-").replace(",", ".")
        if "_" in cell or cell.count(":") > 2:  # Python alone would read 1_000
            return None
        if ":" not in cell:
            return float(cell)
        seconds = 0.0
        for part in cell.removeprefix("-").split(":"):
            seconds = 60 * seconds + float(part)
    except ValueError:
        return None
    return -seconds if cell.startswith("-") else seconds
