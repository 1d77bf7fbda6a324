"""A head's responses from a SOFA file (AES69), which is HDF5."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import signal

from pyedge.errors import InputError, optional_import, warn
from pyedge.formats.readers import foreign_reader
from pyedge.safe_files import PathArg, reading

_FURTHEST_DEGREES = 7.5
_LEAD_SECONDS = 0.001  # kept before the first sound


def read_sofa(path: PathArg, angles: Sequence[float], rate: int) -> list[np.ndarray]:
    """(taps, 2) to the left and right ear, from the direction nearest each angle to the right."""
    h5py = optional_import("h5py", "files", "reading SOFA files")
    with reading(path) as file:
        with foreign_reader(file, "SOFA"), h5py.File(file) as sofa:
            responses, own_rate = (
                sofa["Data.IR"][:],
                round(float(np.ravel(sofa["Data.SamplingRate"])[0])),
            )
            if responses.ndim != 3 or responses.shape[1] != 2 or not np.isfinite(responses).all():
                raise InputError("it holds no responses of two ears; give an HRIR or BRIR file")
            delays = np.broadcast_to(sofa.get("Data.Delay", 0), responses.shape[:2])
            directions = np.broadcast_to(_directions(sofa), (len(responses), 3))

        energy = (responses**2).sum(axis=2)
        if directions[:, 1] @ ((energy[:, 0] - energy[:, 1]) / (energy.sum(axis=1) + 1e-300)) < 0:
            warn(f"{path}: its angles run clockwise, against the standard; going by its ears")
            directions = directions * [1, -1, 1]

        chosen = []
        for angle in angles:
            cosines = directions @ [np.cos(np.radians(angle)), -np.sin(np.radians(angle)), 0]
            nearest = int(cosines.argmax())
            if (off := np.degrees(np.arccos(min(cosines[nearest], 1)))) > _FURTHEST_DEGREES:
                raise InputError(
                    f"its nearest direction is {off:.0f}° from {angle:g}°; choose another"
                )
            waits = np.rint(delays[nearest]).astype(int)
            ears = zip(responses[nearest], waits, strict=True)
            chosen.append(np.column_stack([np.pad(h, (n, waits.max() - n)) for h, n in ears]))

    # The way from the loudspeaker would make the sound later than its envelope.
    onset = min(int((np.abs(h).max(axis=1) > 0.1 * np.abs(h).max()).argmax()) for h in chosen)
    start = max(onset - round(_LEAD_SECONDS * own_rate), 0)
    return [signal.resample_poly(ears[start:], rate, own_rate) for ears in chosen]


def _directions(sofa: Any) -> np.ndarray:
    """(directions, 3) unit vectors forward, left and up from the head, which may be what turned."""
    source = _cartesian(sofa["SourcePosition"])
    if "ListenerPosition" in sofa:
        source = source - _cartesian(sofa["ListenerPosition"])
    view = _cartesian(sofa["ListenerView"]) if "ListenerView" in sofa else np.eye(3)[:1]
    level = (source[:, 0] + 1j * source[:, 1]) * np.exp(-1j * np.arctan2(view[:, 1], view[:, 0]))
    turned = np.column_stack([level.real, level.imag, np.broadcast_to(source[:, 2], level.shape)])
    return np.asarray(turned / np.linalg.norm(turned, axis=1, keepdims=True))


def _cartesian(variable: Any) -> np.ndarray:
    values = np.reshape(variable, (-1, 3))
    if "spherical" not in str(variable.attrs.get("Type", "")):
        return values
    azimuth, elevation = np.radians(values[:, :2].T)
    level = np.cos(elevation) * np.array([np.cos(azimuth), np.sin(azimuth)])
    return np.asarray(np.column_stack([*level, np.sin(elevation)]) * values[:, 2:])
