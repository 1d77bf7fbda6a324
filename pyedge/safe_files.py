"""Open files for reading with clear errors, and write them whole or not at all."""

import os
import secrets
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from os import PathLike
from pathlib import Path
from typing import IO

from pyedge.errors import InputError, blaming, warn

PathArg = str | PathLike[str]
_IN_USE_PATIENCE = 1.0  # seconds


@contextmanager
def reading(path: PathArg, may_be_folder: bool = False) -> Iterator[Path]:
    """Whatever goes wrong with the file inside becomes an InputError that names it."""
    with blaming(path):
        try:
            if Path(path).is_dir() and not may_be_folder:
                raise InputError("it is a folder; name a file")
            if Path(path).stat().st_size == 0 and not Path(path).is_dir():
                raise InputError("the file is empty")
            yield Path(path)
        except FileNotFoundError as error:
            other = error.filename and Path(error.filename) != Path(path)
            cause = f"it needs {error.filename}, which is missing" if other else "no such file"
            raise InputError(f"{cause}; check the path") from None
        except OSError as error:
            raise InputError(f"cannot read it: {error.strerror or error}") from None
        except MemoryError:
            raise InputError("it does not fit in memory; split it into shorter files") from None


def require_writable(path: PathArg) -> None:
    """Fail now, before long work, if the result could not be kept."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{path}: it is a folder; name a file to write")
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {target.parent} does not exist; create it first")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"{path}: no permission to write there; choose another place")


def cannot_write(path: PathArg, error: OSError) -> InputError:
    is_denied = isinstance(error, PermissionError)  # on Windows, also when the file is in use
    remedy = "close any program that has it open," if is_denied else "free some space"
    return InputError(
        f"{path}: cannot write it: {error.strerror or error}. Any earlier file there is "
        f"unchanged; {remedy} or choose another place"
    )


def sibling_name(target: Path) -> Path:
    """An unused name in the same folder, from which a rename is atomic."""
    return target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")


@contextmanager
def writing(path: PathArg) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is complete and on disk."""
    require_writable(path)
    target = Path(path)
    if target.exists() and not target.is_file():  # a device or a pipe cannot be replaced
        try:
            with target.open("wb") as stream:
                yield stream
        except OSError as error:
            raise cannot_write(path, error) from None
        return

    target = target.resolve()
    temporary = sibling_name(target)
    try:
        with temporary.open("xb") as stream:
            yield stream
            stream.flush()
            _sync(stream.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        _replace(temporary, target)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def writing_folder(path: PathArg) -> Iterator[Path]:
    """A folder whose files are moved into `path` only once all of them are complete."""
    target = Path(path).resolve()
    temporary = sibling_name(target / "new" if target.is_dir() else target)
    try:
        temporary.mkdir()
        yield temporary
        if target.is_dir():
            for file in sorted(temporary.iterdir()):
                _replace(file, target / file.name)
        else:
            _replace(temporary, target)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        shutil.rmtree(temporary, ignore_errors=True)


def _sync(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":  # where that leaves the data in the drive's own cache
        import fcntl

        with suppress(OSError):  # not every file system can do more
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def _replace(source: Path, target: Path) -> None:
    """Windows moves no file that is open, and a virus scanner opens each new one for a moment."""
    deadline = time.monotonic() + _IN_USE_PATIENCE
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(0.05)
    source.replace(target)


@contextmanager
def moved_aside(path: Path) -> Iterator[None]:
    """Keep a file as NAME.1.EXT while another takes its place. If that fails, it is moved back."""
    target = path.resolve()
    if not target.is_file() or target.stat().st_size == 0:
        yield
        return
    names = (target.with_name(f"{target.stem}.{number}{target.suffix}") for number in count(1))
    aside = next(name for name in names if not os.path.lexists(name))
    try:
        target.rename(aside)
    except OSError as error:
        raise cannot_write(path, error) from None
    try:
        yield
    finally:
        if not target.exists():
            aside.rename(target)
    warn(f"{path}: the file that was there is now {aside}")
