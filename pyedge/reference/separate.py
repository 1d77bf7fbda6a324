"""Two talkers from two microphones: each bin is shared by whose direction it is nearer to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import signal

from pyedge.reference.locate import APART, WEARER, Locator, Look, Scene
from pyedge.reference.signature import Signatures
from pyedge.reference.transform import BINS, HOP, analyse, synthesise

HOPS_PER_LOOK = 8
FLOOR_RISE_DB, FLOOR_DEPTH_DB, LEAST_GATE = 450 / 15090, 30, 1 / 4
FADE_IN, FADE_OUT = 1 / 128, 1 / 16  # per hop

_BINS = np.arange(BINS)
_AROUND, _WIDE = np.abs(_BINS[:, None] - _BINS) <= 2, (_BINS[:, None] - 1) // 16 == 0
# From how each bin has leant over the last 16 ms, to what that says of every bin.
_SAYS = (16 * np.eye(BINS) + 6 * _AROUND + _WIDE) / 8


class Separated(NamedTuple):
    """talkers, stereo: (samples, 2), a hop late; scenes: as decided at each look"""

    talkers: np.ndarray
    stereo: np.ndarray
    scenes: list[Scene]


def balances(spectra: np.ndarray) -> np.ndarray:
    """(hops, bins, 4): |L|² + |R|², |L|² - |R|², 2 Re L R* and 2 Im L R*, in the core's unit."""
    left, right = np.abs(spectra.transpose(2, 0, 1)) ** 2
    cross = 2 * spectra[..., 0] * spectra[..., 1].conj()
    return np.stack([left + right + 2**-7, left - right, cross.real, cross.imag], -1) * 2**13


def separate(ears: np.ndarray, gains: np.ndarray, given: Sequence[Scene] = ()) -> Separated:
    """Whole looks of (samples, 2) on the 16-bit scale, and (hops, 2) gains.

    given: each look's scene, to act on in place of its own. A vote that is all but tied may go
    either way, and the sound of two stages that then acted differently could not be compared.
    """
    hops = ears.astype(np.float64).reshape(-1, HOP, 2)
    offsets = signal.lfilter([0, 1 / 32], [1, -31 / 32], hops.mean(axis=1), axis=0)
    centred = hops - offsets[:, None]
    spectra = analyse(centred)
    now = balances(spectra)
    lasting = signal.lfilter([1 / 8], [1, -7 / 8], now, axis=0)
    levels = 10 * np.log10(lasting[..., 0].sum(axis=1))

    locator, signatures, scene = Locator(), Signatures(), Scene()
    shares, floors, decided = np.empty(now.shape[:2]), [0.0], []
    for number, start in enumerate(range(0, len(hops), HOPS_PER_LOOK)):
        span, last = slice(start, start + HOPS_PER_LOOK), start + HOPS_PER_LOOK - 1
        shares[span] = _shares(now[span], lasting[span], signatures.contrast)
        floors.append(_follow(floors[-1], levels[last]) if number else levels[last])
        first = np.average(shares[last], weights=lasting[last, :, 0])
        look = Look(lasting[last], first, levels[last], floors[-1])
        decided.append(locator.locate(scene, look))
        scene = given[number] if given else decided[-1]
        signatures.learn(scene, look.directions)

    in_force = (np.arange(len(hops)) + 1) // HOPS_PER_LOOK
    acted_on = [Scene(), *(given or decided)]
    scenes = [acted_on[look] for look in in_force]
    gates = np.maximum(1 - 10 ** ((np.array(floors)[in_force] - levels) / 10), LEAST_GATE)
    first_image = synthesise(spectra * shares[..., None])
    images = np.stack([first_image, _delayed(centred) - first_image])
    talkers = _talkers(images, gates, scenes, _delayed(hops))
    stereo = _delayed(hops) - _taken(images, scenes, gains)
    return Separated(talkers.reshape(-1, 2), stereo.reshape(-1, 2), decided)


def _shares(now: np.ndarray, lasting: np.ndarray, contrast: np.ndarray) -> np.ndarray:
    leans = [(b[..., 1:] * contrast).sum(axis=-1) / b[..., 0] for b in (now, lasting)]
    return np.asarray(np.clip(0.5 + 3 * leans[0] + leans[1] @ _SAYS, 0, 1))


def _follow(floor: float, level: float) -> float:
    return max(floor + min((level - floor) / 8, FLOOR_RISE_DB), level - FLOOR_DEPTH_DB)


def _delayed(hops: np.ndarray) -> np.ndarray:
    return np.concatenate([np.zeros_like(hops[:1]), hops[:-1]])


def _ramped(ends: np.ndarray) -> np.ndarray:
    """(hops,) values at the end of each hop to (hops, 32, 1), in straight lines."""
    before = _delayed(ends)[:, None]
    return np.asarray(before + (ends[:, None] - before) * np.arange(1, HOP + 1) / HOP)[..., None]


def _talkers(
    images: np.ndarray, gates: np.ndarray, scenes: list[Scene], ears: np.ndarray
) -> np.ndarray:
    """images: (talkers, hops, 32, ears). Each talker is taken from the nearer ear."""
    is_right = np.array([(s.places[0] > 0, s.places[1] >= 0) for s in scenes]).T[..., None]
    nearer = np.moveaxis(np.where(is_right, images[..., 1], images[..., 0]), 0, -1)
    is_quiet = np.array([not s.heard & WEARER for s in scenes])
    passes = is_quiet & [s.known < 2 or s.clean for s in scenes]
    return np.where(passes[:, None, None], ears, nearer * _ramped(gates * is_quiet))


def _taken(images: np.ndarray, scenes: list[Scene], gains: np.ndarray) -> np.ndarray:
    """What steering takes away from each ear."""
    depths, depth = [], 0.0
    for scene in scenes:
        depth = min(max(depth + (FADE_IN if scene.heard & APART else -FADE_OUT), 0), 1)
        depths.append(depth)
    cuts = _ramped(depths * np.diff(gains)[:, 0] / np.maximum(gains.max(axis=1), 1e-30))
    return np.where(cuts < 0, -cuts * images[1], cuts * images[0])
