"""Ear-SAAD, preprocessed (Zenodo 16536441): around-ear, in-ear and scalp EEG at once."""

from functools import partial
from typing import Any

import numpy as np

from pyedge.errors import InputError
from pyedge.formats.datasets.matlab import cells, texts
from pyedge.formats.datasets.trial import Trial, recording_of, with_sides
from pyedge.recording import Recording


def trials(content: dict[str, Any]) -> list[Trial]:
    """Column 1 is the left ear. Dead channels and rejected stretches are NaN, and stay so."""
    eeg, envelopes = cells(content["eegTrials"], 2), cells(content["envelopes"], 2)
    names, attended = texts(content["channels"]), cells(content["attSpeaker"])
    videos = cells(content.get("videoCondition", [None] * len(eeg)))

    def trial(n: int) -> Recording | None:
        if np.size(eeg[n]) == 0:
            return None
        if eeg[n].shape[1] != len(names):
            raise InputError(f"trial {n + 1} has {eeg[n].shape[1]} columns for {len(names)} names")
        condition = "" if videos[n] is None else f"video {videos[n]}".removesuffix(".0")
        recording = recording_of(
            eeg[n], names, float(content["fs"]), envelopes[n], attended[n], condition
        )
        return with_sides(recording)

    return [partial(trial, n) for n in range(len(eeg))]
