"""What pyedge raises and warns of. Each message names the cause and the remedy."""

import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from os import PathLike
from types import ModuleType


class InputError(ValueError):
    """A file, array or setting cannot be used. The message names the cause and the remedy.

    Examples
    --------
    >>> pyedge.load("missing.npz")
    Traceback (most recent call last):
        ...
    pyedge.errors.InputError: missing.npz: no such file...
    """


class DeviceError(OSError):
    """A board, amplifier or sound device cannot be reached, or refused a request.

    Examples
    --------
    >>> from pyedge.device.virtual.board import virtual_board
    >>> with virtual_board() as port:  # a blank board, to which nothing was flashed
    ...     pyedge.Device(port, model)
    Traceback (most recent call last):
        ...
    pyedge.errors.DeviceError: ...: the board holds no parameters...
    """


class DataWarning(UserWarning):
    """Something in the data was mended or left out, and the work went on.

    Examples
    --------
    Make such warnings errors, where nothing may be mended:

    >>> import warnings
    >>> eeg = recording.eeg.copy()
    >>> eeg[1000:1100] = np.nan
    >>> with warnings.catch_warnings(action="error", category=pyedge.DataWarning):
    ...     pyedge.Decoder(model).push(eeg, recording.envelopes)
    Traceback (most recent call last):
        ...
    pyedge.errors.DataWarning: ...NaN...
    """


def warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)


def listed(items: Sequence[str], most: int = 8, between: str = ", ") -> str:
    """The first few items for a message, and how many more there are."""
    return between.join(items[:most]) + f" and {len(items) - most} more" * (len(items) > most)


@contextmanager
def blaming(source: object) -> Iterator[None]:
    """Put the name of a file in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        if not str(source) or str(error).startswith(str(source)):
            raise
        raise InputError(f"{source}: {error}") from None


def require_choice(what: str, value: object, choices: Collection[str]) -> None:
    if value not in tuple(choices):
        raise InputError(f"unknown {what} {value!r}; choose from {', '.join(choices)}")


def require_format(kind: str, version: float, newest: int) -> None:
    if version > newest:
        raise InputError(f"it is in {kind} format {version:g}, newer than {newest}; upgrade pyedge")


def require_opened(value: object, kind: str) -> None:
    """Refuse what is often given by mistake where a "Recording" or a "Model" belongs: a path, an
    MNE Raw, an array or the other of the two, alone or in a list."""
    for item in value if isinstance(value, list | tuple) else [value]:
        if isinstance(item, str | PathLike):
            call = "pyedge.Model.load" if kind == "Model" else "pyedge.load"
            raise InputError(f"a {kind} is wanted, not a path; open it with {call}({str(item)!r})")
        if {kind, type(item).__name__} == {"Model", "Recording"}:
            raise InputError(
                f"a {kind} is wanted, not a {type(item).__name__}; pyedge.train and "
                "pyedge.evaluate take recordings, and pyedge.decode takes the model first"
            )
        if kind == "Recording" and (is_raw(item) or is_epochs(item)):
            given = "an MNE Raw" if is_raw(item) else "MNE Epochs"
            raise InputError(
                f"a Recording is wanted, not {given}; make one with "
                "pyedge.Recording.from_mne(raw, envelopes, attended)"
            )
        if kind == "Recording" and hasattr(item, "shape"):
            raise InputError(
                "a Recording is wanted, not an array or a table; make one with "
                "pyedge.Recording(eeg, fs, envelopes, attended)"
            )


def require_one_recording(value: object) -> None:
    require_opened(value, "Recording")
    if isinstance(value, list | tuple):
        raise InputError("one Recording is wanted, not a list; take the recordings one at a time")


def is_raw(value: object) -> bool:
    """Whether this is an `mne.io.Raw`, without importing MNE to ask."""
    return any(kind.__name__ == "BaseRaw" for kind in type(value).__mro__)


def is_epochs(value: object) -> bool:
    return any(kind.__name__ == "BaseEpochs" for kind in type(value).__mro__)


def optional_import(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs the package {module.partition('.')[0]}; "
            f"install pyedge with its '{extra}' extra: pip install '.[{extra}]'"
        ) from None


def require_one_sound(audio: object, ears: object) -> None:
    if audio and ears:
        raise InputError("give either --audio or --ears, not both")
