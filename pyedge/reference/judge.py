"""The probabilities of a conversation: a forward filter over the wearer's habit and talker."""

import numpy as np

FULL_TRUST, TURN_WINDOWS, LOG_ODDS = 4, 2, 3.0
LULL_SWITCH, HABIT_SWITCH = 0.02, 0.0005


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


def trusted(probabilities: np.ndarray) -> np.ndarray:
    """(windows, talkers) with evidence in each. They count in full from the fourth on."""
    trust = np.minimum(np.arange(1, len(probabilities) + 1) / FULL_TRUST, 1)[:, None]
    return np.asarray(trust * probabilities + (1 - trust) / probabilities.shape[1])
