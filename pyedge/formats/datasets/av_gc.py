"""AV-GC-AAD (Zenodo 11058711)."""

from functools import partial
from typing import Any

import numpy as np

from pyedge.formats.datasets.matlab import cells, channel_labels, field
from pyedge.formats.datasets.trial import Trial, recording_of, with_sides
from pyedge.recording import Recording

_EARS_SWAP_SECONDS = 300


def trials(content: dict[str, Any]) -> list[Trial]:
    """Column 1 is the left ear. The talkers swap ears halfway, so the label switches there."""
    fs, stimulus = float(content["fs"]), content["stimulus"]

    def trial(n: int) -> Recording:
        sides = [cells(stimulus[f"{side}Envelopes"], 1)[n] for side in ("attended", "unattended")]
        starts_left = str(cells(content["initAttention"])[n]).strip().upper().startswith("L")
        on_left = (np.arange(len(sides[0])) < _EARS_SWAP_SECONDS * fs) == starts_left
        envelopes = np.where(on_left[:, None], np.column_stack(sides), np.column_stack(sides[::-1]))
        labels = channel_labels(field(cells(content["metadata"])[n], "FileHeader"))
        condition = str(cells(content["conditionID"])[n]).strip().rstrip("0123456789_ ")
        eeg = cells(content["data"], 2)[n]
        recording = recording_of(
            eeg, labels, fs, envelopes, 2 - on_left, condition.replace("Static", "Fixed")
        )
        return with_sides(recording)

    return [partial(trial, n) for n in range(len(cells(content["data"], 2)))]
