"""What the user has said about a file, for whichever reader takes it."""

from collections.abc import Sequence
from dataclasses import dataclass

from pyedge.arguments.arrays import checked_rate
from pyedge.errors import InputError


@dataclass(frozen=True)
class Options:
    """The arguments of `pyedge.load`, which describes them."""

    fs: float | None = None
    trial: int | None = None
    stream: str | int | None = None
    offset: float = 0.0
    channels: Sequence[str | int] | None = None
    keep: Sequence[str] = ()
    scale: float = 1.0

    def __post_init__(self) -> None:
        if self.fs is not None:
            checked_rate(self.fs)
        require_scale(self.scale)
        if not abs(self.offset) < 1e9:
            raise InputError(f"the offset is {self.offset:g}; give a number of seconds")


def require_scale(scale: float) -> None:
    if not 1e-30 < abs(scale) < 1e30:
        raise InputError(f"the scale is {scale:g}; give a factor, such as 1e6 for volts")
