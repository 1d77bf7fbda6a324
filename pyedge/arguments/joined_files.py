"""Several people's sound files under one name, as in anna.wav+ben.wav."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path


def files_in(
    name: str | os.PathLike[str], is_file: Callable[[str], bool] = os.path.isfile
) -> list[str]:
    """A plus sign joins files only where it follows the name of one, so that names may hold it."""
    files, rest = [], os.fspath(name)
    while not is_file(rest):
        signs = [at for at, letter in enumerate(rest) if letter == "+" and rest[at + 1 :].strip()]
        at = next((at for at in reversed(signs) if is_file(rest[:at].rstrip())), None)
        if at is None:
            break
        files.append(rest[:at].rstrip())
        # A shell expands only a leading ~, and Path's method raises for an unknown user.
        rest = os.path.expanduser(rest[at + 1 :].lstrip())  # noqa: PTH111
    return [*files, rest]


def joined(files: Iterable[str | os.PathLike[str]]) -> str:
    """The name under which `files_in` finds them from any folder."""
    return "+".join(str(Path(file).absolute()) for file in files)
