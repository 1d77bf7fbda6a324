"""The public names of `link/board.py`."""

from pyedge.device.link.board import Board, Identity

__all__ = ["Board", "Identity"]
