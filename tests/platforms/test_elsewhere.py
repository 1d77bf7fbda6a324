"""The core and the virtual board, built for Windows and for a big-endian processor, and emulated.

The real `pyedge board` serves each, and the real host talks to it.
"""

import os
import shlex
import shutil
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

import pyedge
from pyedge.core.params import describe_block
from pyedge.device.virtual.host_library import library
from tests.platforms.serving import served_by
from tests.support import need_tools, run

pytestmark = pytest.mark.slow

WITH_PROGRAM = """
import sys
from pyedge.cli import main
from pyedge.device.virtual import board as virtual
virtual.PROGRAM = sys.argv.pop(1)
main()
"""


@dataclass
class Build:
    folder: Path
    program: Path  # a script that starts the board in its emulator
    environment: dict

    def board(self, flash):
        arguments = (self.program, "board", "--tcp", "--flash", flash)
        return served_by("-c", WITH_PROGRAM, *arguments, env=self.environment)


def build(folder, compiler, emulator, environment, *settings):
    need_tools("cmake", "ninja", compiler, emulator)
    settings += (f"-DCMAKE_C_COMPILER={compiler}", f"-DCMAKE_CROSSCOMPILING_EMULATOR={emulator}")
    settings += ("-DCMAKE_C_FLAGS=-O2", "-DSKBUILD=2")  # the second installs as pip would
    run("cmake", "-S", Path(__file__).parent, "-B", folder, "-GNinja", *settings)
    run("cmake", "--build", folder)
    run("cmake", "--install", folder, "--prefix", folder / "installed")
    (board,) = folder.glob("installed/pyedge_native/pyedge-board*")
    program = folder / "emulated-board"
    program.write_text(f'#!/bin/sh\nexec {emulator} {shlex.quote(str(board))} "$@"\n')
    program.chmod(0o755)
    return Build(folder, program, environment)


@contextmanager
def wine_in(prefix):
    """The environment of a Wine of our own, whose server ends with the block."""
    need_tools("wine", "wineserver")
    environment = {
        **os.environ,
        "WINEPREFIX": str(prefix),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe=",  # no downloads, and no menus
        "LC_ALL": "C.UTF-8",
        "DISPLAY": "",
    }
    quietly = {"env": environment, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    try:
        # Started here, the server and Wine's services hold no pipe that a test would wait on.
        subprocess.run(["wineserver", "--persistent=120"], check=True, **quietly)
        subprocess.run(["wine", "wineboot"], check=True, timeout=600, **quietly)
        yield environment
    finally:
        subprocess.run(["wineserver", "--kill"], **quietly)
        subprocess.run(["wineserver", "--wait"], timeout=60, **quietly)
        shutil.rmtree(prefix)  # 700 MB


def gives_the_hosts_bits(built, models, recording, flash):
    for model in models:
        with built.board(flash) as port, pyedge.Board(port) as board:
            assert board.flash(model) and board.self_test()
        # Another process, which has the model only from its flash file
        with built.board(flash) as port, pyedge.Device(port, model) as device:
            track = device.push(recording.eeg, recording.envelopes)
        assert len(track) > 50 and track.same_bits(pyedge.decode(model, recording))


def passes_the_c_tests(built, names):
    command = ("ctest", "--test-dir", built.folder, "--output-on-failure", "--tests-regex", names)
    report = run(*command, env=built.environment)
    assert report.count("Passed") == len(names.split("|"))


@pytest.fixture(scope="module")
def models(model, calibration):
    both = [model, pyedge.train(calibration, preset="auditory")]
    assert [describe_block(each.block).version for each in both] == [1, 2]
    return both


# One test a system, since tests that run in parallel would each build it again.


def test_windows(models, recording, tmp_path):
    (prefix := tmp_path / "wine").mkdir()
    with wine_in(prefix) as environment:
        system = "-DCMAKE_SYSTEM_NAME=Windows"
        built = build(tmp_path / "build", "x86_64-w64-mingw32-gcc", "wine", environment, system)
        passes_the_c_tests(built, "adapt|params|signal|sound|tracker")  # all but the long sweeps
        # No code page holds both of these letters.
        gives_the_hosts_bits(built, models, recording, tmp_path / "flash ж 耳.bin")

    installed = built.folder / "installed"
    files = sorted(path.name for path in installed.rglob("*") if path.is_file())
    assert files == ["pyedge-board.exe", "pyedge-wearable.dll"]
    dll = installed / "pyedge_native" / "pyedge-wearable.dll"
    exported = run("x86_64-w64-mingw32-objdump", "-p", dll).split()
    assert "pyedge_host_run" in dir(library()) and set(dir(library())) <= set(exported)


def test_big_endian(models, recording, tmp_path):
    environment = {**os.environ, "QEMU_LD_PREFIX": "/usr/powerpc-linux-gnu"}
    system = "-DCMAKE_SYSTEM_NAME=Linux"
    built = build(tmp_path / "build", "powerpc-linux-gnu-gcc", "qemu-ppc", environment, system)
    assert "big endian" in run("powerpc-linux-gnu-readelf", "-h", built.folder / "tests/test_sound")
    # The others lean on libm, which is slow here and has an instruction that QEMU 7.2 refuses.
    passes_the_c_tests(built, "params|signal|sound")
    gives_the_hosts_bits(built, models, recording, tmp_path / "flash.bin")
