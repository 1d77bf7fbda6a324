"""KU Leuven 2016 (Zenodo 4004271)."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from pyedge.formats.datasets.matlab import cells, channel_labels, field
from pyedge.formats.datasets.trial import Trial, recording_of, with_sides
from pyedge.recording import Recording

FRESH_TRIALS = 8  # later ones repeat this speech, and would leak across folds
AUDIO_FOLDER = "stimuli"


def trials(content: dict[str, Any], path: Path, offset: float) -> list[Trial]:
    """Column 1 is the left ear. Envelopes come from the dry audio in the folder `stimuli`."""
    from pyedge.sound import envelope

    @cache
    def dry_envelope(name: str, fs: float) -> np.ndarray:
        audio = path.parent / AUDIO_FOLDER / Path(name).name.replace("_hrtf", "_dry")
        values = envelope([audio], fs)[:, 0]
        return np.interp(np.arange(len(values)) - offset * fs, np.arange(len(values)), values, 0, 0)

    def trial(entry: Any) -> Recording:
        header = field(entry, "FileHeader")
        fs = float(field(header, "SampleRate"))
        ears = [dry_envelope(str(name).strip(), fs) for name in cells(field(entry, "stimuli"))]
        envelopes = np.column_stack([ear[: min(map(len, ears))] for ear in ears])
        attended = "LR".index(str(field(entry, "attended_ear")).upper()[0]) + 1
        eeg = field(field(entry, "RawData"), "EegData")
        recording = recording_of(
            eeg, channel_labels(header), fs, envelopes, attended, str(field(entry, "condition"))
        )
        return replace(with_sides(recording), envelope_kind="gammatone")

    return [partial(trial, entry) for entry in cells(content["trials"])]
