"""The whole wearable of docs/hardware.md, emulated. The tests use this too."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

from bench.rp2040.chip import Chip
from bench.rp2040.parts import Amplifier, Cable, Converters
from pyedge.device.link import requests as link
from pyedge.device.link.wearable import Wearable
from pyedge.device.virtual.ads1299_model import Ads1299Model


class Pico:
    """A Pico that has just been switched on.

    image: its firmware.uf2
    talkers: (frames, 2) int16 at 16 kHz, played over and over
    model: the ADS1299s that are fitted
    """

    def __init__(self, image: Path, talkers: np.ndarray, model: Ads1299Model) -> None:
        self.chip = Chip(image)
        self.amplifier = Amplifier(self.chip, model)
        self.converters = Converters(self.chip, talkers)
        self.chip.mcu.gpio[13].set_input_value(True)  # the button, which is not pressed
        self._cable = Cable(self.chip)

    @contextmanager
    def host(self) -> Iterator[Wearable]:
        """pyedge's own host. It lives in the chip's time, which passes far slower than ours."""
        clock = SimpleNamespace(monotonic=lambda: self.chip.nanoseconds / 1e9)
        with (
            patch.object(link, "time", clock),
            patch.object(link, "open_port", return_value=self._cable),
            Wearable("the emulated Pico") as wearable,
        ):
            yield wearable
