"""FieldTrip's raw data: one struct, under any name, with `trial`, `label` and `fsample`."""

from functools import partial
from typing import Any

import numpy as np

from pyedge.formats.datasets.matlab import cells, texts
from pyedge.formats.datasets.trial import Trial
from pyedge.recording import Recording


def find(content: dict[str, Any]) -> dict[str, Any] | None:
    structs = [value for value in content.values() if isinstance(value, dict)]
    found = [struct for struct in structs if {"trial", "label", "fsample"} <= set(struct)]
    return found[0] if len(found) == 1 else None


def trials(struct: dict[str, Any]) -> list[Trial]:
    """FieldTrip keeps the unit of the file that it read, which is mostly µV."""
    names = texts(struct["label"])
    samples = cells(struct["trial"], 2 if len(names) > 1 else 1)

    def trial(n: int) -> Recording:
        return Recording(np.atleast_2d(samples[n]).T, struct["fsample"], channels=names)

    return [partial(trial, n) for n in range(len(samples))]
