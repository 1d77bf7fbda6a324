"""The same bits from every processor, and the firmware on each. All of it emulated."""

import re
import struct
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

import pyedge
from bench.emulator import Emulator
from bench.targets import (
    TARGETS,
    build,
    decoding_job,
    run_job,
    separating_job,
    sound_job,
    specialised_to,
)
from pyedge.core.batch import block_of, decode_with
from pyedge.core.decoder import RESULT
from pyedge.core.native import native
from pyedge.core.separator import Separator
from pyedge.simulation.listener import amplify
from pyedge.simulation.speech import babble
from pyedge.simulation.wearer import Wearer, WearerOptions
from pyedge.verification.sound import sweeping_gains
from tests.board.rigs import busy_share
from tests.board.shapes import SHAPES, shaped
from tests.support import data, need, need_tools, run

BOARDS = ["m0", "m3", "m4", "m55", "rv32"]
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::pyedge.DataWarning")]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    @cache
    def folder(target, portable=False):
        need_tools(*TARGETS[target].tools)
        return build(target, tmp_path_factory.mktemp(target), f"-DPYEDGE_PORTABLE={portable}")

    return folder


@pytest.fixture(scope="module")
def real():
    """Real near-ear EEG as recorded, and as a Cyton at 250 Hz would give it with two faults."""
    slow = pyedge.load(data("near-ear/*01.npz")[0])
    eeg, envelopes = (signal.resample_poly(x, 125, 32) for x in (slow.eeg, slow.envelopes))
    eeg = amplify(eeg, 250, 50, np.random.default_rng(0))
    eeg[3000:6000, 5], eeg[7000:7100] = 187_500, -187_500
    return slow, pyedge.Recording(
        eeg, 250, envelopes, slow.attended[np.arange(len(eeg)) * 32 // 125]
    )


@pytest.fixture(scope="module")
def jobs(real):
    """(block, rows, rows per push), between them taking every path through the kernels."""
    slow, fast = real
    odd = pyedge.simulate(20, fs=200, channels=21, talkers=3, strength=9, switch_every=5)
    wide = pyedge.simulate(20, channels=33, talkers=4, strength=9, switch_every=4)
    paused = replace(odd, envelopes=odd.envelopes.copy())
    paused.envelopes[600:2400, 1] = 0
    cases = [
        (slow, {}, 2),
        (fast, {}, 8),
        (fast.crop(0, 60), {"preset": "tuned"}, 13),
        (fast.crop(0, 60), {"method": "cca", "channels": range(1, 8)}, 16),
        (odd, {"method": "cca", "components": 2}, 5),
        (wide, {}, 8),
        (fast.crop(0, 60), {"preset": "auditory"}, 8),
        (paused, {"preset": "auditory", "method": "cca", "components": 2}, 3),
    ]
    models = [pyedge.train(recording, **settings) for recording, settings, _ in cases]
    jobs = [(m.block, block_of(m, c[0]).rows, c[2]) for m, c in zip(models, cases, strict=True)]
    rng = np.random.default_rng(1)
    for bits in (11, 14, 23, 31):  # from now and then clipping, to far outside the contract
        noise = rng.integers(-(2**bits), 2**bits, (1200, 18), np.int32)
        jobs += [(models[1].block, noise, 8), (models[-2].block, noise, 8)]
    return jobs


@pytest.mark.parametrize("portable", [False, True], ids=["tuned", "portable"])
@pytest.mark.parametrize("target", BOARDS)
def test_every_processor_gives_the_hosts_bits(target, portable, built, jobs, tmp_path):
    for block, rows, per_push in jobs:
        job = decoding_job(block, rows, per_push)
        output = run_job(target, built(target, portable) / "runner.elf", job, tmp_path)
        assert output[:-4] == native.Decoder(block).push(rows) != b""


def check_every_way_of_pushing(target, program, name, folder):
    block, factor, rows, results = shaped(name)
    for per_push, gather in ((factor, True), (1, True), (factor + 1, True), (3, False)):
        job = decoding_job(block, rows, per_push, gather)
        assert run_job(target, program, job, folder)[:-4] == results


@pytest.mark.parametrize("target", BOARDS)
def test_whole_gathered_and_partial_frames_give_the_same_bits(target, built, tmp_path):
    for name in SHAPES:
        check_every_way_of_pushing(target, built(target) / "runner.elf", name, tmp_path)


@pytest.mark.parametrize(
    ("target", "name"),
    [*((target, name) for target in ("m0", "m4") for name in SHAPES), ("m55", "ear")],
)
def test_a_specialised_core_gives_the_same_bits(target, name, tmp_path):
    need_tools(*TARGETS[target].tools)
    folder = build(target, tmp_path, *specialised_to(shaped(name)[0]), only="runner")
    check_every_way_of_pushing(target, folder / "runner.elf", name, tmp_path)


@pytest.fixture(scope="module")
def sound():
    """A job for the audio stages, and the host's output."""
    rng = np.random.default_rng(0)
    pairs = np.column_stack([65000 * babble(1, 16000, pitch, rng) for pitch in (110, 200)]).astype(
        np.int16
    )
    envelope, gain, expected = native.Envelope(16000, 250_000), native.Gain(2, 8192, 8000), b""
    gain.steer(np.array([30000, 2768], np.uint16))
    for part in np.split(pairs, 250):
        expected += envelope.push(part[:, 0].copy()).tobytes() + gain.mix(part)[0].tobytes()
    return sound_job(pairs, 16000, 250), expected


@pytest.mark.parametrize("target", BOARDS)
def test_the_audio_stages_give_the_hosts_bits(target, built, sound, tmp_path):
    assert run_job(target, built(target) / "runner.elf", sound[0], tmp_path) == sound[1]


@pytest.fixture(scope="module")
def ears():
    """A job for `separate`: a room, a machine in it, close microphones, the wearer, and more."""
    room, close = (
        Wearer(WearerOptions(input=kind, seed=2), 16000, 250).sound(32000)
        for kind in ("ears", "talkers")
    )
    wild = np.random.default_rng(0).choice([-32768, 32767], (3200, 2))
    hiss = np.random.default_rng(1).normal(0, room.std() / 2, len(room))
    parts = [
        room + np.c_[hiss, np.roll(hiss, 11)],
        close + close[:, ::-1] // 3,
        close[:6400, [0, 0]] * 2,
        wild,
        room[:3200] // 500,
    ]
    pairs = np.vstack(parts).astype(np.int16)
    scenes = Separator().push(pairs).scenes
    assert scenes["third_q7"].any() and scenes["depth_q7"].any()
    return separating_job(pairs, sweeping_gains(len(pairs) // 32))


@pytest.fixture(scope="module")
def conversation():
    """A job for the engine: a loud overlap, a turn, another overlap, and a tone that clips."""
    pairs = Wearer(WearerOptions(), 16000, 250).sound(96000) * 2.0
    pairs[20000:48000, 0], pairs[70000:, 1] = 0, 40000 * np.sin(np.arange(26000))
    engine, rng = native.Engine("talkers", 2, 16000, 32, 0, 0, None), np.random.default_rng(0)
    job, expected = struct.pack("<4I", 4, 0, 1500, 16000), b""
    for number, piece in enumerate(np.split(pairs.clip(-32768, 32767).astype(np.int16), 1500)):
        result = np.zeros(1, RESULT)
        result["index"], result["talker"] = number, number % 50 == 49
        result["evidence_q16"][0, :2] = rng.normal(0, 2**16, 2)
        job += piece.tobytes() + result.tobytes()
        expected += engine.audio(piece, np.zeros(2, np.uint8), None)[0].tobytes()
        expected += engine.evidence(result.tobytes(), None) if result["talker"] else b""
    return job, expected


@pytest.mark.parametrize("portable", [False, True], ids=["tuned", "portable"])
@pytest.mark.parametrize("target", BOARDS)
def test_separate_and_steer_give_the_hosts_bits(
    target, portable, built, ears, conversation, tmp_path
):
    for job, expected in ears, conversation:
        assert run_job(target, built(target, portable) / "runner.elf", job, tmp_path) == expected


@pytest.mark.parametrize("portable", [False, True], ids=["tuned", "portable"])
def test_a_16_bit_int_gives_the_hosts_bits(portable, jobs, sound, ears, conversation, tmp_path):
    need_tools("cmake", "ninja", "avr-gcc", "cc")
    need(Path("/usr/include/simavr").exists(), "libsimavr-dev is not installed")
    runner = build("avr", tmp_path, f"-DPYEDGE_PORTABLE={portable}") / "runner.elf"
    run(
        "cc",
        Path(__file__).with_name("simavr_host.c"),
        "-lsimavr",
        "-lelf",
        "-o",
        tmp_path / "host",
    )

    cases = [sound, ears, conversation]
    for block, rows, per_push in jobs:
        if rows.shape[1] <= 24:  # what the runner has room for
            part = rows[:4000]
            cases.append((decoding_job(block, part, per_push), native.Decoder(block).push(part)))
    for job, expected in cases:
        (tmp_path / "job.bin").write_bytes(job)
        run(tmp_path / "host", runner, "job.bin", "output.bin", cwd=tmp_path)
        assert (tmp_path / "output.bin").read_bytes()[: len(expected)] == expected != b""


@pytest.mark.parametrize("target", BOARDS)
def test_the_firmware_flashes_decodes_and_sleeps(target, built, real, model):
    near_ear, part = pyedge.train(real[0]), real[0].crop(0, 15)
    with Emulator(target, built(target) / "firmware.elf") as emulator:
        with pyedge.Board(emulator.port) as board:
            assert board.identify().active_size == 0
            assert board.flash(near_ear.block) and board.flash(model.block)
            assert board.self_test()
            emulator.ask("system_reset")
            assert board.read_block() == model.block
            assert board.roll_back().holds(near_ear.block)
        with pyedge.Device(emulator.port, near_ear) as device:
            assert decode_with(device, part).same_bits(pyedge.decode(near_ear, part))
            counters = device.counters()
        assert counters["windows"] == 14 and counters["longest_push_ticks"] > 0
        assert busy_share(emulator.process) < 0.2


def test_the_m0_firmware_fits_and_has_no_floating_point(built, model, recording):
    program = built("m0") / "firmware.elf"
    text, initialised, zeroed = map(int, run("arm-none-eabi-size", program).split()[6:9])
    sections = run("arm-none-eabi-size", "-A", program)
    stack = int(re.search(r"\.stack +(\d+)", sections)[1])
    with Emulator("m0", program) as emulator:
        with pyedge.Board(emulator.port) as board:
            board.flash(model.block)
            assert board.self_test()
            store = 2 * (board.identify().max_block + 16)
        with pyedge.Device(emulator.port, model, check=True) as device:
            device.push(recording.eeg[:600], recording.envelopes[:600])
            deepest = device.counters()["stack_bytes"]
    print(f"{text=} {initialised=} {zeroed=} {store=} {stack=} {deepest=}")
    assert text + initialised + store <= 256 * 1024  # the nRF51822's own
    assert initialised + zeroed <= 16 * 1024  # the stack is one of the zeroed sections
    assert deepest + 64 <= stack  # with room for an interrupt at the deepest point
    symbols = run("arm-none-eabi-nm", program)
    assert "__aeabi_lmul" in symbols and "pyedge_separate" not in symbols
    assert not re.search(r"__aeabi_(c?[fd]|u?[il]2[fd])|[sd]f[23]$|malloc|sbrk", symbols, re.M)


def test_a_model_too_large_for_the_m0_erases_nothing(built, model, calibration):
    other = pyedge.train(calibration, preset="tuned")
    large = pyedge.train(calibration, method="cca", components=10, rate=64)
    with (
        Emulator("m0", built("m0") / "firmware.elf") as emulator,
        pyedge.Board(emulator.port) as board,
    ):
        board.flash(other.block)
        board.flash(model.block)
        with pytest.raises(pyedge.DeviceError, match=f"needs {len(large.block)} bytes .* has 4080"):
            board.flash(large.block)
        assert board.roll_back().holds(other.block)


@pytest.mark.parametrize("target", ["m0", "m4"])
@pytest.mark.parametrize("pieces", [1, 2, 3])
def test_killing_qemu_mid_upload_keeps_the_old_parameters(
    target, pieces, built, model, calibration, tmp_path
):
    new, image = pyedge.train(calibration, method="cca"), tmp_path / "flash.bin"
    backed = [
        *("-M", "memory-backend=nv", "-object"),
        f"memory-backend-file,id=nv,size=16M,mem-path={image},share=on",
    ]
    loaded = ["-device", f"loader,file={image},addr=0x3e000,force-raw=on"]
    program, seen = built(target) / "firmware.elf", []

    with Emulator(target, program, *(backed if target == "m4" else [])) as emulator:

        def cut_power(done, total):
            seen.append(done)
            if len(seen) == pieces:
                if target == "m0":
                    emulator.ask("stop")
                    emulator.ask("memsave", val=0x3E000, size=8192, filename=str(image))
                emulator.process.kill()

        with pyedge.Board(emulator.port) as board:
            board.flash(model.block)
            with pytest.raises(pyedge.DeviceError, match="connection was lost"):
                board.flash(new.block, cut_power)

    assert new.block[: seen[-1]] in image.read_bytes()
    with (
        Emulator(target, program, *(backed if target == "m4" else loaded)) as emulator,
        pyedge.Board(emulator.port) as board,
    ):
        assert board.read_block() == model.block
        assert board.flash(new.block)
