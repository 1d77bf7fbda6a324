"""What one cell of a table means."""

import re
from datetime import UTC, datetime

NUMBER = re.compile(r"[+\-−]?(\d[\d.,:]*|[.,]\d+)([eE][+-]?\d+)?")
MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-"})
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d")
_EPOCH = datetime(1970, 1, 1)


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
