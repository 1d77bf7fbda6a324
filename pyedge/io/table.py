"""The public names of `formats/table/`."""

from pyedge.formats.table import (
    Layout,
    Table,
    find_layout,
    key,
    read_table,
    sample_rows,
    split_unit,
)

__all__ = ["Layout", "Table", "find_layout", "key", "read_table", "sample_rows", "split_unit"]
