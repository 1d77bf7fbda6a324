"""The host and the virtual board, over good cables and bad."""

import errno
import json
import re
import struct
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
import serial
from hypothesis import given
from hypothesis import strategies as st

import pyedge
from pyedge import DeviceError, Flags
from pyedge.core.batch import decode_with
from pyedge.device.link import framing
from pyedge.device.link.ports import explain
from pyedge.device.link.requests import Command, RefusalError, Status
from pyedge.device.virtual.board import virtual_board
from tests.board.rigs import BadCable, silent_port
from tests.support import ROOT, cli, data, refused


@pytest.fixture(scope="module")
def other(calibration):
    return pyedge.train(calibration, preset="tuned")


@pytest.fixture
def cable(tmp_path, model):
    """A perfect one for now, to a board that holds `model`."""
    with BadCable(tmp_path / "flash.bin") as cable:
        with pyedge.Board(cable.port) as board:
            board.flash(model.block)
        yield cable


@pytest.mark.parametrize("in_the_write", [False, True])
def test_a_pause_of_the_host_is_not_taken_for_a_dead_board(in_the_write, cable, monkeypatch):
    with pyedge.Board(cable.port) as board:
        identity, clock, paused = board.identify(), time.monotonic, []
        write = board.link._port.write

        def write_and_pause(frame):
            paused.append(frame)
            write(frame)
            if in_the_write and len(paused) == 1:  # pyserial looks at the clock after writing
                raise serial.SerialTimeoutException("Write timeout")

        monkeypatch.setattr(board.link._port, "write", write_and_pause)
        later = SimpleNamespace(monotonic=lambda: clock() + 60 * bool(paused))
        monkeypatch.setattr("pyedge.device.link.requests.time", later)
        assert board.identify() == identity


def once(command, direction, action):
    """Mischief that strikes the first frame of one command."""
    struck = []

    def before_frame(way, frame):
        if way == direction and not struck and framing.decode(frame[1:-1])[3] & 0x7F == command:
            struck.append(frame)
            return action(frame)
        return frame

    return before_frame


