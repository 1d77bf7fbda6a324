"""Which two channels of a sound file are the left and the right microphone."""

from numbers import Integral
from typing import Any

from pyedge.errors import InputError

Pair = tuple[int, int]  # the left one and the right one, counted from 1


def checked_pair(pair: Any, ears: object) -> Pair | None:
    """ears: the file that the pair is of"""
    if pair is None:
        return None
    if not ears:
        raise InputError("--pair chooses two microphones of a file of the ears; give --ears too")
    try:
        numbers = [] if isinstance(pair, set | frozenset) else list(pair)  # a set has no order
    except TypeError:
        numbers = []
    if len(numbers) != 2 or not all(isinstance(n, Integral) for n in numbers):
        raise InputError(
            f"the pair is {pair!r:.40}; give the numbers of the left and the right microphone's "
            "channels, as in (1, 4)"
        )
    left, right = map(int, numbers)
    if min(left, right) < 1:
        raise InputError(f"the pair is {left},{right}, but channels are counted from 1")
    if left == right:
        raise InputError(f"the pair names channel {left} twice; give two different microphones")
    return left, right


def pair_columns(pair: Pair | None, channels: int) -> list[int]:
    """The left and the right microphone's columns, in a file of so many channels."""
    if channels == 1:
        raise InputError(
            "it is mono; talkers are told apart by how their sound differs between two "
            "microphones, so give one file with the left and the right one as its channels"
        )
    if pair is None and channels > 2:
        raise InputError(
            f"it has {channels} channels; choose the left and the right microphone by their "
            f"numbers, as in --pair 1,{channels} or, in Python, pair=(1, {channels})"
        )
    if pair and max(pair) > channels:
        raise InputError(
            f"it has {channels} channels, and so no channel {max(pair)}; correct the pair"
        )
    return [number - 1 for number in pair or (1, 2)]
