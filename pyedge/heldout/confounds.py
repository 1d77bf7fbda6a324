"""Designs in which EEG that knows nothing of attention would do as well as EEG that does."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from pyedge.heldout.folds import Steps
from pyedge.recording import Recording

LOUDER = 3.0  # dB of the envelope, by which a talker may be louder while attended
_FEWEST_SECONDS = 10
_PAUSE = 0.1  # of a talker's highest level


def confound_of(recordings: Sequence[Recording], steps: Steps) -> str:
    """Why one listener's recordings cannot show attention, or "". `judge` checks their labels."""
    if steps.loop is not None:
        return f"the same {steps.loop:.0f} s of speech repeat throughout"
    are_levels_real = all(recording.envelope_kind for recording in recordings)
    return _louder(recordings) if are_levels_real else ""


def doubt_of(recordings: Sequence[Recording]) -> str:
    """A remark on envelopes from elsewhere, whose scale need not be the sound's, or ""."""
    if all(r.envelope_kind for r in recordings) or not (louder := _louder(recordings)):
        return ""
    return f"{louder}; if that is so in the sound too, it could pass for attention"


def _louder(recordings: Sequence[Recording]) -> str:
    lead = _lead(recordings)
    return f"whoever is attended is also the louder, by {lead:.0f} dB of the envelope" * (
        lead > LOUDER
    )


def _lead(recordings: Sequence[Recording]) -> float:
    """The decibels by which the talkers speak louder while they are attended."""
    levels, labels = [], []
    for recording in (r for r in recordings if r.attended is not None):
        size = round(recording.fs)
        count = len(recording.eeg) // size
        seconds = recording.envelopes[: count * size].reshape(count, size, recording.talkers)
        with np.errstate(invalid="ignore"):
            levels.append(np.nan_to_num(seconds[:, :: max(size // 8, 1)].std(axis=1)))
        labels.append(np.asarray(recording.attended)[size // 2 :: size][:count])
    if not levels:
        return 0.0
    level, label = np.concatenate(levels), np.concatenate(labels)

    counts = np.bincount(label, minlength=level.shape[1] + 1)[1:]
    talkers = np.flatnonzero(counts >= _FEWEST_SECONDS).tolist()
    is_speech = level > _PAUSE * np.quantile(level, 0.98, axis=0)

    def decibels(attended: int, talker: int) -> float:
        own = level[(label == attended + 1) & is_speech[:, talker], talker]
        return 20 * np.log10(np.quantile(own, 0.75)) if len(own) >= _FEWEST_SECONDS else np.nan

    # Each talker's own gain from being attended, so that one who is louder throughout has none.
    gains = np.array([decibels(t, t) - decibels(other, t) for t, other in permutations(talkers, 2)])
    return float(np.nanmean(gains)) if np.isfinite(gains).any() else 0.0
