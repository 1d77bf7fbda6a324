"""The contract of the stage `separate`, on a recording's sound."""

from collections.abc import Callable, Mapping
from itertools import islice

import numpy as np

from pyedge.arguments.microphones import Pair
from pyedge.core.separator import HOP, RATE, USABLE, Hops, Separator
from pyedge.reference import separate as reference
from pyedge.reference.look import Scene
from pyedge.safe_files import PathArg
from pyedge.sound.ears import Ears
from pyedge.verification.checks import Check, rms, snr_db

SECONDS = 60  # from the start of the file
SEPARATED_BUDGET_DB, DECISION_BUDGET = 30, 0.05
_LINGERING = 156  # looks for which one vote that is all but tied may set two stages apart
_SURE_WITHIN = 0.25  # by which two certainties may differ
Stage = Callable[[np.ndarray, np.ndarray], Hops]  # from ears and gains, as `Separator.push`


def first_minute(path: PathArg, pair: Pair | None = None) -> np.ndarray:
    return np.concatenate(list(islice(Ears(path, pair=pair).samples(), SECONDS)))


def sweeping_gains(hops: int) -> np.ndarray:
    """(hops, 2) in Q15. Each talker in turn is lowered by up to 12 dB."""
    lean = np.sin(np.arange(hops) * HOP / RATE)[:, None] * [1, -1]
    return np.rint(2**15 * (0.625 + 0.375 * lean)).astype(np.uint16)


def separation_checks(ears: np.ndarray, others: Mapping[str, Stage]) -> list[Check]:
    """ears: (samples, 2) int16; others: further builds of the stage, which must give its bits"""
    step = reference.HOPS_PER_LOOK
    ears = ears[: len(ears) // (step * HOP) * step * HOP]
    gains = sweeping_gains(len(ears) // HOP)
    core = Separator().push(ears, gains)
    scenes = list(map(_scene_of, core.scenes[step - 1 :: step]))
    ideal = reference.separate(ears, gains / 2**15, scenes)

    differing = float(np.mean([_differ(a, b) for a, b in zip(scenes, ideal.scenes, strict=True)]))
    budget = DECISION_BUDGET + _LINGERING / len(scenes)
    checks = [
        Check("locate", differing, "of decisions", f"≤ {budget:.2g}", differing <= budget),
        _close("separate", core.talkers, ideal.talkers, ears),
        _close("stereo", core.stereo, ideal.stereo, ears),
    ]
    for name, stage in others.items():
        theirs = stage(ears, gains)
        wrong = (theirs.talkers != core.talkers) | (theirs.stereo != core.stereo)
        hops = wrong.reshape(len(gains), -1).any(axis=1)
        hops |= theirs.scenes["heard"] != core.scenes["heard"]
        checks.append(Check(f"{name}, separate", int(hops.sum()), "hops", "0", not hops.any()))
    return checks


def _scene_of(scene: np.void) -> Scene:
    return Scene(
        int(scene["heard"]),
        int(scene["known"]),
        tuple(scene["place"].tolist()),
        bool(scene["clean"]),
        float(scene["pair_q7"] / 128),
        int(scene["lone"]),
        tuple((scene["depth_q7"] / 128).tolist()),
        float(scene["third_q7"] / 128),
        int(scene["boundary"]),
    )


def _differ(a: Scene, b: Scene) -> bool:
    """A talker between two delays may be given either, and a pair that is all but absent may be
    called apart or not."""
    moved = max(abs(p - q) for p, q in zip(a.places, b.places, strict=True)) > 1
    doubt = float(
        np.abs(np.subtract((a.pair, a.third, *a.depths), (b.pair, b.third, *b.depths))).max()
    )
    heard = a.heard ^ b.heard not in (0, USABLE)
    return moved or heard or doubt > _SURE_WITHIN or (a.known, a.clean) != (b.known, b.clean)


def agrees(actual: np.ndarray, ideal: np.ndarray, budget_db: float) -> bool:
    """An error within the rounding of 16-bit sound passes, however faint that sound is."""
    return rms(actual - ideal) <= max(rms(ideal) * 10 ** (-budget_db / 20), 1)


def _close(stage: str, actual: np.ndarray, ideal: np.ndarray, ears: np.ndarray) -> Check:
    ideal = np.clip(ideal, -(2**15), 2**15 - 1)
    passed = agrees(actual, ideal, SEPARATED_BUDGET_DB)
    error = float(np.abs(actual - ideal).max()) / max(rms(ears), 1)
    return Check(
        stage, error, "of RMS", f"≥ {SEPARATED_BUDGET_DB} dB", passed, snr_db(actual, ideal)
    )
