"""Simulated talkers and listeners, for trying pyedge without an amplifier."""

from pyedge.simulation.listener import Listener
from pyedge.simulation.scene import simulate

__all__ = ["Listener", "simulate"]
