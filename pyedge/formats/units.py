"""Units of EEG as files name them."""

import re

from pyedge.errors import InputError

_MICROVOLTS = {"": 1, "v": 1e6} | {
    f"{prefix}v": factor
    for prefixes, factor in ((("u", "μ", "micro"), 1), (("m", "milli"), 1e3), (("n", "nano"), 1e-3))
    for prefix in prefixes
}


def is_voltage(unit: str) -> bool:
    """No unit means µV."""
    return _plain(unit) in _MICROVOLTS


def microvolts_per(unit: str) -> float:
    if not is_voltage(unit):
        raise InputError(
            f"the unit {unit!r} is no voltage; give EEG in uV, mV or V, or name it with "
            "--channels and make it µV with --scale"
        )
    return _MICROVOLTS[_plain(unit)]


def _plain(unit: str) -> str:
    folded = "".join(unit.casefold().split())  # which makes µ a Greek mu
    return re.sub("volts?$", "v", folded)
