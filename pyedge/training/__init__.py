"""Fit a decoder, calibrate it on held-out windows, and quantise it."""

from pyedge.training.fit import train
from pyedge.training.settings import PRESETS, Settings

__all__ = ["PRESETS", "Settings", "train"]
