"""The talkers' audio: reading it, taking its envelopes, and steering it."""

from pyedge.sound.envelopes import envelope, with_audio
from pyedge.sound.gammatone import GammatoneEnvelope
from pyedge.sound.steering import Steering, render
from pyedge.sound.talkers import Talkers

__all__ = ["GammatoneEnvelope", "Steering", "Talkers", "envelope", "render", "with_audio"]
