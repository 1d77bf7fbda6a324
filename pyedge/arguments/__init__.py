"""Checks on what users pass in, for a Recording and for whatever else takes the same."""
