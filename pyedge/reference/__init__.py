"""The signal path in plain float64, a file per stage, named as in core_c/src.

Nothing here calls the core, or comparing the two would prove nothing.
"""

from pyedge.reference.pipeline import Trace, run

__all__ = ["Trace", "run"]
