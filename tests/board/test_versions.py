"""Parameter blocks of both versions, on firmware that reads only the first."""

from types import SimpleNamespace

import pytest

import pyedge
from bench.emulator import Emulator
from bench.targets import TARGETS, build
from pyedge.core.batch import decode_with
from pyedge.device.link.requests import RefusalError
from tests.support import need_tools, refused

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def old_board(tmp_path_factory):
    """Like the first release, this build reports format 1 and its validator knows no other."""
    need_tools(*TARGETS["m4"].tools)
    folder = build("m4", tmp_path_factory.mktemp("old"), "-DPYEDGE_VERSION_1_ONLY=ON")
    with Emulator("m4", folder / "firmware.elf") as emulator:
        yield emulator.port


@pytest.fixture(scope="module")
def auditory(calibration):
    return pyedge.train(calibration, preset="auditory")


def test_an_older_board_refuses_version_2_and_keeps_its_models(
    old_board, model, calibration, recording, auditory, tmp_path
):
    tuned = pyedge.train(calibration, preset="tuned")
    with pyedge.Board(old_board) as board:
        board.flash(model.block)
        board.flash(tuned.block)
        before = board.identify()
    assert before.params_version == 1

    auditory.save(tmp_path / "new.aad")
    assert "firmware is too old" in refused("flash", tmp_path / "new.aad", "--port", old_board)
    with pyedge.Board(old_board) as board:
        assert board.identify() == before
        assert board.self_test()
    with pyedge.Device(old_board, tuned) as device:
        part = recording.crop(0, 6)
        assert decode_with(device, part).same_bits(pyedge.decode(tuned, part))


def test_the_board_itself_refuses_when_a_host_does_not_ask(old_board, model, auditory, monkeypatch):
    with pyedge.Board(old_board) as board:
        board.flash(model.block)
        with monkeypatch.context() as patch:
            patch.setattr(
                "pyedge.device.link.board.describe_block", lambda _: SimpleNamespace(version=1)
            )
            with pytest.raises(RefusalError):
                board.flash(auditory.block)
        assert board.read_block() == model.block
