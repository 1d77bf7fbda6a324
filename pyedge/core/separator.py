"""The core's `separate` stage, on 16-bit sound at 16 kHz."""

from enum import IntFlag
from typing import NamedTuple

import numpy as np

from pyedge.core.native import native

RATE, HOP = 16_000, 32  # the outputs trail the input by one hop
SCENE = np.dtype(
    [
        ("heard", "u1"),
        ("known", "u1"),
        ("place", "i1", 2),
        ("clear", "u1"),
        ("voices", "u1"),
        ("clean", "?"),
        ("pair_q7", "u1"),
        ("lone", "u1"),
        ("depth_q7", "u1", 2),
        ("third_q7", "u1"),
        ("boundary", "i1"),
    ]
)


class Heard(IntFlag):
    """What the microphones tell of a moment. Talker 1 is the one further left.

    Attributes
    ----------
    TALKER_1, TALKER_2
        That talker is speaking.
    WEARER
        The wearer is speaking, and both talkers are muted meanwhile.
    APART
        Two talkers are told apart, however faintly. No other moment is steered.
    ALONE
        One talker has all the sound, and the other is silent. A moment with neither this nor
        `APART` is a gap.
    RENUMBERED
        The talkers may have changed numbers in the last second, as when one walks past the other.
    INVERTED
        The microphones' polarities differ, which is allowed for.
    """

    TALKER_1 = 1
    TALKER_2 = 2
    WEARER = 4
    APART = 8
    ALONE = 16
    RENUMBERED = 32
    INVERTED = 64


USABLE = Heard.APART | Heard.ALONE  # either of them


class Hops(NamedTuple):
    """talkers, stereo: (samples, 2) int16; scenes: (hops,) as `pyedge_scene` in pyedge.h"""

    talkers: np.ndarray
    scenes: np.ndarray
    stereo: np.ndarray


class Separator:
    def __init__(self) -> None:
        self._stage = native.Separator()

    def push(self, ears: np.ndarray, gains_q15: np.ndarray | None = None) -> Hops:
        """Whole hops of (samples, 2) int16. Without (hops, 2) uint16 gains there is no stereo."""
        talkers, scenes, stereo = self._stage.push(ears, gains_q15)
        return Hops(talkers, np.frombuffer(scenes, SCENE), stereo)
