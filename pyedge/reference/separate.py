"""Two talkers from two microphones, by where their sound comes from; and the steered sound."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import signal

from pyedge.reference.background import Background
from pyedge.reference.locate import Locator
from pyedge.reference.look import APART, INVERTED, MASK_BINS, POWER, WEARER, Look, Scene
from pyedge.reference.mask import Mask, covariances, lasting
from pyedge.reference.onsets import Onsets, follow_floor
from pyedge.reference.scene import Describer
from pyedge.reference.templates import Templates
from pyedge.reference.transform import BINS, HOP, analyse, synthesise
from pyedge.reference.wearer import Wearer

HOPS_PER_LOOK, LEAST_GATE, THIRD_CUT = 8, 1 / 4, 3 / 4
FADE_IN, FADE_OUT = 1 / 128, 1 / 16  # per hop
_STEPS = np.arange(1, 5).repeat(HOP // 4) / 4


class Separated(NamedTuple):
    """talkers, stereo: (samples, 2), a hop late; scenes: as decided at each look"""

    talkers: np.ndarray
    stereo: np.ndarray
    scenes: list[Scene]


class _Room:
    """All that is learned from the looks. `scene` is the one that is acted on."""

    def __init__(self) -> None:
        self.scene, self.templates, self.background = Scene(), Templates(), Background()
        self._onsets, self._wearer, self._locator = Onsets(), Wearer(), Locator()
        self._describer = Describer(self._locator)

    def look_around(self, look: Look, given: Scene | None) -> Scene:
        """Returns its own decisions, but acts on those that are given."""
        weights, quiet = self._onsets.weigh(look, self.background, self.scene.third)
        is_wearer = self._wearer.speaks(self.scene, look)
        own = replace(self.scene, heard=self.scene.heard & INVERTED)
        if given.heard & WEARER if given else is_wearer:
            self._describer.interrupt()
        else:
            is_inverted = bool(given.heard & INVERTED) if given else None
            vote = self._locator.locate(look, weights, is_inverted)
            boundary = given.boundary if given else self._locator.boundary
            lean = self.templates.learn(
                look, weights, vote.leftness(boundary), self.background.loud
            )
            third = self.background.learn(look, quiet, self.templates)
            own = self._describer.describe(look, vote, lean, third, boundary)
        if is_wearer:
            own = replace(own, heard=WEARER | own.heard & INVERTED)
        if given:
            self._describer.adopt(given)
        self.scene = given or own
        return own


def separate(ears: np.ndarray, gains: np.ndarray, given: Sequence[Scene] = ()) -> Separated:
    """Whole looks of (samples, 2) on the 16-bit scale, and (hops, 2) gains.

    given: each look's scene, to act on in place of its own. A vote that is all but tied may go
    either way, and the sound of two stages that then acted differently could not be compared.
    """
    hops = ears.astype(np.float64).reshape(-1, HOP, 2)
    offsets = signal.lfilter([0, 1 / 32], [1, -31 / 32], hops.mean(axis=1), axis=0)
    centred = hops - offsets[:, None]
    spectra = analyse(centred)
    frames = covariances(spectra[:, :MASK_BINS])
    means = lasting(frames)
    now, lately = (c[..., 1:] / c[..., :1] for c in (frames, means))
    levels = 10 * np.log10(means[..., POWER].sum(axis=1))

    room, mask, floor = _Room(), Mask(), 0.0
    decided: list[Scene] = []
    shares, floors, scenes = np.empty((2, len(hops), BINS)), np.empty(len(hops)), []
    for hop, level in enumerate(levels):
        shares[:, hop] = mask.shares(
            now[hop], lately[hop], room.templates, room.background, room.scene
        )
        if (hop + 1) % HOPS_PER_LOOK == 0:
            floor = float(follow_floor(floor, level) if decided else level)
            powers = means[hop, :, POWER] / means[hop, :, POWER].sum()
            talkers = np.bincount(mask.leans[0] < 0, powers * (1 - shares[1, hop, :MASK_BINS]), 2)
            look = Look(means[hop], talkers, level, floor)
            decided.append(room.look_around(look, given[len(decided)] if given else None))
        floors[hop] = floor
        scenes.append(room.scene)

    first, third = (synthesise(spectra * part[..., None]) for part in shares)
    images = np.stack([first, _delayed(centred) - first - third])
    gates = np.maximum(1 - 10 ** ((floors - levels) / 10), LEAST_GATE)
    talkers = _talkers(images, gates, scenes, _delayed(hops))
    stereo = _delayed(hops) - _taken(images + THIRD_CUT * third, scenes, gains)
    return Separated(talkers.reshape(-1, 2), stereo.reshape(-1, 2), decided)


def _delayed(hops: np.ndarray) -> np.ndarray:
    return np.concatenate([np.zeros_like(hops[:1]), hops[:-1]])


def _ramped(ends: np.ndarray) -> np.ndarray:
    """(hops,) values at the end of each hop to (hops, 32, 1), in four steps."""
    before = _delayed(ends)[:, None]
    return np.asarray(before + (ends[:, None] - before) * _STEPS)[..., None]


def _talkers(
    images: np.ndarray, gates: np.ndarray, scenes: list[Scene], ears: np.ndarray
) -> np.ndarray:
    """images: (talkers, hops, 32, ears). Each talker is taken from the nearer ear."""
    is_right = np.array([(s.places[0] > 0, s.places[1] >= 0) for s in scenes]).T[..., None]
    nearer = np.moveaxis(np.where(is_right, images[..., 1], images[..., 0]), 0, -1)
    is_quiet = np.array([not s.heard & WEARER for s in scenes])
    passes = is_quiet & [s.known == 0 or s.clean for s in scenes]
    return np.where(passes[:, None, None], ears, nearer * _ramped(gates * is_quiet))


def _taken(images: np.ndarray, scenes: list[Scene], gains: np.ndarray) -> np.ndarray:
    """What steering takes away from each ear. A cut stops at zero before it changes talker."""
    cuts, depths = [0.0], [0.0, 0.0]
    for scene, (first, second) in zip(scenes, gains.tolist(), strict=True):
        for t, sure in enumerate(scene.depths if scene.heard & APART else (0, 0)):
            depths[t] += min(max(sure - depths[t], -FADE_OUT), FADE_IN)
        cut = (second - first) * depths[second > first] / max(first, second, 1e-30)
        cuts.append(0 if cut * cuts[-1] < 0 else cut)
    ramped = _ramped(np.array(cuts[1:]))
    return np.where(ramped < 0, -ramped * images[1], ramped * images[0])
