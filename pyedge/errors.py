"""What pyedge raises and warns of. Each message names the cause and the remedy."""

import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """A file, array or setting cannot be used."""


class DeviceError(OSError):
    """A board, amplifier or sound device cannot be reached, or refused a request."""


class DataWarning(UserWarning):
    """Something in the data was mended or left out."""


def warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)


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


def optional_import(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs the package {module.partition('.')[0]}; "
            f"install pyedge with its '{extra}' extra: pip install '.[{extra}]'"
        ) from None
