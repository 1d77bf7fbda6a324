"""The virtual boards on ptys that behave as those of macOS do."""

import errno
import sys
from importlib.util import find_spec, module_from_spec
from unittest import mock

import numpy as np
import pytest
import serial

import pyedge
from pyedge.device.link.ports import open_port, set_baud
from pyedge.device.virtual.board import virtual_board

termios = pytest.importorskip("termios")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the stand-in is made for Linux")


@pytest.fixture(autouse=True)
def as_on_macos(monkeypatch):
    """Use pyserial's own code for macOS. Linux refuses its ioctl just as a pty on macOS does."""
    for name in dir(termios):
        if name[0] == "B" and name[1:].isdecimal() and int(name[1:]) > 230_400:
            monkeypatch.delattr(termios, name)
    spec = find_spec("serial.serialposix")
    module = module_from_spec(spec)
    with mock.patch("sys.platform", "darwin"), mock.patch("os.uname", lambda: ("", "", "24.0")):
        spec.loader.exec_module(module)
    monkeypatch.setattr(serial, "Serial", module.Serial)


@pytest.fixture(scope="module")
def port():
    with virtual_board() as port:
        yield port


def test_the_stand_in_stops_plain_pyserial(port):
    serial.serial_for_url(port, 230_400).close()
    with pytest.raises(OSError) as refusal:
        serial.serial_for_url(port, 921_600)
    assert refusal.value.errno == errno.ENOTTY


@pytest.mark.parametrize("baud", [None, 921_600], ids=["found", "given"])
def test_a_live_stream_is_not_held_to_a_rate_that_a_pty_does_not_have(baud, port, model, recording):
    with pyedge.Board(port, baud) as board:
        board.flash(model)
        assert board.link.baud == 921_600
    part = recording.crop(0, 5)
    with pyedge.Device(port, model, baud=baud, live=True) as device:
        assert device.push(part.eeg, part.envelopes).same_bits(pyedge.decode(model, part))


def test_a_link_to_a_pty_is_one_too(port, tmp_path):
    (tmp_path / "cable").symlink_to(port)
    with open_port(str(tmp_path / "cable"), 115_200) as cable:
        assert set_baud(cable, 921_600)
        cable.timeout = 1  # pyserial sets the rate again here


def test_a_real_port_that_refuses_a_rate_is_believed(port, monkeypatch):
    monkeypatch.setattr("os.path.realpath", lambda name: "/dev/cu.usbserial-1")
    with pyedge.Board(port) as board:
        assert board.link.find_baud() == 115_200
    with pytest.raises(pyedge.DeviceError, match="cannot be opened as a serial port"):
        pyedge.Board(port, 921_600)


def test_a_wearable_can_be_calibrated(tmp_path):
    """As in the demo. Its rows take more than 115,200 baud."""
    with virtual_board("--listener", "--speed", "100") as port:
        recording = pyedge.record(
            tmp_path / "me.npz", "wearable", 20, serial_port=port, cue_every=10
        )
    assert recording.eeg.shape == (5000, 16) and np.isfinite(recording.eeg).all()
