"""Recordings, models and tables, in pyedge's formats and other people's."""

from pyedge.io.loading import load, load_all

__all__ = ["load", "load_all"]
