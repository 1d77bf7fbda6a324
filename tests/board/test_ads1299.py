"""The ADS1299 driver and its model, under the sanitizers, and the model from Python."""

import numpy as np
import pytest

from pyedge.device.virtual.ads1299_model import Ads1299Model, Pin
from pyedge.errors import InputError
from tests.support import ROOT, need_tools, run


def test_the_driver_keeps_the_rules_and_the_model_enforces_them(tmp_path):
    need_tools("cc")
    folders = [ROOT / path for path in ("board/drivers", "board/ports/host", "tests/core_c")]
    sources = [
        "tests/board/test_ads1299.c",
        "board/drivers/ads1299.c",
        "board/ports/host/ads1299_model.c",
    ]
    checks = ["-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    includes = [f"-I{folder}" for folder in folders]
    run("cc", *checks, *includes, *sources, "-lm", "-o", tmp_path / "test", cwd=ROOT)
    run(tmp_path / "test")


def test_an_emulator_can_drive_the_model_byte_by_byte():
    adc, now = Ads1299Model(1, warm=True), 0

    def say(*data, after=20_000):
        nonlocal now
        adc.set_pin(now := now + after, Pin.CS1, False)
        heard = bytes(adc.exchange(now := now + 4000, 4_000_000, byte) for byte in data)
        adc.set_pin(now := now + 4000, Pin.CS1, True)
        return heard

    say(0x11, 0x06, after=200_000_000)
    say(0x11)
    assert say(0x20, 0, 0)[2] == 0x3E and adc.next_ready is None
    say(0x43, 0, 0xE0, 0x45, 0, 0x60, 0x55, 0, 0x20)
    say(0x08, 0x10, after=200_000_000)
    assert (adc.next_ready - now) * 2.048e-3 == pytest.approx(32777, abs=20)  # the settling time

    now = adc.next_ready
    adc.convert(np.full(8, -187_500 / 2))
    assert say(*bytes(27))[:9] == bytes.fromhex("c00000 c00000 000000")
    assert adc.complaint() is None
    say(0x0A)
    assert "RDATAC" in adc.complaint()
    with pytest.raises(InputError, match="8 values"):
        adc.convert(np.zeros(16))
