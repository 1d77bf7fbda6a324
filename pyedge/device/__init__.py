"""Boards: flashing them, running samples through them, and code for one's own."""

from pyedge.device.board import Board
from pyedge.device.exporting.export import export
from pyedge.device.link.stream import Device

__all__ = ["Board", "Device", "export"]
