"""Each data set's trials. A trial is read only when it is wanted, and cut to what is known."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from pyedge.arguments.arrays import LEFT, RIGHT
from pyedge.errors import InputError
from pyedge.formats import channels
from pyedge.formats.channels import Signal
from pyedge.formats.datasets.matlab import cells, channel_labels, field, texts
from pyedge.formats.readers import Options
from pyedge.recording import Recording

Trial = Callable[[], Recording | None]  # None for a trial that was left empty

_EXTERNAL = "an external electrode"
_EARS_SWAP_SECONDS = 300
KU_LEUVEN_TRIALS = 8  # later ones repeat this speech, and would leak across folds
KU_LEUVEN_AUDIO = "stimuli"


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


def av_gc(content: dict[str, Any]) -> list[Trial]:
    """AV-GC-AAD (Zenodo 11058711).

    Column 1 is the left ear. The talkers swap ears halfway, so the label switches there.
    """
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


def dtu(data: dict[str, Any]) -> list[Trial]:
    """DTU 2018, preprocessed (Zenodo 1199011).

    Column 1 is the male talker. In the file, wavA is whichever was attended.
    """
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


def ear_saad(content: dict[str, Any]) -> list[Trial]:
    """Ear-SAAD, preprocessed (Zenodo 16536441): around-ear, in-ear and scalp EEG at once.

    Column 1 is the left ear. Dead channels and rejected stretches are NaN, and stay so.
    """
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


def ku_leuven(content: dict[str, Any], path: Path, offset: float) -> list[Trial]:
    """KU Leuven 2016 (Zenodo 4004271).

    Column 1 is the left ear. Envelopes come from the dry audio in the folder `stimuli`.
    """
    from pyedge.sound import envelope

    @cache
    def dry_envelope(name: str, fs: float) -> np.ndarray:
        audio = path.parent / KU_LEUVEN_AUDIO / Path(name).name.replace("_hrtf", "_dry")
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


def find_fieldtrip(content: dict[str, Any]) -> dict[str, Any] | None:
    structs = [value for value in content.values() if isinstance(value, dict)]
    found = [struct for struct in structs if {"trial", "label", "fsample"} <= set(struct)]
    return found[0] if len(found) == 1 else None


def fieldtrip(struct: dict[str, Any]) -> list[Trial]:
    """FieldTrip's raw data: one struct, under any name, with `trial`, `label` and `fsample`.

    FieldTrip keeps the unit of the file that it read, which is mostly µV.
    """
    names = texts(struct["label"])
    samples = cells(struct["trial"], 2 if len(names) > 1 else 1)

    def trial(n: int) -> Recording:
        return Recording(np.atleast_2d(samples[n]).T, struct["fsample"], channels=names)

    return [partial(trial, n) for n in range(len(samples))]
