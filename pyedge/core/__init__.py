"""The C core as Python sees it: its parameter block, its input, and its results."""
