"""The talkers' audio: reading it, separating it, taking its envelopes, and steering it."""

from pyedge.sound.ears import Separation, separate
from pyedge.sound.envelopes import envelope, with_audio, with_ears
from pyedge.sound.gain import Steering
from pyedge.sound.gammatone import GammatoneEnvelope
from pyedge.sound.steering import render
from pyedge.sound.talkers import Talkers

__all__ = [
    "GammatoneEnvelope",
    "Separation",
    "Steering",
    "Talkers",
    "envelope",
    "render",
    "separate",
    "with_audio",
    "with_ears",
]
