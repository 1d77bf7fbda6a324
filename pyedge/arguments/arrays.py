"""EEG, envelopes, labels and sample rates, checked and brought into one form."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyedge.errors import InputError, is_raw, require_choice, warn

MAX_RECORDED_CHANNELS = 1024
MAX_TALKERS = 4
MIN_FS, MAX_FS = 8.0, 32768.0
LEFT, RIGHT = -1, 1  # the values of `attended_side`


def as_columns(values: ArrayLike, what: str) -> np.ndarray:
    """A (samples, columns) array of float32 or float64, without a copy where it is one."""
    if is_raw(values):
        raise InputError(
            f"{what} must be an array, not an MNE Raw; take the `eeg` of "
            "pyedge.Recording.from_mne(raw)"
        )
    try:
        array = _from_pandas(values, what)
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{what} has rows of different lengths") from None
    if array.dtype.kind not in "fiub":
        raise InputError(f"{what} must hold real numbers, not {array.dtype}")
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2:
        raise InputError(f"{what} must be samples × columns, not of shape {array.shape}")
    return array if array.dtype in (np.float32, np.float64) else array.astype(np.float64)


def _from_pandas(values: Any, what: str) -> np.ndarray:
    """As `np.asarray`, which makes objects of pandas' own types of numbers and their NA."""
    array = np.asarray(values)
    if array.dtype != object or not hasattr(values, "to_numpy"):
        return array
    for name, kind in values.dtypes.items() if array.ndim == 2 else ():
        if kind.kind not in "fiub":
            raise InputError(f"{what} must hold real numbers, but its column {name!r} does not")
    with suppress(TypeError, ValueError):
        return np.asarray(values.to_numpy(float, na_value=np.nan))
    return array


def column_names(values: object) -> list[str] | None:
    """The names of a DataFrame's columns; None for an array, or for columns that are numbered."""
    names = list(getattr(values, "columns", ()))
    return names if names and all(isinstance(name, str) for name in names) else None


def as_envelopes(values: ArrayLike) -> np.ndarray:
    """As `as_columns`. A DataFrame's columns such as envelope_2 and envelope_1 go by number."""
    envelopes = as_columns(values, "envelopes")
    found = [re.fullmatch(r"(\D*)(\d+)", name) for name in column_names(values) or ()]
    numbered = [match for match in found if match]
    if len(numbered) == len(found) and len({match[1] for match in numbered}) == 1:
        return envelopes[:, np.argsort([int(match[2]) for match in numbered])]
    return envelopes


def warn_if_counted_from_zero(labels: Sequence[np.ndarray], talkers: int, source: str = "") -> None:
    """Labels that number the talkers from 0 are valid, but each then means the wrong talker."""
    counts = sum((np.bincount(part, minlength=talkers + 1)[: talkers + 1] for part in labels), 0)
    if np.ndim(counts) and talkers > 1:
        unknown, *lower, last = np.asarray(counts).tolist()
        if last == 0 and all(lower) and unknown > sum(lower) / 5:
            warn(
                f"{source}{': ' * bool(source)}the labels run from 0 to {talkers - 1}, but talkers "
                f"are numbered 1 to {talkers} and 0 means unknown. If 0 is meant as the first "
                "talker, add 1 to every label, or each will stand for the wrong talker"
            )


def checked_rate(fs: Any) -> float:
    try:
        rate = float(np.asarray(fs).item())
    except (TypeError, ValueError):
        raise InputError("fs must be one number, the sample rate in Hz") from None
    if not MIN_FS <= rate <= MAX_FS:
        raise InputError(f"fs is {rate:g}; give a sample rate of {MIN_FS:g} to {MAX_FS:g} Hz")
    return rate


def checked_eeg(values: ArrayLike) -> np.ndarray:
    eeg = as_columns(values, "eeg")
    if eeg.size == 0:
        raise InputError(f"eeg is empty (shape {eeg.shape})")
    if eeg.shape[1] > MAX_RECORDED_CHANNELS:
        remedy = "it looks transposed; pass eeg.T" if len(eeg) < eeg.shape[1] else "leave some out"
        raise InputError(
            f"eeg of shape {eeg.shape} has over {MAX_RECORDED_CHANNELS} channels "
            f"(time is axis 0): {remedy}"
        )
    return eeg


def checked_envelopes(values: ArrayLike | None, eeg: np.ndarray) -> np.ndarray:
    envelopes = np.empty((len(eeg), 0)) if values is None else as_envelopes(values)
    samples, talkers = envelopes.shape
    if samples != len(eeg) and samples == eeg.shape[1]:
        raise InputError(f"eeg of shape {eeg.shape} looks transposed (time is axis 0); pass eeg.T")
    if talkers > MAX_TALKERS and samples <= MAX_TALKERS:
        raise InputError(
            f"envelopes of shape {envelopes.shape} look transposed (time is axis 0); "
            "pass envelopes.T"
        )
    if samples != len(eeg):
        raise InputError(
            f"eeg has {len(eeg)} samples and envelopes {samples}; give both at the same rate "
            "and length"
        )
    if talkers > MAX_TALKERS:
        raise InputError(f"envelopes hold {talkers} talkers; the most is {MAX_TALKERS}")
    return envelopes


def checked_labels(values: ArrayLike, envelopes: np.ndarray) -> np.ndarray:
    labels = np.squeeze(_from_pandas(values, "attended"))
    if labels.dtype.kind not in "fiu":
        raise InputError(f"attended must hold talker numbers, not {labels.dtype}")
    if labels.ndim == 0:
        labels = np.full(len(envelopes), labels)
    if labels.shape != (len(envelopes),):
        raise InputError(
            f"attended has shape {labels.shape}; give one talker for each of the "
            f"{len(envelopes)} samples"
        )
    if labels.dtype.kind == "f":
        labels = np.where(np.isnan(labels), 0, labels)
    talkers = envelopes.shape[1] or MAX_TALKERS
    wrong = ~np.isin(labels, np.arange(talkers + 1))
    if wrong.any():
        raise InputError(
            f"attended holds {labels[wrong][0]:g}; talkers are numbered 1 to {talkers}, "
            "and 0 means unknown"
        )
    return labels.astype(np.int8, copy=False)


def checked_sides(values: ArrayLike | None, samples: int) -> np.ndarray | None:
    if values is None:
        return None
    if isinstance(values, str):
        require_choice("attended_side", values, ("left", "right"))
        values = LEFT if values == "left" else RIGHT
    sides = np.squeeze(values)
    if sides.dtype.kind == "f":
        sides = np.where(np.isnan(sides), 0, sides)
    if sides.dtype.kind not in "fiu" or not np.isin(sides, (LEFT, 0, RIGHT)).all():
        raise InputError("attended_side must hold -1 for left, 1 for right, or 0 for unknown")
    if sides.shape not in ((), (samples,)):
        problem = f"attended_side has shape {sides.shape}, and the EEG {samples} samples"
        if sides.dtype != np.int8:
            raise InputError(f"{problem}; give one side for each")
        # It was checked before: `dataclasses.replace` brought it along to EEG of another length.
        warn(f"{problem}; leaving the sides out")
        return None
    return (
        np.full(samples, sides, np.int8) if sides.ndim == 0 else sides.astype(np.int8, copy=False)
    )
