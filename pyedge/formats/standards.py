"""Other libraries' readers, with pyedge's manners."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pyedge.errors import DataWarning, InputError, warn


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
