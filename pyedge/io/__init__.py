"""Recordings, models and tables, in pyedge's formats and other people's."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyedge.io.loading import load, load_all
    from pyedge.io.trials import cut_trials

__all__ = ["cut_trials", "load", "load_all"]


def __getattr__(name: str) -> Any:
    """Import the readers on use, so that a command which needs none of them starts sooner."""
    if name not in __all__:
        raise AttributeError(f"module 'pyedge.io' has no attribute {name!r}")
    home = "trials" if name == "cut_trials" else "loading"
    return getattr(import_module(f"pyedge.io.{home}"), name)
