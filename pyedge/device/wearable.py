"""The public names of `link/wearable.py`."""

from pyedge.device.link.wearable import Rows, Wearable

__all__ = ["Rows", "Wearable"]
