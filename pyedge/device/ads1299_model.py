"""The public names of `virtual/ads1299_model.py`."""

from pyedge.device.virtual.ads1299_model import Ads1299Model, Pin

__all__ = ["Ads1299Model", "Pin"]
