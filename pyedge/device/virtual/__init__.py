"""The firmware on this computer: a virtual board, and a wearable on simulated hardware."""

from pyedge.device.virtual.board import virtual_board

__all__ = ["virtual_board"]
