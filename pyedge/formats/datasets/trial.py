"""What the layouts share: a trial is read only when it is wanted, and cut to what is known."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pyedge.arguments.arrays import LEFT, RIGHT
from pyedge.formats import channels
from pyedge.formats.channels import Signal
from pyedge.formats.options import Options
from pyedge.recording import Recording

Trial = Callable[[], Recording | None]  # None for a trial that was left empty

_EXTERNAL = "an external electrode"


def recording_of(
    eeg: np.ndarray,
    labels: list[str] | None,
    fs: float,
    envelopes: np.ndarray,
    attended: Any,
    condition: str,
) -> Recording:
    """As long as both EEG and sound last. `attended` is a talker, one per sample, or None."""
    length = min(len(eeg), len(envelopes))
    if attended is not None:
        attended = np.broadcast_to(attended, len(envelopes))[:length]
    if labels is not None:
        eeg, labels = eeg[:, : len(labels)], labels[: eeg.shape[1]]
    return Recording(eeg[:length], fs, envelopes[:length], attended, labels, condition=condition)


def with_sides(recording: Recording) -> Recording:
    """For a layout in which talker 1 is the left ear and talker 2 the right."""
    if recording.attended is None or recording.talkers != 2:
        return recording
    return replace(recording, attended_side=np.array([0, LEFT, RIGHT])[recording.attended])


def only_eeg(recording: Recording, options: Options, path: Path) -> Recording:
    """Without other sensors. In these data sets, BioSemi's external electrodes are such too."""
    signals = [Signal(name) for name in recording.names]
    kinds = [
        _EXTERNAL if s.name.upper().startswith("EXG") else channels.kind_by_label(s)
        for s in signals
    ]
    order = sorted(range(len(kinds)), key=lambda n: kinds[n] == _EXTERNAL)  # as numbers count them
    signals, kinds = [signals[n] for n in order], [kinds[n] for n in order]
    chosen = [order[n] for n in channels.choose(signals, kinds, options, str(path))]
    return (
        recording
        if chosen == list(range(len(kinds)))
        else recording.pick([recording.names[n] for n in chosen])
    )
