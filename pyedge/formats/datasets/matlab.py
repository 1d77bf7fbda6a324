"""MATLAB's cells and structs, whichever way the file's version and its reader give them."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import io

from pyedge.errors import optional_import

_HDF5 = 2  # the major version that a v7.3 file states


def read_variables(path: Path) -> dict[str, Any]:
    """Structs become dicts, and dimensions of length one are dropped."""
    with path.open("rb") as stream:
        if io.matlab.matfile_version(stream)[0] != _HDF5:
            return dict(io.loadmat(stream, simplify_cells=True))
    reader = optional_import("pymatreader", "files", "reading MATLAB v7.3 files")
    return dict(reader.read_mat(path))


def cells(value: Any, dimensions: int = 0) -> list[Any]:
    """A cell array's items, column by column. They have this many dimensions, by which a lone
    one is known, since reading unwraps it."""
    if getattr(value, "dtype", None) == np.dtype(object):
        return list(value.ravel(order="F"))
    return list(value) if isinstance(value, list) or np.ndim(value) > dimensions else [value]


def field(struct: Any, name: str) -> Any:
    return struct[name] if isinstance(struct, dict) else getattr(struct, name)


def texts(value: Any) -> list[str]:
    """Of a cell array of text, or of one text. An empty cell gives an empty text."""
    return [item.strip() if isinstance(item, str) else "" for item in cells(value)]


def texts_of(structs: Any, name: str) -> list[str]:
    """One text field of every struct in an array, or nothing if they have no such field."""
    try:
        if isinstance(structs, dict):  # a lone struct, or in v7.3 a list for each field
            return texts(structs[name])
        return ["".join(texts(field(struct, name))) for struct in cells(structs)]
    except (AttributeError, KeyError):
        return []


def channel_labels(header: Any) -> list[str]:
    """Of the `FileHeader` that the KU Leuven data sets share."""
    return texts_of(field(header, "Channels"), "Label")
