"""Opening a port that is busy, and finding a board's baud rate."""

import fcntl
import json
import struct
import sys
import threading
import time

import pytest
import serial

import pyedge
from pyedge.device.link.ports import open_port
from pyedge.device.link.requests import BAUDS
from tests.board.rigs import BadCable, silent_port
from tests.support import cli, refused

TCGETS2 = 0x802C542A  # Linux's request for a terminal's settings, with its rate as a number
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it reads a pty's rate as on Linux")


@pytest.fixture
def cable(tmp_path):
    with BadCable(tmp_path / "flash.bin") as cable:
        yield cable


def fix_rate(cable, baud):
    """Make the board's end a UART at one rate: at any other, each side hears noise."""

    def before_frame(direction, frame):
        rate = struct.unpack_from("I", fcntl.ioctl(cable._slave, TCGETS2, bytes(44)), 40)[0]
        return frame if rate == baud else b"\xf8\x80\0\x78\xfe"

    cable.before_frame = before_frame


@pytest.mark.parametrize("baud", BAUDS)
def test_the_host_finds_the_boards_rate(baud, cable, model):
    fix_rate(cable, baud)
    with pyedge.Board(cable.port) as board:
        assert board.flash(model.block)
        assert board.link.baud == baud


@pytest.mark.slow
def test_the_commands_find_it_too_and_judge_the_stream_by_it(cable, files):
    fix_rate(cable, 115_200)
    assert "in real time takes 14" in cli("flash", files[0], "--port", cable.port).stderr
    fix_rate(cable, 250_000)
    assert (
        json.loads(cli("device", "info", "--port", cable.port, "--json").stdout)["baud"] == 250_000
    )
    assert "at 9600 baud. " in refused("device", "info", "--port", cable.port, "--baud", 9600)


@pytest.mark.slow
def test_a_rate_that_is_given_is_the_only_one_tried(cable):
    fix_rate(cable, 57_600)
    with pyedge.Board(cable.port, baud=57_600) as board:
        assert board.identify().name == "virtual"
    fix_rate(cable, 250_000)
    with (
        pyedge.Board(cable.port, 921_600) as board,
        pytest.raises(pyedge.DeviceError, match=r"no answer at 921600 baud\. "),
    ):
        board.identify()


def test_a_port_that_ignores_rates_is_not_taken_for_slow_when_it_wakes_late(cable):
    lost = iter(range(4))
    cable.before_frame = lambda direction, frame: frame if next(lost, None) is None else b""
    with pyedge.Board(cable.port) as board:
        assert board.link.find_baud() == 921_600


def test_a_rate_that_the_driver_refuses_is_passed_over(cable, monkeypatch):
    configure = serial.Serial._reconfigure_port

    def refuse_fast_rates(port, *arguments, **options):
        if port.baudrate > 230_400:
            raise OSError(22, "Invalid argument")
        configure(port, *arguments, **options)

    monkeypatch.setattr(serial.Serial, "_reconfigure_port", refuse_fast_rates)
    with pyedge.Board(cable.port) as board:
        assert board.identify().name == "virtual" and board.link.baud <= 230_400


def test_a_port_that_is_busy_for_a_moment_is_opened():
    with silent_port() as name:
        holder = open_port(name, 115_200)
        threading.Timer(0.3, holder.close).start()
        with open_port(name, 115_200) as port:
            assert port.is_open and not holder.is_open


def test_only_a_busy_port_is_waited_for(monkeypatch):
    monkeypatch.setattr(time, "sleep", lambda seconds: pytest.fail("it waited"))
    with pytest.raises(pyedge.DeviceError, match="no such port"):
        open_port("/dev/ttyNoSuchBoard", 115_200)
