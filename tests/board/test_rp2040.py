"""The Pico's real image in rp2040py, with models of the parts on its pins. All of it emulated.

A second of the chip's time takes about ten of ours, so each test does several things in one run.
"""

import re
import shutil
import struct
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import pyedge
from bench.targets import build
from pyedge.core.native import native
from pyedge.core.separator import Separator
from pyedge.device.virtual.ads1299_model import CLOCK_HERTZ, Ads1299Model
from pyedge.recording import MICROVOLTS_PER_COUNT
from pyedge.simulation.wearer import Wearer, WearerOptions
from tests.board.wearables import as_if_from_the_device
from tests.support import ROOT, data, need, need_tools, run

pytestmark = pytest.mark.slow

DELAY = 96  # frames, from the ADC's wire to the DAC's
WARM = "-DPYEDGE_POWER_UP_MS=0"  # which saves each test half a minute
STORE, SLOT_BYTES = 0x1E0000, 0x10000
HISS = np.random.default_rng(0).integers(-8000, 8000, (16000, 2)).astype(np.int16)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Built where nothing can be found but CMake, make and the cross compiler."""
    need_tools("arm-none-eabi-gcc", "make")
    tools, folder = tmp_path_factory.mktemp("tools"), tmp_path_factory.mktemp("rp2040")
    for tool in Path(shutil.which("arm-none-eabi-gcc")).parent.glob("arm-none-eabi-*"):
        (tools / tool.name).symlink_to(tool)
    (tools / "make").symlink_to(shutil.which("make"))
    # The cmake on the PATH may be pip's launcher, which is written in Python.
    (tools / "where.cmake").write_text('message(STATUS "${CMAKE_COMMAND}")')
    cmake = run("cmake", "-P", tools / "where.cmake").removeprefix("-- ").strip()
    options = ["-S", ROOT / "board", "-B", folder, "--toolchain", "toolchains/rp2040.cmake", WARM]
    run(cmake, *options, env={"PATH": str(tools)})
    run(cmake, "--build", folder, env={"PATH": str(tools)})
    return folder


@pytest.fixture
def switch_on(folder):
    need(find_spec("rp2040py"), "rp2040py is not installed (see docs/testing.md)")
    from bench.rp2040.pico import Pico

    def switch_on(talkers=HISS, adc=None, image=folder / "firmware.uf2"):
        return Pico(image, talkers, adc or Ads1299Model(warm=True))

    return switch_on


def assert_passes_through(pico, start, end=None):
    """Both ears get both talkers at one gain, to the last bit or two, with not a sample missing."""
    heard = pico.converters.heard[start:end]
    both = HISS[(start - DELAY + np.arange(len(heard))) % len(HISS)].sum(axis=1, dtype=float)
    gain = heard[:, 0] @ both / (both @ both)
    assert len(heard) > 300 and np.array_equal(heard[:, 0], heard[:, 1])
    assert 0.5 < gain <= 1 and np.abs(heard[:, 0] - gain * both).max() < 2


def test_the_uf2_file_holds_the_image_for_an_rp2040(folder):
    image, uf2 = ((folder / f"firmware.{kind}").read_bytes() for kind in ("bin", "uf2"))
    blocks = list(struct.iter_unpack("<4s7I256s220xI", uf2))
    assert b"".join(block[8] for block in blocks) == image
    for n, block in enumerate(blocks):
        header = (0x9E5D5157, 0x2000, 0x10000000 + 256 * n, 256, n, len(blocks), 0xE48BFF56)
        assert (block[0], block[1:8], block[9]) == (b"UF2\n", header, 0x0AB16F30)


def test_all_code_runs_from_ram_and_none_is_floating_point(folder):
    symbols = run("arm-none-eabi-nm", folder / "firmware.elf")
    assert re.findall(r"^1\w{7} \w (\S+)", symbols, re.M) == ["BOOT"]
    assert not re.search(r"__aeabi_(c?[fd]|u?[il]2[fd])|malloc", symbols)


def test_the_rom_checks_the_boot_stage(switch_on):
    whole, spoilt = switch_on(), switch_on()
    spoilt.chip.mcu.flash[200] ^= 1  # in its padding
    for pico in (whole, spoilt):
        pico.chip.run(0.2)
    assert whole.chip.hertz == 61_440_000 and spoilt.chip.mcu.core.pc < 0x4000


@pytest.mark.parametrize(
    ("address", "value", "complaint"),
    [
        (0x40034030, 0x301, "in reset"),
        (0x4000803C, 1, "not running"),
        (0x40008030, 2, "not running"),
    ],
    ids=["a UART in reset", "a PLL that is off", "a crystal that is off"],
)
def test_the_emulated_chip_is_as_strict_as_silicon(address, value, complaint, switch_on):
    pico = switch_on()
    pico.chip.mcu.write_uint32(address, value)
    with pytest.raises(RuntimeError, match=complaint):
        pico.chip.run(0.001)


def test_real_eeg_gives_the_hosts_bits(switch_on):
    slow = pyedge.load(data("near-ear/*01.npz")[0])
    eeg, envelopes = (signal.resample_poly(x, 125, 32) for x in (slow.eeg, slow.envelopes))
    labels = slow.attended[np.arange(len(eeg)) * 32 // 125]
    model = as_if_from_the_device(pyedge.train(pyedge.Recording(eeg, 250, envelopes, labels)))
    # The recording has no sound, so noise is given its envelopes.
    loudness = envelopes[:2000] - envelopes[:2000].min(axis=0)
    loudness = (loudness / loudness.max(axis=0)).repeat(64, axis=0)
    talkers = (np.random.default_rng(1).uniform(-15000, 15000, loudness.shape) * loudness).round()

    pico = switch_on(talkers.astype(np.int16), Ads1299Model(2, CLOCK_HERTZ * 1.005, warm=True))
    with pico.host() as host:
        host.flash(model)
        host.set(steering="plain")
        host.start()
        pico.amplifier.microvolts, began = iter(eeg).__next__, len(pico.converters.heard)
        parts = []
        for _ in range(9):
            pico.chip.run(0.48)
            while (rows := host.rows()).waiting:
                parts.append(rows)
            parts.append(rows)
        results, sensors, counters = host.results(), host.sensors(), host.counters()

    rows = np.concatenate([part.values for part in parts])
    assert not any(part.losses.any() for part in parts)
    assert np.abs(rows[:, :16] - eeg[: len(rows)] / MICROVOLTS_PER_COUNT).max() <= 0.51
    assert len(results) == 4 and not results["flags"].any()
    assert results.tobytes() == native.Decoder(model.block).push(rows)

    # Each talker's envelope is its own, and on time. The first row comes four periods after START.
    moments = began + (np.arange(len(rows)) + 3.5) * 64 / 1.005
    match = np.corrcoef(rows[:, 16:].T, loudness[moments.astype(int)].T)[:2, 2:]
    assert match.diagonal().min() > 0.9 and np.abs(match[[0, 1], [1, 0]]).max() < 0.5
    assert sensors.steering and sensors.measured_fs == pytest.approx(251.25, abs=0.05)
    assert pico.converters.hertz == pytest.approx(16000, rel=1e-4)
    assert counters["stack_bytes"] < 2048


def test_the_ears_give_the_hosts_sound_and_results(switch_on, model, recording, tmp_path):
    room = WearerOptions(input="ears", seed=2)  # in which both talkers are heard from the start
    ears = Wearer(room, 16000, 250).sound(8 * 16000) // 10  # as real ones
    image = build("rp2040", tmp_path, "-DPYEDGE_EARS=ON", WARM) / "firmware.uf2"
    pico, model = switch_on(ears, image=image), as_if_from_the_device(model)
    with pico.host() as host:
        host.flash(model)
        assert host.set(steering="plain")["ceiling"] == 100 - 120  # in dB SPL, less full scale's
        host.start()
        pico.amplifier.microvolts, parts = iter(recording.eeg).__next__, []
        unsteered = len(pico.converters.heard)
        for _ in range(5):
            pico.chip.run(0.48)
            while (rows := host.rows()).waiting:
                parts.append(rows)
            parts.append(rows)
        results, gains, stack = host.results(), host.sensors().gains, host.counters()["stack_bytes"]

    rows, heard = np.concatenate([part.values for part in parts]), pico.converters.heard
    assert not any(part.losses.any() for part in parts) and stack < 3072
    assert results.tobytes() == native.Decoder(model.block).push(rows) != b""
    assert np.array_equal(heard[DELAY:unsteered], ears[: unsteered - DELAY])

    # The gains rest between results, and the sound is then the host's to the last bit.
    steady = np.tile(np.rint(np.array(gains) * 2**15).astype(np.uint16), (len(ears) // 32, 1))
    hosts = Separator().push(ears, steady)
    same = (heard[DELAY - 32 :] == hosts.stereo[: len(heard) - DELAY + 32]).all(axis=1)
    assert gains[0] != gains[1] and same[-800:].all()
    assert not np.array_equal(heard[-800:], ears[len(heard) - DELAY - 800 :][:800])


def test_from_cold_the_sound_the_link_and_the_controls_work_before_the_eeg(switch_on, tmp_path):
    pico = switch_on(adc=Ads1299Model(), image=build("rp2040", tmp_path) / "firmware.uf2")
    button = pico.chip.mcu.gpio[13]
    with pico.host() as host:
        assert host.sensors().powering_up
        pico.chip.run(0.05)
        assert_passes_through(pico, DELAY + 32)
        assert host.set(ceiling=-20)["ceiling"] == -20
        for level in False, True:
            button.set_input_value(level)
            pico.chip.run(0.04)
        assert host.sensors().choice == "1"
        pico.chip.restart_processor()
        pico.chip.run(0.2)
        assert host.set()["ceiling"] == -20 and host.sensors().choice == "auto"
        pico.chip.run(3.5)
        assert host.sensors().rows > 0 and pico.chip.watchdog_restarts == 0
    assert 3000 < np.abs(pico.converters.heard[-8000:]).max() <= 3276


def test_the_sound_never_stops_while_rot_is_mended_and_rolled_back(switch_on, model, calibration):
    first = as_if_from_the_device(model)
    second = as_if_from_the_device(pyedge.train(calibration, preset="tuned"))
    pico = switch_on()
    flash = pico.chip.mcu.flash

    def rot():
        flash[bytes(flash[STORE : STORE + 2 * SLOT_BYTES]).index(second.block) + STORE + 99] ^= 4

    with pico.host() as host:
        host.stop()  # so that nothing moves the gains
        assert host.flash(first) and host.flash(second)
        rot()
        assert host.flash(second) and host.self_test()
        rot()
        before = pico.chip.nanoseconds
        assert host.roll_back().holds(first.block)
        assert pico.chip.nanoseconds - before > 45e6  # so the erase took its time
        host.cue(2)
        assert [pico.chip.mcu.gpio[n].output_value for n in (14, 15)] == [False, True]
    assert_passes_through(pico, DELAY + 32)


def test_a_hang_is_silent_and_the_watchdog_ends_it(switch_on):
    pico = switch_on()
    chip, core = pico.chip, pico.chip.mcu.core
    chip.run_until(lambda: pico.amplifier.model.next_ready, 1)
    chip.run_until(lambda: core.ipsr == 0, 0.1)

    # The main loop is sent to sleep for ever, at first with its interrupts switched off.
    chip.mcu.write_uint32(0x20040000, 0xE7FDBF30)
    enabled, core.enabled_interrupts = core.enabled_interrupts, 0
    core.pc, core.pm, hung_at = 0x20040000, False, chip.nanoseconds
    chip.run(0.05)
    assert not pico.converters.heard[-600:].any()
    core.enabled_interrupts = enabled
    chip.run(0.05)
    assert_passes_through(pico, len(pico.converters.heard) - 600)

    chip.run_until(lambda: chip.watchdog_restarts, 2.1)
    assert (chip.nanoseconds - hung_at) / 1e9 == pytest.approx(2, abs=0.02)
    chip.run(0.1)
    assert pico.converters.heard[-600:].std() > 3000


def test_it_starts_again_after_a_fault_that_left_all_running(switch_on):
    pico = switch_on()
    pico.chip.run_until(lambda: pico.amplifier.model.next_ready, 1)
    pico.chip.run(0.05)
    pico.chip.restart_processor()
    pico.chip.run(0.75)
    with pico.host() as host:
        sensors = host.sensors()
    assert 0 < sensors.rows < 90 and sensors.rows_lost == 0 and pico.chip.watchdog_restarts == 0
    assert pico.converters.heard[-600:].std() > 3500


def test_one_chip_needs_its_own_build_and_is_named_otherwise(switch_on, tmp_path):
    pico = switch_on(adc=Ads1299Model(1, warm=True))
    with pico.host() as host:
        assert host.sensors().fault == 3  # the second ADS1299 does not answer
    assert_passes_through(pico, DELAY + 32)

    image = build("rp2040", tmp_path, "-DPYEDGE_ADS1299_CHIPS=1", WARM) / "firmware.uf2"
    pico = switch_on(adc=Ads1299Model(1, warm=True), image=image)
    with pico.host() as host:
        host.identify()
        pico.chip.run(0.05)
        sensors = host.sensors()
    assert (sensors.channels, sensors.fault, sensors.rows_lost) == (8, 0, 0) and sensors.rows > 5
