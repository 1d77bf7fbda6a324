"""A wearable's own settings, between the units that people use and those of its link."""

import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass

from pyedge.errors import InputError, require_choice


@dataclass(frozen=True)
class _Number:
    """In dB if it has a `full_scale`, and otherwise in seconds, which travel as milliseconds."""

    lowest: float
    highest: float
    unit: str
    full_scale: int = 0

    def code(self, name: str, given: object) -> int:
        try:
            value = float(str(given).replace("−", "-"))
        except ValueError:
            value = math.nan
        if not self.lowest <= value <= self.highest:
            raise InputError(
                f"{name} is {given!r}; give a number from {self.lowest:g} to {self.highest:g} "
                f"({self.unit})"
            )
        if self.full_scale:  # rounded down, so that a ceiling is never above the one asked for
            return int(self.full_scale * 10 ** (value / 20))
        return round(1000 * value)

    def value(self, code: int) -> float:
        if self.full_scale:
            return round(20 * math.log10(max(code, 1) / self.full_scale), 1) + 0.0
        return code / 1000


@dataclass(frozen=True)
class _Choice:
    codes: dict[str, int]

    def code(self, name: str, given: object) -> int:
        require_choice(name, str(given), self.codes)
        return self.codes[str(given)]

    def value(self, code: int) -> str:
        return {known: name for name, known in self.codes.items()}.get(code, str(code))


# In the order of `pyedge_setting` in board/app/settings.h.
SETTINGS: dict[str, _Number | _Choice] = {
    "floor": _Number(-40, 0, "dB", 2**15),
    "ramp": _Number(0.02, 10, "seconds"),
    "hold": _Number(0, 60, "seconds"),
    "ceiling": _Number(-50, 0, "dB of full scale", 2**15 - 1),
    "input": _Choice({"talkers": 0, "ears": 1}),
    "steering": _Choice({"conversation": 0, "plain": 0x10, "off": 0xFF}),
}
REPLY = struct.Struct(f"<{len(SETTINGS)}I")


def request_for(changes: Mapping[str, object]) -> bytes:
    request = b""
    for name, given in changes.items():
        require_choice("setting", name, SETTINGS)
        request += struct.pack("<BI", list(SETTINGS).index(name), SETTINGS[name].code(name, given))
    return request


def settings_in(reply: bytes) -> dict[str, float | str]:
    pairs = zip(SETTINGS.items(), REPLY.unpack_from(reply), strict=True)
    return {name: kind.value(code) for (name, kind), code in pairs}
