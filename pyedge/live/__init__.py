"""Live EEG through BrainFlow or LSL: calibrate, decode and steer."""

from pyedge.live.recorder import record
from pyedge.live.setup import Setup
from pyedge.live.streaming import Update, stream

__all__ = ["Setup", "Update", "record", "stream"]
