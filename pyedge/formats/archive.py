"""Arrays in an .npz archive. Nothing is unpickled, and no size is taken on trust."""

import math
import sys
import tokenize
import warnings
import zipfile
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from pyedge.errors import InputError
from pyedge.safe_files import PathArg, writing

MAX_ARRAY_BYTES = 8 * 2**30
_BEST_DEFLATE = 1032  # no stream expands by more
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
    EOFError,
    ValueError,
    TypeError,
    SyntaxError,
    OverflowError,
    RuntimeError,
)


def members(path: Path) -> list[str]:
    """The names of the arrays."""
    try:
        with zipfile.ZipFile(path) as archive:
            return [name.removesuffix(".npy") for name in archive.namelist()]
    except _DAMAGE:
        raise InputError("it is cut short, or not an .npz archive; copy or save it again") from None


def read_arrays(
    path: Path, wanted: Collection[str], limit: int = MAX_ARRAY_BYTES
) -> dict[str, np.ndarray]:
    """Those of the `wanted` arrays that the archive holds."""
    present = [name for name in members(path) if name in wanted]
    try:
        with zipfile.ZipFile(path) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # numpy's remarks on odd headers
            return {name: _read(archive, name, path.stat().st_size, limit) for name in present}
    except InputError:
        raise
    except (*_DAMAGE, KeyError) as error:
        raise InputError(f"the archive is damaged ({error}); copy or save it again") from None


def write_arrays(path: PathArg, arrays: Mapping[str, Any]) -> None:
    with writing(path) as stream:
        np.savez(stream, **arrays)


def _read(archive: zipfile.ZipFile, name: str, file_bytes: int, limit: int) -> np.ndarray:
    info = archive.getinfo(f"{name}.npy")
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"'{name}' is compressed in a way that numpy does not use; save it again")
    with archive.open(info) as stream:
        old = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
        header_bytes = stream.tell()
    if dtype.hasobject:
        raise InputError(
            f"'{name}' holds pickled objects, which are never loaded; "
            "save it as a plain array of numbers or strings"
        )
    claimed = math.prod(shape) * max(dtype.itemsize, 1)
    expansion = _BEST_DEFLATE if info.compress_type == zipfile.ZIP_DEFLATED else 1
    if claimed > min(info.file_size - header_bytes, file_bytes * expansion):
        raise InputError(f"'{name}' claims shape {shape}, more than the file holds; it is damaged")
    if claimed > limit:
        raise InputError(
            f"'{name}' takes {claimed / 2**20:,.0f} MiB; the limit is {limit // 2**20:,}"
        )
    with archive.open(info) as stream:
        array = npy.read_array(stream, allow_pickle=False)
        if stream.read(1):  # reading to the end is also what checks the CRC
            raise InputError(f"'{name}' is longer than its header says; it is damaged")
    if (
        dtype.kind == "U"
        and np.frombuffer(array.tobytes(), f"{dtype.str[0]}u4").max(initial=0) > sys.maxunicode
    ):
        raise InputError(f"'{name}' holds text that is not Unicode; it is damaged")
    return np.asarray(array)
