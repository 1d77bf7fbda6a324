"""The contract of the stages `steer` and `limiter`, on the talkers' sound."""

from collections.abc import Sequence
from itertools import islice

import numpy as np
from scipy.special import softmax

from pyedge.model import Model
from pyedge.reference import judge, limiter, steer, voices
from pyedge.safe_files import PathArg
from pyedge.sound.conversation import Conversation
from pyedge.sound.ears import Ears
from pyedge.sound.files import to_pcm
from pyedge.sound.gains import FLOOR_DB
from pyedge.sound.talkers import Talkers
from pyedge.track import Flags, Track
from pyedge.verification.checks import Check, rms, snr_db, within
from pyedge.verification.separation import SECONDS

SOUND_BUDGET_DB, WRONG_BUDGET = 40, 0.05
_TICKS = 32  # from one belief to the next


def talkers_in(audio: Sequence[PathArg], ears: PathArg) -> tuple[np.ndarray, int]:
    """The first minute of (samples, talkers), and its rate."""
    source = Ears(ears) if ears else Talkers(audio)
    return np.concatenate(list(islice(source.seconds(), SECONDS))), source.rate


def steering_checks(model: Model, sound: np.ndarray, rate: int) -> list[Check]:
    """Under made-up evidence that favours each talker in turn. None if the sound is very short.

    A level on its threshold may tip the core and the reference differently for a second or so.
    What counts is therefore the share of the sound in which they part.
    """
    tick = voices.tick_samples(rate)
    if (count := len(sound) // (tick * _TICKS)) == 0:
        return []
    talkers = to_pcm(sound[: count * tick * _TICKS])
    evidence = np.cos(
        np.arange(count)[:, None] / 5 + np.linspace(0, 2 * np.pi, model.talkers, False)
    )
    beliefs = softmax(2 * evidence, axis=1)

    # One stage mixes under given beliefs. Another judges the evidence, and its sound is not used.
    mixing, judging = (Conversation(model, rate, FLOOR_DB, "conversation") for _ in range(2))
    made_up = Track(
        np.zeros(count), 0 * beliefs, evidence, beliefs, np.ones(count), np.zeros(count)
    )
    mixed, judged, speaking = [], [], []
    for window, piece in enumerate(np.split(talkers / 2**15, count)):
        mixing.follow(made_up[window : window + 1], judge=False)
        mixed.append(mixing.mix(piece))
        judging.mix(piece)
        judged.append(judging.follow(made_up[window : window + 1]))
        speaking.append(judging.speaking)

    heard, trusted = voices.voices(talkers, rate), judge.trusted(beliefs).repeat(_TICKS, axis=0)
    gains = steer.gains(heard, trusted, 10 ** (FLOOR_DB / 20), tick, rate)
    ideal = limiter.limit((talkers * gains).sum(axis=1), rate).reshape(count, -1)
    track = Track.concatenate(judged)
    contested = track.flags & Flags.SILENT == 0
    wrong = contested != steer.contested(heard, count)
    wrong |= [
        rms(ours - theirs) > max(rms(theirs) * 10 ** (-SOUND_BUDGET_DB / 20), 1)
        for ours, theirs in zip(mixed, ideal, strict=True)
    ]
    share, budget = float(wrong.mean()), WRONG_BUDGET + 4 / count
    ratio = snr_db(np.array(mixed), ideal)
    wanted = judge.probabilities(evidence, contested, np.array(speaking), model.design.p_switch)
    return [
        within("judge", track.probabilities, wanted, 0.005),
        Check("steer", share, "of the sound", f"≤ {budget:.2g}", share <= budget, ratio),
    ]
