"""CND, the Continuous-event Neural Data structure of the CNSP initiative.

A listener's `dataSubN.mat` holds a struct per modality, whose `data` has a cell per trial. The
stimuli are in `dataStimN.mat`, or in one `dataStim.mat` for all, as a cell per feature and trial.
The format does not say which features are talkers or who was attended: their names have to.
"""

import re
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import signal

from pyedge.arguments.arrays import MAX_TALKERS, as_columns, checked_rate
from pyedge.errors import InputError, blaming, warn
from pyedge.formats.datasets.layouts import Trial, recording_of
from pyedge.formats.datasets.matlab import cells, read_variables, texts, texts_of
from pyedge.formats.readers import foreign_reader
from pyedge.recording import Recording

_ENVELOPE = re.compile(r"envelope|\benvs?\b")
_DERIVED = re.compile(r"\b(deriv|diff|onset|edge|peak|rate|band|spec|mix|sum\b|shuffl|log\b)")
_IGNORED = re.compile(r"(un|non|not) ?(att|target)|ignor|distract|masker|compet")
_ATTENDED = re.compile(r"\batt\b|attend|target")
_LABELS = "attendedStream"


def is_cnd(content: dict[str, Any]) -> bool:
    return bool(_structs(content, "data", "fs"))


def stimulus_files(path: Path) -> Iterator[Path]:
    """Where a listener's stimuli may be, the most specific place first."""
    if parts := re.fullmatch(r"(.*)dataSub(.*)", path.stem, re.IGNORECASE):
        before, after = parts.groups()
        for ending in dict.fromkeys([after, re.split(r"(?<=\d)\D", after)[0], ""]):
            for start in dict.fromkeys([before, ""]):
                yield path.with_name(f"{start}dataStim{ending}.mat")
    else:
        yield path.with_name("dataStim.mat")


