"""The register-level model of one or two ADS1299s, for an emulator to put on its SPI."""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from pyedge.device.virtual.host_library import ffi, library
from pyedge.errors import InputError

CLOCK_HERTZ = 2_048_000
CHANNELS = 8  # per chip
_NEVER = 2**64 - 1


class Pin(IntEnum):
    CS1 = 0
    CS2 = 1
    RESET = 2


class Ads1299Model:
    """The chips as board/drivers/ads1299.h wires them. Times are nanoseconds since power-on.

    chips: how many are fitted, from 0 to 2
    clock_hertz: the true rate of their oscillator
    warm: whether their supply has long been on. From cold, a reset must wait 2.4 s for VCAP1.
    """

    def __init__(
        self, chips: int = 2, clock_hertz: float = CLOCK_HERTZ, warm: bool = False
    ) -> None:
        if chips not in (0, 1, 2) or not clock_hertz > 0:
            raise InputError(f"there is no model of {chips} chips at {clock_hertz:g} Hz")
        self.chips, self._c = chips, library()
        self.pointer = ffi.gc(
            self._c.pyedge_ads1299_model_new(chips, clock_hertz), self._c.pyedge_ads1299_model_free
        )
        self.warm = warm
        if warm:
            self._c.pyedge_ads1299_model_precharge(self.pointer)

    def set_pin(self, now: int, pin: Pin, high: bool) -> None:
        self._c.pyedge_ads1299_model_set_pin(self.pointer, now, pin, bool(high))

    def exchange(self, now: int, sclk_hertz: int, byte: int) -> int:
        """The byte on DOUT, for a byte on DIN whose last edge is at `now`."""
        return int(self._c.pyedge_ads1299_model_exchange(self.pointer, now, sclk_hertz, byte))

    @property
    def next_ready(self) -> int | None:
        """When DRDY next falls, or None if the chips are not converting."""
        moment = self._c.pyedge_ads1299_model_next_ready(self.pointer)
        return None if moment == _NEVER else int(moment)

    def convert(self, microvolts: ArrayLike) -> None:
        """Make the conversion that is due then, of (8 × chips,) µV. NaN is a loose electrode."""
        values = np.ascontiguousarray(microvolts, np.float64)
        if values.shape != (CHANNELS * self.chips,):
            raise InputError(f"{self.chips} chips take {CHANNELS * self.chips} values a sample")
        padded = np.resize(values, 2 * CHANNELS)
        self._c.pyedge_ads1299_model_convert(self.pointer, ffi.from_buffer("double[]", padded))

    def brown_out(self, now: int, chip: int) -> None:
        """Dip the supply of a chip, counted from 0, so that it starts again from nothing."""
        self._c.pyedge_ads1299_model_brown_out(self.pointer, now, chip)

    def slip(self, chip: int, samples: int = 1) -> None:
        """Send the next samples one bit out of step, which spoils their status words."""
        self._c.pyedge_ads1299_model_slip(self.pointer, chip, samples)

    def loosen(self, reference: bool = False, electrodes: int = 0) -> None:
        """Take the reference off, and make these electrodes (a bit each) report that they are."""
        self._c.pyedge_ads1299_model_loosen(self.pointer, reference, electrodes)

    def stands_by(self, chip: int) -> bool:
        return bool(self._c.pyedge_ads1299_model_stands_by(self.pointer, chip))

    def register(self, chip: int, address: int) -> int:
        return int(self._c.pyedge_ads1299_model_register(self.pointer, chip, address))

    def complaint(self) -> str | None:
        """The first rule of the data sheet that was broken since the last call."""
        text = self._c.pyedge_ads1299_model_complaint(self.pointer)
        return ffi.string(text).decode() if text else None
