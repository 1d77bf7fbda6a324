"""Gains from who is speaking, and from the probabilities where several are."""

from itertools import combinations

import numpy as np

PAUSE, LIVELY, OVERLAP = 75, 50, 12  # ticks
GLIDE_SLOWNESS = 8
RAMP_SECONDS = 0.5


def spells(voices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From (ticks, talkers) who is heard, to who is speaking and who contests."""
    talkers = voices.shape[1]
    speaking, contesting = np.zeros((2, *voices.shape), bool)
    began, last_heard, last_contest = np.full(talkers, np.inf), np.full(talkers, -np.inf), -np.inf
    for tick, heard in enumerate(voices):
        if tick - last_contest > PAUSE:
            began[tick - last_heard > PAUSE] = np.inf
        began[heard], last_heard[heard] = np.minimum(began[heard], tick), tick
        speaking[tick] = tick - last_heard < PAUSE

        # Of each pair: whether both were heard well after both began, and for longer than since.
        for pair in map(list, combinations(np.flatnonzero(speaking[tick]), 2)):
            both_heard = last_heard[pair].min()
            if both_heard - began[pair].max() > max(OVERLAP, tick - both_heard):
                contesting[tick, pair], last_contest = True, tick
    return speaking, contesting


def double_talk(voices: np.ndarray) -> np.ndarray:
    """(ticks,) whether the EEG is evidence: two talkers contest, and both were just heard."""
    ticks = np.arange(len(voices))[:, None]
    lively = ticks - np.maximum.accumulate(np.where(voices, ticks, -LIVELY)) < LIVELY
    return np.asarray((spells(voices)[1] & lively).sum(axis=1) >= 2)


def gains(
    voices: np.ndarray,
    beliefs: np.ndarray,
    believes: np.ndarray,
    floor: float,
    tick: int,
    rate: int,
    is_mixture: bool,
) -> np.ndarray:
    """(samples, talkers), from who is heard and what is believed at the end of each tick.

    In a mixture, as at the ears, whoever is silent needs no turning down.
    """
    speaking, contesting = spells(voices)
    weights = (beliefs + 2**-15) * contesting
    behind = (beliefs * speaking).max(axis=1, keepdims=True) - beliefs
    shares = np.where(speaking, 1 - behind / 4, 1 if is_mixture else 1 / voices.shape[1])
    np.divide(weights, weights.sum(axis=1, keepdims=True), out=shares, where=contesting)
    hurries = np.where(contesting.any(axis=1), believes, speaking.any(axis=1) | is_mixture)

    reach = np.arange(1, tick + 1)[:, None] / (RAMP_SECONDS * rate)
    pieces = [np.full((tick, voices.shape[1]), floor + (1 - floor) / voices.shape[1])]
    for target, is_quick in zip(floor + (1 - floor) * shares[:-1], hurries, strict=False):
        most, current = reach if is_quick else reach / GLIDE_SLOWNESS, pieces[-1][-1]
        pieces.append(current + np.clip(target - current, -most, most))
    return np.concatenate(pieces)
