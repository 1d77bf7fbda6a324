"""Where the listener hears each talker: mixed, one to each ear, or at angles around the head."""

import numpy as np
from scipy import signal

from pyedge.errors import InputError
from pyedge.formats.sofa import read_sofa
from pyedge.live.setup import Setup
from pyedge.simulation.room import Placement, head_response
from pyedge.sound.talkers import Talkers

_SPEECH_BAND = (100, 3500)  # Hz, in which a direction's level is matched


def place(setup: Setup, talkers: Talkers) -> Placement | None:
    """None if the talkers are mixed to mono. Every direction is as loud as any other."""
    if not setup.angles:
        if setup.present != "dichotic":
            return None
        talkers.require(2, 2)
        return Placement([np.array([[1.0, 0]]), np.array([[0, 1.0]])])
    if len(setup.angles) != talkers.count:
        raise InputError(f"give an angle for each of the {talkers.count} talkers")
    if setup.sofa:
        responses = read_sofa(setup.sofa, setup.angles, talkers.rate)
    else:
        responses = [head_response(angle, talkers.rate) for angle in setup.angles]
    return Placement([ears / _speech_gain(ears, talkers.rate) for ears in responses])


def _speech_gain(ears: np.ndarray, rate: int) -> float:
    """Of both ears' power together, for sound with the falling spectrum of speech."""
    hertz = np.geomspace(*_SPEECH_BAND, 500)
    power = sum(np.abs(signal.freqz(ear, worN=hertz, fs=rate)[1]) ** 2 for ear in ears.T)
    return float(np.sqrt(np.mean(power)))
