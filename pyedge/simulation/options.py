"""A simulation's options, as `--option NAME=VALUE` gives them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from pyedge.errors import InputError, require_choice

Options = TypeVar("Options")


@dataclass(frozen=True, kw_only=True)
class ListenerOptions:
    """Those of any simulated listener who is heard live.

    strength, seed, listener, mains: as in `pyedge.simulate`
    drift: how much faster than nominal the EEG's clock runs; 0.01 is 1 %
    """

    strength: float = 1.0
    seed: int = 0
    listener: int = 0
    mains: float = 50.0
    drift: float = 0.0013

    def __post_init__(self) -> None:
        self.require("strength", 0 <= self.strength < 1e6, "0 or more")
        self.require("seed", self.seed >= 0, "0 or more")
        self.require("listener", self.listener >= 0, "0 or more")
        self.require("mains", 0 <= self.mains <= 100, "its frequency in Hz, or 0 for none")
        self.require("drift", abs(self.drift) <= 0.03, "a share within ±0.03")

    def require(self, name: str, is_sound: bool, wanted: str) -> None:
        if not is_sound:
            raise InputError(f"the option {name} is {getattr(self, name):g}; give {wanted}")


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
