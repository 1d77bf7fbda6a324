"""The probabilities of a conversation: a forward filter over the wearer's habit and talker."""

import math

import numpy as np

from pyedge.track import Flags, Track

FULL_TRUST, TURN_WINDOWS, LOG_ODDS = 4, 2, 3.0
LULL_SWITCH, HABIT_SWITCH = 0.02, 0.0005
HOLD_SECONDS = 4.0


def _step(prior: np.ndarray, likelihood: np.ndarray, switch: float) -> np.ndarray:
    posterior = (prior * (1 - prior.shape[-1] * switch) + switch) * likelihood
    return np.asarray(posterior / posterior.sum(axis=-1, keepdims=True))


def probabilities(
    evidence: np.ndarray, contested: np.ndarray, speaking: np.ndarray, p_switch: float
) -> np.ndarray:
    """(windows, talkers), from whether each window was contested and who was speaking at its end.

    The habits are to return to the last contest's talker, to stay with whoever holds the floor,
    and to turn to whoever cuts in.
    """
    talkers = evidence.shape[1]
    beliefs, habits, lull, found = np.full((3, talkers), 1 / talkers), np.full(3, 1 / 3), 0, []
    for window, is_contested, floor in zip(evidence, contested, speaking, strict=True):
        lull = 0 if is_contested else lull + 1
        if lull >= TURN_WINDOWS and floor.sum() == 1:
            beliefs[1:] = np.exp(-LOG_ODDS * np.array([~floor, floor]))
        likelihood = np.exp(window - window.max()) if is_contested else np.ones(talkers)
        habits = _step(habits, beliefs @ likelihood if is_contested else np.ones(3), HABIT_SWITCH)
        beliefs = _step(beliefs, likelihood, p_switch if is_contested else LULL_SWITCH)
        found.append(habits @ beliefs)
    return np.array(found)


def beliefs(
    track: Track, known: np.ndarray, ticks: int, lasting: float
) -> tuple[np.ndarray, np.ndarray]:
    """What is believed at each tick, as (ticks, talkers), and whether anything is.

    Each result is `known` from a tick on, and is believed for `lasting` ticks unless it has a
    fault. After a time without belief, results count in full only from the fourth on.
    """
    equal = 1 / track.probabilities.shape[1]
    found, believes = np.full((ticks, track.probabilities.shape[1]), equal), np.zeros(ticks, bool)
    trust = 0
    for tick, flags, probabilities in zip(known, track.flags, track.probabilities, strict=True):
        trust *= bool(believes[max(tick - 1, 0) : tick + 1].any())
        faults = flags & Flags.NO_EVIDENCE
        if not faults or (faults == Flags.SILENT and trust):
            trust = min(trust + (not faults), FULL_TRUST)
            span = slice(tick, tick + math.ceil(lasting) - 1)
            found[span], believes[span] = equal + (probabilities - equal) * trust / FULL_TRUST, True
    return found, believes
