"""Results to standard output; progress and warnings to standard error."""

import json
import math
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

from pyedge.errors import DataWarning


def printable(text: object) -> str:
    """Names come from users' files, and must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in str(text))


def note(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def word_warnings() -> None:
    """Show each warning once, as a line like any other message."""
    warnings.simplefilter("default", DataWarning)
    warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")


def plain(value: Any) -> Any:
    """As JSON can hold it: lists for arrays, and null for NaN and infinity."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(value: Any) -> None:
    print(json.dumps(plain(value), indent=2))


def print_facts(facts: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(facts)
        return
    width = max(map(len, facts))
    for name, value in facts.items():
        print(printable(f"{name:<{width}}  {_worded(value)}".replace("\n", "\n  " + " " * width)))


def _worded(value: Any) -> str:
    if isinstance(value, Mapping):
        return _worded([f"{name} {item}" for name, item in value.items()])
    if isinstance(value, list | tuple):
        return ", ".join(map(_worded, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (
        "-"
        if value is None or value == ""
        else f"{value:g}"
        if isinstance(value, float)
        else str(value)
    )


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for place, name in enumerate(header):
        table.add_column(name, justify="right" if place else "left", overflow="fold")
    for row in rows:
        styles = {"pass": "green", "FAIL": "bold red"}
        table.add_row(*(Text(printable(cell), styles.get(cell, "")) for cell in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


@contextmanager
def progress(what: str, shown: bool = True) -> Iterator[Callable[[float, float], None]]:
    """A function to call with (done, total). It draws a bar, if someone is watching."""
    with Progress(
        console=Console(stderr=True), transient=True, disable=not (shown and sys.stderr.isatty())
    ) as bar:
        task = bar.add_task(what, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
