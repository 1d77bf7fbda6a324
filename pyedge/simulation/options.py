"""A simulation's options, as `--option NAME=VALUE` gives them."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pyedge.errors import InputError, require_choice

Options = TypeVar("Options")


def parse_options(kind: type[Options], given: Mapping[str, Any], whose: str) -> Options:
    """An instance of a dataclass. Each value, which may be text, takes its default's type."""
    defaults, values = vars(kind()), {}
    for name, value in given.items():
        require_choice(f"option of {whose}", name, defaults)
        try:
            values[name] = type(defaults[name])(value)
        except ValueError:
            wanted = "a whole number" if isinstance(defaults[name], int) else "a number"
            raise InputError(f"the option {name} is {value!r}; give {wanted}") from None
    return kind(**values)
