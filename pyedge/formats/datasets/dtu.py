"""DTU 2018, preprocessed (Zenodo 1199011)."""

from functools import partial
from typing import Any

import numpy as np

from pyedge.formats.datasets.matlab import cells, field
from pyedge.formats.datasets.trial import Trial, recording_of
from pyedge.recording import Recording


def trials(data: dict[str, Any]) -> list[Trial]:
    """Column 1 is the male talker. In the file, wavA is whichever was attended."""
    eeg, names, events = (
        cells(data["eeg"], 2),
        cells(data["dim"]["chan"]["eeg"]),
        cells(data["event"]["eeg"]),
    )
    values = np.concatenate([np.ravel(field(event, "value")) for event in events])

    def trial(n: int) -> Recording:
        attended = int(values[n])
        talkers = [cells(data[wav], 1)[n] for wav in ("wavA", "wavB")][
            :: 1 if attended == 1 else -1
        ]
        labels = [str(name) for name in (names if isinstance(names[0], str) else names[n])]
        return recording_of(
            eeg[n], labels, float(data["fsample"]["eeg"]), np.column_stack(talkers), attended, ""
        )

    return [partial(trial, n) for n in range(len(eeg))]
