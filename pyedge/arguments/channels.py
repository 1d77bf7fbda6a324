"""Channels' names: giving them, checking them, and finding channels by them."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from pyedge.errors import InputError, listed, warn

_NO_CHANNEL = re.compile(r"(?i)time(_m?s|stamps?)?|markers?|trigger|attended|envelope_?\d+")


def numbered_channels(count: int) -> list[str]:
    """The names of channels that have none."""
    return [f"ch{number}" for number in range(1, count + 1)]


def find_channels(wanted: Sequence[str | int] | int, names: Sequence[str]) -> list[int]:
    """Columns of channels given by name (in any letter case) or by number from 1."""
    if isinstance(
        wanted, str | int | np.integer
    ):  # one channel, and not one for each of its letters
        wanted = [wanted]
    exact = {name: column for column, name in enumerate(names)}
    folded = {name.casefold(): column for column, name in enumerate(names)}
    columns, missing = [], []
    for item in map(str, wanted):
        column = exact.get(item, folded.get(item.strip().casefold()))
        if column is None and item.isdecimal() and 1 <= int(item) <= len(names):
            column = int(item) - 1
        if column is None:
            missing.append(item)
        else:
            columns.append(column)
    if missing:
        present = listed(names, 24)
        raise InputError(f"no channel named {', '.join(missing)}; the channels are {present}")
    if not columns or len(set(columns)) < len(columns):
        raise InputError("choose at least one channel, and each only once")
    return columns


def with_names(
    eeg: np.ndarray, own: list[str] | None, given: Sequence[str] | None
) -> tuple[np.ndarray, list[str] | None]:
    """The EEG and its names. Given names rename a DataFrame's `own`, or put them in their order."""
    if given is None:
        if others := list(filter(_NO_CHANNEL.fullmatch, own or ())):
            warn(f"every column of the DataFrame is taken for EEG; drop {', '.join(others)}")
        return eeg, None if own is None else _checked_names(own, eeg.shape[1])
    names = _checked_names(given, eeg.shape[1])
    moved = [
        name for column, name in enumerate(names) if own and name in own and own[column] != name
    ]
    if own is None or not moved:
        return eeg, names
    if set(own) != set(names):
        raise InputError(
            f"channels puts {moved[0]!r} in another column than the DataFrame does; "
            "leave channels out, or rename the DataFrame's columns"
        )
    return eeg[:, [own.index(name) for name in names]], names


def _checked_names(values: Sequence[str], count: int) -> list[str]:
    items = np.ravel(values).tolist()
    names = [(n.decode(errors="replace") if isinstance(n, bytes) else str(n)) for n in items]
    if len(names) != count:
        raise InputError(f"{len(names)} channel names for {count} channels; give one for each")
    repeated = [name for name, times in Counter(names).items() if times > 1]
    if repeated:
        raise InputError(f"more than one channel is named {repeated[0]!r}; rename one")
    return names
