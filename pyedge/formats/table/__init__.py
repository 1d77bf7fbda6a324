"""Tables of numbers, whatever their delimiter, decimal mark, titles and empty rows."""

from pyedge.formats.table.body import read_table
from pyedge.formats.table.columns import Table
from pyedge.formats.table.layout import Layout, find_layout, key, sample_rows, split_unit

__all__ = ["Layout", "Table", "find_layout", "key", "read_table", "sample_rows", "split_unit"]