def trials(content: dict[str, Any], path: Path) -> list[Trial]:
    """The n-th trial goes with the n-th stimulus. `origTrialPosition` only says when each came."""
    neural = _neural(content)
    fs, eeg = checked_rate(neural["fs"]), cells(neural["data"], 2)
    padding = int(np.sum(neural.get("paddingStartSample", 0)))  # EEG from before the sound
    if padding < 0:
        raise InputError(f"its paddingStartSample is {padding}; it cannot be negative")
    names = texts_of(neural.get("chanlocs"), "labels")
    types = texts_of(neural.get("chanlocs"), "type")
    others = [c for c, kind in enumerate(types) if kind and "eeg" not in kind.lower()]
    if others and names:
        warn(f"{path}: leaving out {', '.join(names[c] for c in others)}: not of type EEG")
    stimuli = _Stimuli(_stimulus_struct(content, path), len(eeg), path)
    labels = neural.get(_LABELS, stimuli.labels)

    def trial(n: int) -> Recording | None:
        if np.size(eeg[n]) == 0:
            return None
        samples = as_columns(eeg[n], f"trial {n + 1}")[padding:]
        if 0 < len(names) < samples.shape[1]:
            raise InputError(
                f"trial {n + 1} has {samples.shape[1]} columns and chanlocs {len(names)} "
                "channels; a trial must be time × channels"
            )
        envelopes = stimuli.envelopes(n, fs, len(samples))
        attended: Any = stimuli.attended
        if labels is not None:
            own = np.ravel(cells(labels, int(len(eeg) == 1))[n])
            attended = own[np.arange(len(envelopes)) * len(own) // max(len(envelopes), 1)]
        if len(samples) == 0 or len(envelopes) == 0:
            return None
        named = names if names and all(names[: samples.shape[1]]) else None
        whole = recording_of(samples, named, fs, envelopes, attended, stimuli.condition(n))
        wanted = [name for column, name in enumerate(whole.names) if column not in others]
        return whole.pick(wanted) if others else whole

    return [partial(trial, n) for n in range(len(eeg))]


def _structs(content: dict[str, Any], *fields: str) -> dict[str, dict[str, Any]]:
    return {
        name: value
        for name, value in content.items()
        if isinstance(value, dict) and all(field in value for field in fields)
    }


def _neural(content: dict[str, Any]) -> dict[str, Any]:
    """The EEG, among a file's modalities. Its `extChan` (mastoids, EOG) is not looked at."""
    others = {
        name: struct
        for name, struct in _structs(content, "data", "fs").items()
        if "names" not in struct
    }
    if not others:
        raise InputError("it holds CND stimuli and no EEG; name a dataSub file beside it")
    kinds = {name: "".join(texts(s.get("dataType"))) or name for name, s in others.items()}
    found = [name for name, kind in kinds.items() if re.match(r"(ear.?)?eeg|neural", kind, re.I)]
    if not found:
        raise InputError(f"it holds {', '.join(kinds.values())}, and no EEG")
    return others["eeg" if "eeg" in found else found[0]]


def _stimulus_struct(content: dict[str, Any], path: Path) -> dict[str, Any] | None:
    if own := _structs(content, "data", "fs", "names"):
        return next(iter(own.values()))
    file = next((file for file in stimulus_files(path) if file.is_file()), None)
    if file is None:
        warn(f"{path}: no dataStim.mat lies beside it, so it has no envelopes")
        return None
    with blaming(file), foreign_reader(file, "MATLAB in the CND layout"):
        found = _structs(read_variables(file), "data", "fs", "names")
        if not found:
            raise InputError("it holds no struct with names, data and fs, as CND stimuli do")
    return next(iter(found.values()))


class _Stimuli:
    """The talkers among a stimulus struct's features, in the file's order."""

    def __init__(self, struct: dict[str, Any] | None, count: int, path: Path) -> None:
        self._struct = struct or {}
        self._talkers: list[list[Any]] = []
        self.attended: int | None = None
        self.labels = self._struct.get(_LABELS)
        if struct is None:
            return
        names = texts(struct["names"])
        data = cells(struct["data"], 2)
        if len(data) != len(names) * count:
            raise InputError(
                f"it has {count} trials, but its stimuli have {len(data)} cells for "
                f"{len(names)} features; check that the dataStim file is this listener's"
            )
        features = [data[row :: len(names)] for row in range(len(names))]
        if _LABELS in names:
            self.labels = features[names.index(_LABELS)]

        widths = [max(map(_width, feature)) for feature in features]
        rows, self.attended = _talker_rows(names, widths)
        self._talkers = [features[row] for row in rows]
        if not rows:
            warn(f"{path}: cannot tell the talkers' envelopes among {', '.join(names)}")
        elif not self.attended and self.labels is None and sum(widths[row] for row in rows) > 1:
            warn(
                f"{path}: taking {', '.join(names[row] for row in rows)} for the talkers; "
                "nothing says which was attended"
            )

    def envelopes(self, trial: int, fs: float, samples: int) -> np.ndarray:
        """(any samples, talkers) at `fs`, or (`samples`, 0) if there are none."""
        if not self._talkers:
            return np.empty((samples, 0))
        parts = [as_columns(talker[trial], "an envelope") for talker in self._talkers]
        values = np.hstack([part[: min(map(len, parts))] for part in parts])
        ratio = Fraction(fs / float(self._struct["fs"])).limit_denominator(10_000)
        if ratio == 1 or len(values) == 0:
            return values
        return np.asarray(signal.resample_poly(values, *ratio.as_integer_ratio(), padtype="mean"))

    def condition(self, trial: int) -> str:
        """`condIdxs` holds numbers into `condNames` or, in some files, the names themselves."""
        indices, names = cells(self._struct.get("condIdxs", [])), self._struct.get("condNames", [])
        if trial >= len(indices):
            return ""
        if isinstance(indices[trial], str):
            return str(indices[trial]).strip()
        number = int(indices[trial])
        return dict(enumerate(texts(names), start=1)).get(number) or str(number)


def _talker_rows(names: list[str], widths: list[int]) -> tuple[list[int], int | None]:
    """The features that are talkers' envelopes, and which of those, from 1, is named as attended.

    A talker is a feature of one column or, if there is none such, a column of one feature.
    """
    words = [_words(name) for name in names]
    rows = [n for n, w in enumerate(words) if _ENVELOPE.search(w) and not _DERIVED.search(w)]
    single = [row for row in rows if widths[row] == 1]
    ignored = [row for row in single if _IGNORED.search(words[row])]
    heard = [row for row in single if _ATTENDED.search(words[row]) and row not in ignored]
    rows = sorted(heard + ignored) if heard else single or rows[:1]
    if len(heard) > 1 or sum(widths[row] for row in rows) > MAX_TALKERS:
        return [], None
    return rows, rows.index(heard[0]) + 1 if heard else None


def _words(name: str) -> str:
    """'unAttendedEnv_2' as 'un attended env 2'."""
    return " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)).lower()


def _width(cell: Any) -> int:
    return 1 if np.ndim(cell) < 2 else max(np.shape(cell)[1], 1)