@given(
    st.binary(min_size=1, max_size=600) | st.integers(245, 260).map(lambda n: b"x" * n), st.binary()
)
def test_a_frame_is_found_after_any_noise(message, noise):
    frame = framing.encode(message)
    assert 0 not in frame[1:-1]
    assert framing.Deframer().feed(noise + frame[: len(frame) // 2] + frame)[-1] == message


@pytest.mark.slow
@pytest.mark.parametrize("options", [[], ["--tcp"]], ids=["pty", "socket"])
def test_the_commands_from_flash_to_rollback(options, files, other, tmp_path):
    other.save(tmp_path / "other.aad")
    options = [*options, "--flash", tmp_path / "flash.bin"]
    with virtual_board(*options) as port:
        assert "store it first with `pyedge flash`" in refused("decode", *files, "--port", port)
        assert "Flashed" in cli("flash", files[0], "--port", port).stdout
        assert "no previous" in refused("device", "rollback", "--port", port)
        assert cli("decode", *files, "--port", port).stdout == cli("decode", *files).stdout
        assert re.search(r"board +0 windows .* pass", cli("verify", *files, "--port", port).stdout)
        cli("flash", tmp_path / "other.aad", "--port", port)
        assert "already holds" in cli("flash", tmp_path / "other.aad", "--port", port).stdout

    with virtual_board(*options) as port:
        cli("device", "rollback", "--port", port)
        facts = json.loads(cli("device", "info", "--port", port, "--json", "--self-test").stdout)
    assert facts["active_crc"] == json.loads(cli("info", files[0], "--json").stdout)["crc"]
    assert facts["self_test_passed"]


def test_a_file_that_is_not_flash_is_left_alone(files):
    before = files[0].read_bytes()
    assert "not a virtual board's flash" in refused("board", "--flash", files[0])
    assert files[0].read_bytes() == before


@pytest.mark.slow
def test_real_eeg_is_bit_identical_with_one_frame_in_a_hundred_spoilt(tmp_path):
    recording = pyedge.load(data("near-ear/*03.npz")[0])
    model = pyedge.train(recording)
    with BadCable(tmp_path / "flash.bin", fault_rate=0.01) as cable:
        with pyedge.Board(cable.port) as board:
            board.flash(model.block)
        with pyedge.Device(cable.port, model) as device:
            assert decode_with(device, recording).same_bits(pyedge.decode(model, recording))
            counters = device.counters()
    assert min(cable.faults.values()) > 25
    assert counters["repeated_requests"] > 20 and counters["damaged_frames"] > 10


def test_gaps_and_channel_flags_cross_the_link(cable, model, recording):
    eeg = recording.eeg[:3000].copy()
    eeg[700:720], eeg[1000:, 3] = np.nan, 187_500
    local = pyedge.Decoder(model)
    with pyedge.Device(cable.port, model) as device, pytest.warns(pyedge.DataWarning):
        track = device.push(eeg, recording.envelopes[:3000])
        assert track.same_bits(local.push(eeg, recording.envelopes[:3000]))
        assert device.channel_flags() == local.channel_flags()
    assert track.flags[2] & Flags.GAP and local.channel_flags()["R4"]


@pytest.mark.parametrize("command", [Command.PUSH, Command.RESULTS])
def test_a_request_whose_reply_is_lost_is_not_applied_twice(command, cable, model, recording):
    part = recording.crop(0, 5)
    cable.before_frame = once(command, "up", lambda frame: b"")
    with pyedge.Device(cable.port, model) as device:
        assert decode_with(device, part).same_bits(pyedge.decode(model, part))
        assert device.counters()["repeated_requests"] >= 1


@pytest.mark.parametrize("direction", ["down", "up"])
@pytest.mark.parametrize(
    "command", [Command.BEGIN, Command.UPLOAD, Command.COMMIT, Command.ROLL_BACK]
)
def test_flashing_rides_out_a_restart(command, direction, cable, model, other):
    cable.before_frame = once(command, direction, lambda frame: cable.power_cycle() or b"")
    with pyedge.Board(cable.port) as board:
        board.flash(other.block)
        assert board.roll_back().holds(model.block)


def test_a_restart_mid_stream_costs_one_window_and_keeps_time(cable, model, recording):
    expected = pyedge.decode(model, recording)
    with pyedge.Device(cable.port, model, check=True) as device:
        first = device.push(recording.eeg[:5100], recording.envelopes[:5100])
        cable.before_frame = once(Command.RESULTS, "down", lambda f: cable.power_cycle() or f)
        with pytest.warns(pyedge.DataWarning, match="restarted"):
            second = device.push(recording.eeg[5100:], recording.envelopes[5100:])
    track = pyedge.Track.concatenate([first, second])
    assert np.array_equal(track.time, expected.time)
    assert np.flatnonzero(track.flags).tolist() == [20]
    np.testing.assert_allclose(track.correlations[24:], expected.correlations[24:], atol=1e-3)


def test_a_board_that_computes_wrongly_is_caught(cable, model, recording):
    def flip(frame):
        message = bytearray(framing.decode(frame[1:-1]))
        message[9] ^= 1
        return framing.encode(bytes(message))

    with pyedge.Device(cable.port, model) as device:
        cable.before_frame = once(Command.RESULTS, "up", flip)
        assert (
            pyedge.verify(model, recording.crop(0, 5), cores={"board": device.core})["board"].error
            == 1
        )
    with pyedge.Device(cable.port, model, check=True) as device:
        cable.before_frame = once(Command.RESULTS, "up", flip)
        with pytest.raises(DeviceError, match="differs from the host's"):
            decode_with(device, recording)


def test_the_board_guards_itself(cable, model):
    def status(command, payload=b""):
        with pytest.raises(RefusalError) as refusal:
            board.link.request(command, payload)
        return refusal.value.status

    with pyedge.Board(cable.port) as board:
        assert status(Command.BEGIN, struct.pack("<II", 2**20, 0)) == Status.TOO_LARGE
        assert status(Command.BEGIN, struct.pack("<II", 400, 2**20)) == Status.TOO_LARGE
        assert status(Command.COMMIT) == Status.POSITION
        assert status(Command.PUSH, bytes(6)) == Status.LENGTH
        board.link.request(Command.BEGIN, struct.pack("<II", 400, 0))
        assert status(Command.UPLOAD, bytes(4 + 404)) == Status.LENGTH
        board.link.request(Command.UPLOAD, bytes(4) + model.block[:400])
        assert status(Command.COMMIT) == Status.REFUSED
        assert board.read_block() == model.block


def test_the_bytes_in_the_protocol_page_are_what_a_board_says():
    page = (ROOT / "docs" / "protocol.md").read_text()
    shown = re.findall(r"^(?:host|board) +sends +(.*)$", page, re.M)
    assert len(shown) == 2
    identity = (
        "00 03 01 01 02 81 01 02 01 01 02 02 01 01 03 fc 01 01 04 f0 ff 02 01 02 80 01 02 08"
        + " 01" * 22
        + " 08 76 69 72 74 75 61 6c 01 01 01 01 01 01 01 01 05 12 92 fb c0 00"
    )
    frames = list(map(bytes.fromhex, ["00 03 01 01 06 01 d8 e2 3d ef 00", identity, *shown]))
    with virtual_board() as port, serial.Serial(port, timeout=5) as wire:
        for request, reply in zip(frames[::2], frames[1::2], strict=True):
            wire.write(b"boot text" + request)
            assert wire.read(len(reply)) == reply


def test_a_slow_baud_rate_is_named_up_front(cable, model):
    with pytest.raises(pyedge.InputError, match=r"115200 baud cannot carry .* takes 14\d{4}"):
        pyedge.Device(cable.port, model, baud=115_200, live=True)
    with pytest.warns(pyedge.DataWarning, match="1.3 times"):
        pyedge.Device(cable.port, model, baud=115_200).close()


@pytest.mark.slow
def test_each_bad_port_gets_its_remedy(cable, files):
    def message(port):
        return refused("flash", files[0], "--port", port)

    assert "no such port. Ports present" in message("/dev/ttyNoSuchBoard")
    assert "cannot be opened as a serial port" in message(files[0])
    assert "no answer at 921600 baud" in message("loop://")
    with silent_port() as port:
        assert "no answer" in message(port)
    with pyedge.Board(cable.port):
        assert "busy" in message(cable.port)
    # The tests may run as root, whom no port refuses.
    assert "dialout" in explain(serial.SerialException(errno.EACCES, "could not open port"))
    assert isinstance(json.loads(cli("device", "ports", "--json").stdout), list)


def test_unplugging_mid_stream_is_named(cable, model, recording):
    with pyedge.Device(cable.port, model) as device:
        threading.Timer(0.1, cable.unplug).start()
        with pytest.raises(DeviceError, match="unplugged"):
            for _ in range(1000):
                device.push(recording.eeg[:250], recording.envelopes[:250])
                time.sleep(0.01)
