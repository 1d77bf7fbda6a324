"""The public names of `link/sensors.py`."""

from pyedge.device.link.sensors import Sensors

__all__ = ["Sensors"]
