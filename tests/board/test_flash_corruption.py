"""A bit of the active block flips while the board runs."""

from contextlib import contextmanager

import pytest

import pyedge
from bench.emulator import Emulator
from bench.targets import TARGETS, build
from pyedge.device.link import framing
from pyedge.device.link.requests import Command
from tests.board.rigs import BadCable
from tests.support import need_tools

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def firmware(tmp_path_factory):
    need_tools(*TARGETS["m4"].tools)
    return build("m4", tmp_path_factory.mktemp("m4")) / "firmware.elf"


@contextmanager
def rotten_board(firmware, image, previous, active):
    """QEMU shares the file that holds the store, so a change to it is seen at once."""
    backend = f"memory-backend-file,id=nv,size=16M,mem-path={image},share=on"
    with (
        Emulator("m4", firmware, "-M", "memory-backend=nv", "-object", backend) as emulator,
        pyedge.Board(emulator.port) as board,
    ):
        assert board.flash(previous) and board.flash(active)
        with image.open("r+b") as file:
            file.seek(image.read_bytes().index(active) + 99)
            file.write(bytes([active[99] ^ 4]))
        yield board


@pytest.mark.parametrize("flashes_again", [True, False])
def test_flash_mends_it_and_the_previous_block_is_kept(
    flashes_again, firmware, model, calibration, tmp_path
):
    previous = pyedge.train(calibration, preset="tuned").block
    with rotten_board(firmware, tmp_path / "flash.bin", previous, model.block) as board:
        if flashes_again:
            assert board.flash(model.block) and board.self_test()
        else:
            with pytest.raises(pyedge.DeviceError, match="no such parameters"):
                board.link.request(Command.RESET)
        assert board.roll_back().holds(previous) and board.self_test()


def test_the_host_uploads_to_firmware_that_does_not_notice(model, tmp_path):
    """The firmware of release 0.1 goes on reporting the right CRC, and reads back wrong bits."""
    uploads = []

    def rot_until_uploaded(direction, frame):
        message = bytearray(framing.decode(frame[1:-1]))
        if message[3] == Command.COMMIT:
            uploads.append(message)
        elif message[3] == Command.READ | 0x80 and not uploads:
            message[9] ^= 4
        return framing.encode(bytes(message))

    with BadCable(tmp_path / "flash.bin") as cable, pyedge.Board(cable.port) as board:
        board.flash(model.block)
        cable.before_frame = rot_until_uploaded
        assert board.flash(model.block) and uploads
