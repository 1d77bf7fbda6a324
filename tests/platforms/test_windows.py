"""The Python side under each of Windows' habits, made up here one at a time."""

import errno
import os
import sys
from pathlib import Path

import pytest
import serial

import pyedge
from pyedge import safe_files
from pyedge.cli import console
from pyedge.device.link.ports import open_port
from pyedge.device.virtual.wearable import worn
from pyedge.simulation.wearer import WearerOptions
from tests.platforms.serving import served_by
from tests.support import cli

WITHOUT_PTYS = """
import os
def openpty(): raise OSError
os.openpty = openpty
from pyedge.cli import main
main()
"""


@pytest.mark.parametrize("options", [(), ("--listener",)], ids=["board", "wearable"])
def test_without_ptys_a_virtual_board_serves_one_host_after_another(options):
    with served_by("-c", WITHOUT_PTYS, "board", *options) as port:
        assert port.startswith("socket://127.0.0.1:")
        for _ in range(2):
            with pyedge.Board(port) as board:
                assert board.identify().name.startswith("virtual")


def test_without_ptys_a_simulated_amplifier_names_what_works(monkeypatch, tmp_path):
    monkeypatch.setattr("pyedge.simulation.ptys.sys", type("sys", (), {"platform": "win32"}))
    with pytest.raises(pyedge.DeviceError, match=r"needs a pty.*board --listener"):
        pyedge.record(tmp_path / "a.npz", "simulated", 7000)
    assert not list(tmp_path.iterdir())


def test_output_in_a_code_page(files):
    options = {"env": {**os.environ, "PYTHONIOENCODING": "cp1252"}, "encoding": "cp1252"}
    assert "<= 0.005" in cli("verify", *files, **options).stdout


def test_wildcards_are_expanded_where_the_shell_does_not(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for name in ("b.npz", "a.npz", "a.csv", "[1].edf", "1.edf"):
        Path(name).touch()
    given = ["train", "*.npz", "[1].ed?", "none*", "--config", "?"]
    monkeypatch.setattr(sys, "argv", ["pyedge", *given])
    monkeypatch.setattr(sys, "platform", "linux")
    assert console.arguments() == given
    monkeypatch.setattr(sys, "platform", "win32")
    assert console.arguments() == ["train", "a.npz", "b.npz", "[1].edf", "none*", "--config", "?"]


@pytest.mark.parametrize(
    ("cause", "remedy"),
    [
        ("PermissionError(13, 'Zugriff verweigert', None, 5)", "the port is busy"),
        ("FileNotFoundError(2, 'Datei nicht gefunden.', None, 2)", "no such port"),
    ],
)
def test_a_port_that_does_not_open_is_explained_in_any_language(cause, remedy, monkeypatch):
    def refuse(name, *_, **__):
        raise serial.SerialException(f"could not open port {name!r}: {cause}")

    monkeypatch.setattr(serial, "serial_for_url", refuse)
    monkeypatch.setattr("pyedge.device.link.ports._BUSY_PATIENCE", 0)
    with pytest.raises(pyedge.DeviceError, match=f"COM3: {remedy}"):
        open_port("COM3", 115_200)


def hold_open(monkeypatch, times):
    replace, refusals = Path.replace, iter(range(times))

    def refuse_at_first(source, target):
        if next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refuse_at_first)


def test_a_file_that_is_open_for_a_moment_is_replaced(monkeypatch, tmp_path):
    hold_open(monkeypatch, 1)
    with safe_files.writing(tmp_path / "track.csv") as stream:
        stream.write(b"new")
    assert (tmp_path / "track.csv").read_bytes() == b"new"


def test_a_file_that_stays_open_is_kept_and_named(monkeypatch, tmp_path):
    hold_open(monkeypatch, 10**6)
    (path := tmp_path / "track.csv").write_bytes(b"old")
    with (
        pytest.raises(pyedge.InputError, match="close any program"),
        safe_files.writing(path) as stream,
    ):
        stream.write(b"new")
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"old"


@pytest.mark.skipif(sys.platform != "linux", reason="it looks for open files in /proc")
def test_a_wearable_lets_go_of_its_flash_file(tmp_path):
    """Or the demo could not remove its temporary folder."""
    flash, maps = tmp_path / "flash.bin", Path("/proc/self/maps")
    with worn(WearerOptions(channels=8), flash) as wearable:
        assert str(flash) in maps.read_text()
    assert str(flash) not in maps.read_text()
    with pytest.raises(pyedge.DeviceError, match="switched off"):
        wearable.run(1)
