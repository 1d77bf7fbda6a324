"""Outputs never destroy data: every command shows its files to `guard_outputs` before it works."""

import os
import re
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pyedge.arguments.joined_files import files_in
from pyedge.errors import InputError, warn
from pyedge.formats.companions import companions
from pyedge.safe_files import require_writable

Kind = Literal[
    "recording",
    "model",
    "track",
    "table of listeners",
    "report",
    "steered sound",
    "picture",
    "pair of talkers",
    "simulated room",
]
Output = tuple[Path | None, Kind]

# How each of pyedge's outputs begins. A file that someone has added a column to is their own.
_STARTS: dict[Kind, bytes] = {
    "track": rb"time_s(,r_\d+)+(,p_\d+)+,(speaker|talker),flags\r?\n",
    "table of listeners": rb"listener,windows,accuracy,significance,",
    "report": rb"<!doctype html>.{0,100}<title>pyedge ",
    "steered sound": rb"RIFF....WAVEfmt \x10\0\0\0\x01\0\x01\0.{8}\x02\0\x10\0data"
    rb"|.*pyedge steered sound",
    "pair of talkers": rb".*pyedge separated talkers",
    "simulated room": rb".*pyedge simulated room",
    "picture": rb"\x89PNG.{0,100}Matplotlib|%PDF-1.4\n%\xac\xdc \xab\xba|<\?xml.{0,900}Matplotlib",
}
_OTHER_FORMATS = {".csv", ".tsv", ".txt", ".edf", ".bdf", ".fif", ".set", ".mat", ".vhdr", ".xdf"}


def guard_outputs(
    outputs: Iterable[Output], inputs: Iterable[Path | None], force: bool = False
) -> None:
    """Refuse an output that cannot be written or, without `force`, that would destroy something.

    That is an input, a file that belongs to one, another output, or data of a different kind.
    An earlier output of the same kind may be replaced, and so may an empty file.
    """
    sources = [Path(file) for path in inputs if path is not None for file in files_in(path)]
    written: list[Path] = []
    for path, kind in outputs:
        if path is None or (kind == "track" and str(path) == "-"):
            continue
        require_writable(path)
        holds_data = path.is_file() or not path.exists()  # a device or a pipe holds nothing
        if holds_data and not force:
            if harm := _harm(path, kind, sources, written):
                raise InputError(
                    f"{path}: {harm}; choose another name for the output, or give --force"
                )
            written.append(path)
        if kind == "recording" and path.suffix.lower() in _OTHER_FORMATS:
            warn(
                f"{path}: a recording is always a numpy archive, whatever its name, so programs "
                f"that read {path.suffix} files will not open it; name it .npz"
            )


def guard_folder(
    folder: Path, names: Iterable[str], inputs: Iterable[Path | None], force: bool = False
) -> None:
    """The same for recordings of these names in a folder, which need not exist yet."""
    if folder.is_dir():
        guard_outputs([(folder / name, "recording") for name in names], inputs, force)
    elif folder.exists() or folder.suffix.lower() == ".npz":
        raise InputError(f"{folder}: several recordings will be written; name a folder, not a file")
    else:
        require_writable(folder)


def _harm(path: Path, kind: Kind, inputs: list[Path], outputs: list[Path]) -> str | None:
    if any(_same(path, other) for other in outputs):
        return "two outputs have this name, and one would be lost"
    if any(_same(path, source) for source in inputs):
        return "it is also an input"
    if not path.exists() or path.stat().st_size == 0:
        return None
    for source in inputs:
        if any(_same(path, part) for part in companions(source)):
            return f"it belongs to the input {source}"
    if (held := kind_of(path)) != kind:
        return f"it holds {f'a {held}' if held else 'other data'}, which a {kind} would replace"
    return None


def kind_of(path: Path) -> Kind | None:
    """Which of pyedge's outputs a file is, by what it holds; None for any other."""
    with suppress(OSError, ValueError, zipfile.BadZipFile), path.open("rb") as file:
        start = file.read(2048)
        if start.startswith(b"PK"):
            with zipfile.ZipFile(file) as archive:
                names = archive.namelist()
            is_own = {"eeg.npy", "format.npy"} <= set(names)  # and not arrays that someone saved
            return "model" if "model.npy" in names else "recording" if is_own else None
        return next(
            (kind for kind, begins in _STARTS.items() if re.match(begins, start, re.S)), None
        )
    return None


def _same(one: Path, other: Path) -> bool:
    """Through links too, and for files that do not exist yet."""
    with suppress(OSError):
        return one.samefile(other)
    return os.path.normcase(one.resolve()) == os.path.normcase(other.resolve())
