"""Units of EEG as files name them."""

from pyedge.errors import InputError

_MICROVOLTS = {
    "": 1,
    "uv": 1,
    "μv": 1,
    "microvolt": 1,
    "mv": 1e3,
    "millivolt": 1e3,
    "v": 1e6,
    "volt": 1e6,
    "nv": 1e-3,
}


def microvolts_per(unit: str) -> float:
    """No unit means µV."""
    try:
        return _MICROVOLTS[unit.strip().casefold().removesuffix("s")]  # folding makes µ a Greek mu
    except KeyError:
        raise InputError(f"the unit {unit!r} is no voltage; give EEG in uV, mV or V") from None
