"""The public names of `formats/`."""

from pyedge.formats.loading import load, load_all
from pyedge.formats.trials import cut_trials

__all__ = ["cut_trials", "load", "load_all"]
