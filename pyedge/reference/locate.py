"""Where the talkers are and who is speaking, by a vote on the delay between the ears.

Levels are in dB, support is in votes a second, and durations are in looks of 16 ms.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyedge.reference.transform import FRAME

TALKER_1, WEARER, APART = 1, 4, 8
MOST, CLOSE, NOWHERE = 14, 20, 127  # places
LOCATE_BINS, LOOKS_A_SECOND = 12, 62.5
CLOSEST, TURN = 3, 5
FRESH, STALE, APART_HOLD = 20, 62, 156
TO_KEEP, TO_HEAR, TO_FIND, TO_STAND_ALONE = 1, 2, 4, 8

_PLACES = np.arange(-MOST, MOST + 1)
_TURNS = np.exp(2j * np.pi * np.outer(_PLACES, np.arange(1, LOCATE_BINS)) / FRAME)


class Look(NamedTuple):
    """balance: (bins, 4); first: talker 1's share of the power"""

    balance: np.ndarray
    first: float
    level: float
    floor: float

    @property
    def directions(self) -> np.ndarray:
        return np.asarray(self.balance[:, 1:] / self.balance[:, :1])

    def ratio(self, part: int) -> float:
        """(power + part) / (power - part), in dB."""
        share = np.clip(self.balance[:, part].sum() / self.balance[:, 0].sum(), -1, 1)
        return float(10 * np.log10((1 + share + 1e-7) / (1 - share + 1e-7)))


@dataclass(frozen=True)
class Scene:
    """As `pyedge_scene` in pyedge.h."""

    heard: int = 0
    known: int = 0
    places: tuple[int, int] = (0, 0)
    clear: int = 0
    clean: bool = False


class _Hold:
    def __init__(self, looks: int) -> None:
        self._looks, self.left = looks, 0

    def __call__(self, event: bool) -> bool:
        self.left = self._looks if event else max(self.left - 1, 0)
        return self.left > 0


class Votes:
    def __init__(self) -> None:
        self._votes, self._close = np.zeros(len(_PLACES)), np.zeros(2)
        self._support, self._looks = np.zeros(len(_PLACES)), 0
        self.age = np.zeros(len(_PLACES))

    def count(self, place: int, side: int) -> None:
        self._looks += self._looks > 0 or place != NOWHERE or side != 0
        rate = 1 / np.clip(self._looks, 32, 128)
        self._votes += rate * (LOOKS_A_SECOND * (place == _PLACES) - self._votes)
        self._close += rate * (LOOKS_A_SECOND * (side == np.array([1, 2])) - self._close)
        self._support = np.convolve(self._votes, [0.5, 1, 0.5], "same")
        self.age = np.where(np.abs(_PLACES - place) <= 1, 0, self.age + 1)

    def support(self, place: int) -> float:
        if abs(place) <= MOST:
            return float(self._support[MOST + place])
        return float(self._close[int(place > 0)]) if abs(place) == CLOSE else 0.0

    def peak(self, looks: int, a: int = NOWHERE, b: int = NOWHERE) -> int:
        around = np.r_[0, self._support, 0]
        is_peak = self._support >= np.maximum(around[:-2], around[2:])
        is_other = np.minimum(np.abs(_PLACES - a), np.abs(_PLACES - b)) >= CLOSEST
        heights = self._support * (is_peak & is_other & (self.age <= looks))
        return int(_PLACES[heights.argmax()]) if heights.any() else NOWHERE

    def margin(self, a: int, b: int, echo_share: int) -> float:
        weaker, stronger = sorted((self.support(a), self.support(b)))
        third = 0 if abs(a) == CLOSE else self.support(self.peak(STALE, a, b))
        return weaker - stronger / echo_share - third


def place_of(directions: np.ndarray, rises_db: np.ndarray) -> int:
    level, in_phase, quadrature = directions[1:LOCATE_BINS].T
    weights = np.clip(0.75 + rises_db[1:] * np.log(10) / 40, 0, 1)
    fits = (_TURNS @ ((in_phase + 1j * quadrature) * weights * (1 + level**2))).real
    return int(_PLACES[fits.argmax()]) if fits.max() > 940 / 4096 * (4 + weights.sum()) else NOWHERE


def side_of(directions: np.ndarray) -> int:
    levels = directions[:3, 0].mean(), directions[:LOCATE_BINS, 0].mean()
    return 1 if min(levels) >= 0.55 else 2 if max(levels) <= -0.55 else 0


