"""What all readers share: what the user said of a file, and how another library is called."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pyedge.arguments.arrays import checked_rate
from pyedge.errors import DataWarning, InputError, warn


@dataclass(frozen=True)
class Options:
    """The arguments of `pyedge.load`, which describes them."""

    fs: float | None = None
    trial: int | None = None
    stream: str | int | None = None
    offset: float = 0.0
    channels: Sequence[str | int] | None = None
    keep: Sequence[str] = ()
    scale: float = 1.0

    def __post_init__(self) -> None:
        if self.fs is not None:
            checked_rate(self.fs)
        require_scale(self.scale)
        if not abs(self.offset) < 1e9:
            raise InputError(f"the offset is {self.offset:g}; give a number of seconds")


def require_scale(scale: float) -> None:
    if not 1e-30 < abs(scale) < 1e30:
        raise InputError(f"the scale is {scale:g}; give a factor, such as 1e6 for volts")


@contextmanager
def foreign_reader(path: Path, kind: str) -> Iterator[None]:
    """Another library's parser can fail in any way on a damaged file, and all mean the same."""
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        try:
            yield
        except (InputError, FileNotFoundError, PermissionError, MemoryError):
            raise
        except ImportError as error:
            raise InputError(f"reading it needs a package that is missing ({error})") from None
        except Exception as error:
            if wanted := re.search(r"module (\w+).{0,20} is needed", str(error)):  # as MNE puts it
                raise InputError(
                    f"reading it needs the package {wanted[1]}; install it: pip install {wanted[1]}"
                ) from None
            cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
            raise InputError(
                f"it is cut short, or not valid {kind} ({cause}); export it again"
            ) from None
    for remark in remarks:
        if issubclass(remark.category, DataWarning):
            warn(str(remark.message))
    if any("file size" in str(remark.message) for remark in remarks):
        warn(f"{path}: it is shorter than its header says; reading what is there")
