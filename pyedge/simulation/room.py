"""A head in a room: what reaches a microphone at each ear from a talker at any angle.

The room is a box whose walls mirror the talker (Allen and Berkley's image method). The head is a
rigid sphere, by Brown and Duda's model: sound creeps around it, and its far side is in shadow.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft, signal

RATE = 16_000
SOUND_SPEED = 343.0  # metres a second
ANGLES = (-40.0, 35.0)  # of the two talkers, in degrees to the right
_LOSS, _HISS = 0.5, 10 ** (-70 / 20)  # on the way to the ears; the RMS of their own noise
_SIDES = np.radians(np.linspace(-90, 90, 73))  # to which the directions of echoes are rounded
_ECHO_SECONDS = 0.4
_TAPS, _LEAD = 64, 16  # of the head's response, and of those before the sound reaches its centre


@dataclass(frozen=True)
class Room:
    """reflection: the share of a sound's pressure that a wall returns; 0 is no walls
    size, seat: the room, and the place of the head in it, in metres forward, right and up
    distance, head_radius: in metres
    """

    reflection: float = 0.7
    size: tuple[float, float, float] = (7.1, 6.2, 2.9)
    seat: tuple[float, float, float] = (3.0, 2.7, 1.3)
    distance: float = 1.0
    head_radius: float = 0.09

    def response(self, angle: float) -> np.ndarray:
        """(taps, 2) at 16 kHz, to the left and right ear from so many degrees to the right."""
        return _response(self, angle)


def hear(voices: np.ndarray, responses: list[np.ndarray]) -> np.ndarray:
    """(samples, talkers) to (samples + taps - 1, 2), through each talker's (taps, 2) response."""
    pairs = zip(voices.T, responses, strict=True)
    return np.asarray(sum(signal.oaconvolve(v[:, None], ears, axes=0) for v, ears in pairs))


class Placement:
    """`hear` for sound that comes in pieces. Each talker keeps their place, whatever their gain."""

    def __init__(self, responses: list[np.ndarray]) -> None:
        longest = max(map(len, responses))
        self.responses = [np.pad(ears, ((0, longest - len(ears)), (0, 0))) for ears in responses]
        self._echoes = np.zeros((0, 2))

    def hear(self, voices: np.ndarray) -> np.ndarray:
        """The next (samples, talkers) to as many of the left and the right ear."""
        ears = hear(voices, self.responses)
        ears[: len(self._echoes)] += self._echoes
        ears, self._echoes = ears[: len(voices)], ears[len(voices) :]
        return ears


class Images:
    """The same with each talker kept apart, for whoever mixes them afterwards."""

    def __init__(self, responses: list[np.ndarray]) -> None:
        self._places = [Placement([ears]) for ears in responses]

    def __call__(self, voices: np.ndarray) -> np.ndarray:
        """The next (samples, talkers) to (2, samples, talkers), at the left and the right ear."""
        each = [place.hear(voices[:, [talker]]) for talker, place in enumerate(self._places)]
        return np.transpose(each, (2, 1, 0))


class Microphones(Placement):
    """At the ears of someone who sits in the room with two talkers."""

    def __init__(self, seed: int = 0) -> None:
        super().__init__([_LOSS * Room().response(angle) for angle in ANGLES])
        self._rng = np.random.default_rng([seed, 7])

    def hear(self, voices: np.ndarray) -> np.ndarray:
        ears = super().hear(voices)
        return ears + self._rng.normal(0, _HISS, ears.shape)


@cache
def _response(room: Room, angle: float) -> np.ndarray:
    places, gains = _images(room, np.radians(angle))
    metres = np.linalg.norm(places, axis=1)
    delays = np.rint((metres - room.distance) / SOUND_SPEED * RATE).astype(int)
    sides = np.rint(np.interp(np.arcsin(places[:, 1] / metres), _SIDES, range(len(_SIDES))))
    heard = delays < _ECHO_SECONDS * RATE
    echoes = np.zeros((len(_SIDES), round(_ECHO_SECONDS * RATE)))
    np.add.at(echoes, (sides[heard].astype(int), delays[heard]), (gains / metres)[heard])
    ears = signal.fftconvolve(
        echoes[:, :, None], _head(room.head_radius, _SIDES, RATE), axes=1
    ).sum(axis=0)
    # Every image is in phase at 0 Hz, where the method is therefore far louder than a real room.
    return np.asarray(
        signal.sosfilt(signal.butter(2, 60, "high", fs=RATE, output="sos"), ears, axis=0)
        * room.distance
    )


def _images(room: Room, angle: float) -> tuple[np.ndarray, np.ndarray]:
    """Where the talker's mirror images lie from the head, and how much the walls leave of each."""
    size, seat = np.array(room.size), np.array(room.seat)
    talker = seat + room.distance * np.array([np.cos(angle), np.sin(angle), 0])
    reach = np.ceil(_ECHO_SECONDS * SOUND_SPEED / size).astype(int)
    cells = np.stack(np.meshgrid(*(np.arange(-n, n + 1) for n in reach)), -1).reshape(-1, 3)
    places = cells * size + np.where(cells % 2, size - talker, talker) - seat
    return places, room.reflection ** np.abs(cells).sum(axis=1)


def head_response(angle: float, rate: int) -> np.ndarray:
    """(taps, 2) of the head alone, at any rate. It sounds the same from the front and the back."""
    side = np.arcsin(np.sin(np.radians([angle])))
    return np.asarray(_head(Room.head_radius, side, rate)[0])


def _head(radius: float, sides: np.ndarray, rate: int) -> np.ndarray:
    """(sides, taps, 2)"""
    incidence = np.pi / 2 + sides[:, None, None] * np.array([1, -1])  # 0 is straight at the ear
    omega = 2 * np.pi * fft.rfftfreq(_TAPS * -(-rate // RATE), 1 / rate)[:, None]
    path = np.where(incidence < np.pi / 2, -np.cos(incidence), incidence - np.pi / 2) * radius
    treble = 1.05 + 0.95 * np.cos(incidence * 180 / 150)
    corner = 1j * omega * radius / (2 * SOUND_SPEED)
    delay = np.exp(-1j * omega * (path / SOUND_SPEED + _LEAD / RATE))
    return np.asarray(fft.irfft((1 + treble * corner) / (1 + corner) * delay, axis=1))
