"""The MATLAB files of three public two-talker data sets: AV-GC-AAD, KU Leuven 2016 and DTU 2018.

The layouts come from published descriptions and loaders. No original file has been opened.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io

from pyedge.errors import InputError
from pyedge.io.standards import foreign_reader
from pyedge.recording import Recording

_EARS_SWAP_SECONDS = 300
_KUL_FRESH_TRIALS = 8  # later ones repeat this speech, and would leak across folds

Trial = Callable[[], Recording]


def read_dataset(path: Path, trial: int | None, offset: float) -> list[Recording]:
    """All the trials that are fit for cross-validation, or the one numbered `trial` from 1."""
    with foreign_reader(path, "MATLAB v5 in the AV-GC-AAD, KU Leuven or DTU layout"):
        content = io.loadmat(path, simplify_cells=True)
        if "trials" in content:
            trials, usual = list(_ku_leuven(content, path, offset)), _KUL_FRESH_TRIALS
        elif "stimulus" in content:
            trials, usual = list(_av_gc(content)), None
        elif isinstance(content.get("data"), dict) and "wavA" in content["data"]:
            trials, usual = list(_dtu(content["data"])), None
        else:
            raise InputError(
                "it is in none of the AV-GC-AAD, KU Leuven and DTU layouts; save it as .npz"
            )
        if trial is not None and not 1 <= trial <= len(trials):
            raise InputError(f"it has trials 1 to {len(trials)}, and no trial {trial}")
        numbers = list(range(1, len(trials) + 1))[:usual] if trial is None else [trial]
        return [
            replace(trials[n - 1](), listener=path.stem, name=f"{path}, trial {n}") for n in numbers
        ]


def _cells(value: Any, dimensions: int = 0) -> list[Any]:
    """A cell array's items, which have this many dimensions. Loading unwraps a lone one."""
    is_cell = isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object)
    return list(value) if is_cell or np.ndim(value) > dimensions else [value]


def _field(struct: Any, name: str) -> Any:
    return struct[name] if isinstance(struct, dict) else getattr(struct, name)


def _labels(header: Any) -> list[str]:
    return [str(_field(channel, "Label")) for channel in _cells(_field(header, "Channels"))]


def _scalp(
    eeg: np.ndarray,
    labels: list[str],
    fs: float,
    envelopes: np.ndarray,
    attended: Any,
    condition: str,
) -> Recording:
    """Without the external electrodes, and as long as both EEG and sound last."""
    columns = [
        c for c, name in enumerate(labels[: eeg.shape[1]]) if not name.upper().startswith("EXG")
    ]
    length = min(len(eeg), len(envelopes))
    labelled = np.broadcast_to(attended, len(envelopes))[:length]
    names = [labels[column] for column in columns]
    return Recording(
        eeg[:length, columns], fs, envelopes[:length], labelled, names, condition=condition
    )


def _av_gc(content: dict[str, Any]) -> Iterator[Trial]:
    """Column 1 is the left ear. The talkers swap ears halfway, so the label switches there."""
    fs, stimulus = float(content["fs"]), content["stimulus"]

    def trial(n: int) -> Recording:
        sides = [_cells(stimulus[f"{side}Envelopes"], 1)[n] for side in ("attended", "unattended")]
        starts_left = str(_cells(content["initAttention"])[n]).strip().upper().startswith("L")
        on_left = (np.arange(len(sides[0])) < _EARS_SWAP_SECONDS * fs) == starts_left
        envelopes = np.where(on_left[:, None], np.column_stack(sides), np.column_stack(sides[::-1]))
        labels = _labels(_field(_cells(content["metadata"])[n], "FileHeader"))
        condition = str(_cells(content["conditionID"])[n]).strip().rstrip("0123456789_ ")
        eeg = _cells(content["data"], 2)[n]
        return _scalp(eeg, labels, fs, envelopes, 2 - on_left, condition.replace("Static", "Fixed"))

    return (partial(trial, n) for n in range(len(_cells(content["data"], 2))))


def _ku_leuven(content: dict[str, Any], path: Path, offset: float) -> Iterator[Trial]:
    """Column 1 is the left ear. Envelopes come from the dry audio in the folder `stimuli`."""
    from pyedge.sound import envelope

    @cache
    def dry_envelope(name: str, fs: float) -> np.ndarray:
        values = envelope([path.parent / "stimuli" / Path(name).name.replace("_hrtf", "_dry")], fs)[
            :, 0
        ]
        return np.interp(np.arange(len(values)) - offset * fs, np.arange(len(values)), values, 0, 0)

    def trial(entry: Any) -> Recording:
        header = _field(entry, "FileHeader")
        fs = float(_field(header, "SampleRate"))
        ears = [dry_envelope(str(name).strip(), fs) for name in _cells(_field(entry, "stimuli"))]
        envelopes = np.column_stack([ear[: min(map(len, ears))] for ear in ears])
        attended = "LR".index(str(_field(entry, "attended_ear")).upper()[0]) + 1
        eeg = _field(_field(entry, "RawData"), "EegData")
        recording = _scalp(
            eeg, _labels(header), fs, envelopes, attended, str(_field(entry, "condition"))
        )
        return replace(recording, envelope_kind="gammatone")

    return (partial(trial, entry) for entry in _cells(content["trials"]))


def _dtu(data: dict[str, Any]) -> Iterator[Trial]:
    """Column 1 is the male talker. In the file, wavA is whichever was attended."""
    eeg, names, events = (
        _cells(data["eeg"], 2),
        _cells(data["dim"]["chan"]["eeg"]),
        _cells(data["event"]["eeg"]),
    )
    values = np.concatenate([np.ravel(_field(event, "value")) for event in events])

    def trial(n: int) -> Recording:
        attended = int(values[n])
        talkers = [_cells(data[wav], 1)[n] for wav in ("wavA", "wavB")][
            :: 1 if attended == 1 else -1
        ]
        labels = [str(name) for name in (names if isinstance(names[0], str) else names[n])]
        return _scalp(
            eeg[n], labels, float(data["fsample"]["eeg"]), np.column_stack(talkers), attended, ""
        )

    return (partial(trial, n) for n in range(len(eeg)))