class Locator:
    def __init__(self) -> None:
        self._votes, self._recent = Votes(), np.zeros(LOCATE_BINS)
        self._loudest = self._level = 0.0
        self._lopsided = 0
        self._wearer, self._apart, self._clean = _Hold(20), _Hold(APART_HOLD), _Hold(1875)
        self._speaking = _Hold(25), _Hold(25)

    def locate(self, scene: Scene, look: Look) -> Scene:
        """The scene that follows from the last one."""
        is_wearer = self._hears_wearer(scene, look)
        self._lopsided = self._lopsided + 1 if abs(look.ratio(1)) > 25 else 0
        self._level += (look.level - self._level) / 4
        rises = 10 * np.log10(32 * look.balance[:LOCATE_BINS, 0]) - self._recent
        self._recent += rises / 4

        place, side = NOWHERE, 0
        if not is_wearer:
            if look.level > max(self._level - 2, look.floor + 4):
                place, side = place_of(look.directions, rises), side_of(look.directions)
            self._votes.count(place, side)
            scene = self._find_places(scene)
            lead = self._votes.margin(*scene.places, 16)
            self._apart(scene.known == 2 and lead > TO_KEEP)
            if lead < -TO_HEAR:
                self._apart.left = 0

        is_lopsided, are_close = self._lopsided >= 3, scene.places[1] == CLOSE
        clear = side if are_close else _talker_at(scene, place)
        scene = replace(scene, clear=clear, clean=self._clean(is_lopsided) and are_close)
        is_apart = self._apart.left > 0 and (are_close or not is_lopsided)
        heard = WEARER if is_wearer else APART * is_apart
        return replace(scene, heard=heard | self._who_speaks(scene, look, not is_wearer))

    def _hears_wearer(self, scene: Scene, look: Look) -> bool:
        alike, loud = look.ratio(2), look.level - self._loudest
        is_anyone_ahead = scene.known > 0 and min(map(abs, scene.places)) < CLOSEST
        needed = 8 * is_anyone_ahead - np.clip(alike - 20, -6, 6) - 8 * (self._wearer.left > 0)
        is_wearer = self._wearer(alike > 16 and loud > needed)
        if loud > 0 and alike < 13:
            self._loudest = look.level
        elif not is_wearer:
            self._loudest += loud / 8 if loud > 0 else -1 / 128
        return is_wearer

    def _find_places(self, scene: Scene) -> Scene:
        votes = self._votes
        first = votes.peak(FRESH)
        second = votes.peak(FRESH, first)
        if votes.margin(-CLOSE, CLOSE, 8) > TO_HEAR:
            return _settled(-CLOSE, CLOSE)
        if votes.margin(first, second, 8) > TO_FIND:
            return _settled(first, second)
        if scene.places[1] == CLOSE or votes.support(first) <= TO_STAND_ALONE:
            return scene

        near, far = sorted(scene.places, key=lambda place: abs(place - first))
        if scene.known == 0 or (scene.known == 1 and abs(first - near) <= TURN):
            return Scene(known=1, places=(first, first))
        has_moved = abs(first - near) < CLOSEST or votes.age[MOST + near] > STALE
        if scene.known == 1 or (has_moved and abs(first - far) >= CLOSEST):
            return _settled(first, far)
        return scene

    def _who_speaks(self, scene: Scene, look: Look, may_speak: bool) -> int:
        may_speak, heard = may_speak and look.level > look.floor + 6, 0
        for talker, share in enumerate((look.first, 1 - look.first)):
            speaking, support = self._speaking[talker], self._votes.support(scene.places[talker])
            starts = scene.clear == talker + 1 and (scene.known < 2 or share > 1 / 2)
            goes_on = speaking.left > 0 and share > 5 / 8 and support > TO_HEAR
            heard |= speaking(may_speak and (starts or goes_on)) * TALKER_1 << talker
        return heard


def _settled(a: int, b: int) -> Scene:
    return Scene(known=2, places=(min(a, b), max(a, b)))


def _talker_at(scene: Scene, place: int) -> int:
    for talker in range(scene.known):
        if abs(place - scene.places[talker]) <= 1:
            return 2 if scene.known == 1 and scene.places[0] > 0 else talker + 1
    return 0
