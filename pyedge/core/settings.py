"""The engine's settings, between the units that people use and the core's."""

import math
from dataclasses import dataclass

from pyedge.errors import InputError, require_choice


@dataclass(frozen=True)
class Number:
    """In dB if it has a `full_scale`, and otherwise in seconds, which travel as milliseconds."""

    lowest: float
    highest: float
    unit: str
    full_scale: int = 0
    is_a_limit: bool = False  # which is rounded down, so that it is never above the one asked for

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
        if self.full_scale:
            code = self.full_scale * 10 ** (value / 20)
            return int(code) if self.is_a_limit else round(code)
        return round(1000 * value)

    def value(self, code: int) -> float:
        if self.full_scale:
            return round(20 * math.log10(max(code, 1) / self.full_scale), 1) + 0.0
        return code / 1000


@dataclass(frozen=True)
class Choice:
    codes: dict[str, int]

    def code(self, name: str, given: object) -> int:
        word = ("off", "on")[given] if isinstance(given, bool) else str(given)
        require_choice(name, word, self.codes)
        return self.codes[word]

    def value(self, code: int) -> str:
        return {known: name for name, known in self.codes.items()}.get(code, str(code))


_SWITCH = Choice({"off": 0, "on": 1})
# In the order of `pyedge_engine_setting` in pyedge_engine.h.
SETTINGS: dict[str, Number | Choice] = {
    "floor": Number(-math.inf, 0, "dB", 2**15),
    "ramp": Number(0.02, 10, "seconds"),
    "hold": Number(0, 60, "seconds"),
    "ceiling": Number(-50, 0, "dB of full scale", 2**15 - 1, is_a_limit=True),
    "steering": Choice({"conversation": 0, "plain": 0x10, "off": 0xFF}),
    "guard": _SWITCH,
    "choice": Choice({"auto": 0, "1": 1, "2": 2, "3": 3, "4": 4, "off": 0xFF}),
    "calibrating": _SWITCH,
}
