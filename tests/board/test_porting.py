"""What the author of a port relies on: interrupts, names, baud rates and images."""

import re
from functools import cache

import numpy as np
import pytest

import pyedge
from bench.emulator import Emulator
from bench.targets import TARGETS, build, run_job
from pyedge.device.link.requests import BAUDS
from tests.support import ROOT, need_tools, run

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    @cache
    def folder(target, source):
        need_tools(*TARGETS[target].tools)
        return build(target, tmp_path_factory.mktemp(target), source=ROOT / source)

    return folder


@pytest.mark.parametrize(
    ("target", "numbers"),
    [("m0", [1, 3, 31, -1]), ("m3", [1, 1, 31, -1]), ("m55", [1, 34, 90, -1]), ("rv32", [11])],
)
def test_a_port_gets_its_own_interrupts(target, numbers, built, tmp_path):
    program = built(target, "tests/board/own_port") / "interrupts.elf"
    assert np.frombuffer(run_job(target, program, b"", tmp_path), "<i4").tolist() == numbers


def test_a_port_for_the_first_release_still_builds_and_runs(built, model):
    program = built("m3", "tests/board/own_port") / "first_release.elf"
    with Emulator("m3", program) as emulator, pyedge.Board(emulator.port) as board:
        assert board.identify().name == "0.1"
        assert board.flash(model.block) and board.self_test()


def test_a_store_with_only_the_first_releases_functions_still_links(built, tmp_path):
    """That release told a port on flash with ECC to bring its own store.c."""
    folder, prefix = built("m3", "tests/board/own_port"), TARGETS["m3"].prefix
    [store], [stream] = (folder.glob(f"**/{name}.c.obj") for name in ("store", "stream"))
    own, joined = tmp_path / "own.o", tmp_path / "joined.o"
    run(f"{prefix}objcopy", "--localize-symbol=pyedge_store_check", store, own)
    run(f"{prefix}ld", "-r", stream, own, "-o", joined)
    assert "pyedge_store" not in run(f"{prefix}nm", "--undefined-only", joined)


@pytest.mark.parametrize("target", ["m0", "rv32"])
def test_the_ports_and_the_store_export_only_prefixed_names(target, built):
    folder, nm = built(target, "board"), f"{TARGETS[target].prefix}nm"
    objects = [*folder.glob("**/firmware.dir/ports/*/*.obj"), *folder.glob("**/store.c.obj")]
    assert len(objects) == 4
    names = set(re.findall(r" [A-Z] (\S+)", run(nm, "--defined-only", *objects)))
    assert {n for n in names if not n.startswith("pyedge_")} == {"main", "memcpy", "memset"}
    assert not re.search(r" (stack|data|bss)_", run(nm, "-g", folder / "firmware.elf"))


@pytest.mark.parametrize(
    ("target", "address", "to_baud", "bridge_hertz"),
    [
        ("m0", 0x40002524, lambda value: value * 16e6 / 2**32, 1_500_000),
        ("m55", 0x49303010, lambda value: 32e6 / value, None),
    ],
    ids=["micro:bit", "MPS3"],
)
def test_a_port_has_a_rate_that_its_board_makes_and_the_host_tries(
    target, address, to_baud, bridge_hertz, built, tmp_path
):
    with Emulator(target, built(target, "board") / "firmware.elf") as emulator:
        with pyedge.Board(emulator.port) as board:
            board.identify()
        emulator.ask("memsave", val=address, size=4, filename=str(tmp_path / "register"))
    baud = to_baud(int.from_bytes((tmp_path / "register").read_bytes(), "little"))
    assert any(abs(baud / tried - 1) < 0.01 for tried in BAUDS)
    assert bridge_hertz is None or bridge_hertz % baud == 0


@pytest.mark.parametrize("image", ["firmware.hex", "firmware.bin"])
def test_the_images_boot(image, built, model):
    loader = f"loader,file={built('m0', 'board') / image}"
    with (
        Emulator("m0", "/dev/null", "-device", loader) as emulator,
        pyedge.Board(emulator.port) as board,
    ):
        assert board.flash(model.block) and board.self_test()
