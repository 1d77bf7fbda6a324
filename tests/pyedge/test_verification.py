import json
import os
import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest
from pyedge_native import portable

import pyedge
from pyedge.core.batch import block_of
from pyedge.core.native import native
from tests.support import ROOT, cli, need_tools, refused, run


def build_library(folder, *flags, compiler="cc", damage=None):
    need_tools(compiler)
    shutil.copytree(ROOT / "core_c" / "src", folder / "src")
    if damage:
        file, sound, broken = damage
        source = (folder / "src" / file).read_text()
        assert sound in source
        (folder / "src" / file).write_text(source.replace(sound, broken))
    sources, include = (folder / "src").glob("*.c"), ROOT / "core_c" / "include"
    run(compiler, "-shared", "-fPIC", *flags, f"-I{include}", *sources, "-o", folder / "core.so")
    return folder / "core.so"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("compiler", "flags"),
    [("cc", ["-O0", "-DPYEDGE_PORTABLE"]), ("cc", ["-O3", "-march=native"]), ("clang", ["-O2"])],
)
def test_other_builds_give_the_same_bits(compiler, flags, files, tmp_path):
    library = build_library(tmp_path, *flags, compiler=compiler)
    report = json.loads(cli("verify", *files, "--library", library, "--json").stdout)
    assert report["passed"]
    assert report["checks"][-1]["stage"] == "library"


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage",
    [
        ("bandpass.c", "#define BIAS 2", "#define BIAS 3"),
        ("tracker.c", "(pyedge_exp_q16(log_p[t]) + 1) / 2", "pyedge_exp_q16(log_p[t]) / 2"),
        ("crc.c", "return ~crc", "return crc"),
    ],
    ids=lambda damage: damage[0],
)
def test_a_core_that_is_off_by_one_bit_fails(damage, files, tmp_path):
    output = cli("verify", *files, "--library", build_library(tmp_path, damage=damage), status=1)
    assert [line.split()[0] for line in output.stdout.splitlines() if "FAIL" in line] == ["library"]


def test_a_file_that_is_no_library_is_named(files):
    assert "is no pyedge core" in refused("verify", *files, "--library", files[0])


def test_each_fault_shows_at_its_own_stage(model, recording):
    def first_failure(**changes):
        drifted = replace(model, design=replace(model.design, **changes))
        return next(c.stage for c in pyedge.verify(drifted, recording).checks if not c.passed)

    design = model.design
    weights = replace(design.filters, weights=design.filters.weights[:, ::-1])
    assert first_failure(filters=weights) == "reconstruct"
    assert first_failure(sections=design.sections * np.array([1, 1, 1, 1, 0.99, 1])) == "band-pass"
    assert first_failure(emissions=replace(design.emissions, sigma=0.2)) == "emission"
    assert first_failure(p_switch=0.01) == "tracker"


def test_the_reference_never_loads_the_core():
    code = "import sys, pyedge.reference; print('pyedge_native' in sys.modules)"
    assert run(sys.executable, "-c", code).strip() == "False"


def test_the_portable_binding_gives_the_same_bits_as_the_chosen_one(model, recording, files):
    wide = pyedge.simulate(30, channels=45, fs=64, strength=20, switch_every=5)
    rng = np.random.default_rng(0)
    for trained, run_ in ((model, recording), (pyedge.train(wide, rate=64, method="cca"), wide)):
        rows = block_of(trained, run_).rows
        for input_ in (rows, rng.integers(-(2**14), 2**14, rows.shape, np.int32)):
            traces = [module.Decoder(trained.block).trace(input_) for module in (native, portable)]
            assert np.array_equal(*traces)
    forced = {**os.environ, "PYEDGE_KERNELS": "portable"}
    assert cli("decode", *files, env=forced).stdout == cli("decode", *files).stdout


@pytest.mark.parametrize("preset", ["tuned", "auditory"])
def test_a_frame_rate_is_refused_unless_it_keeps_the_contract(preset):
    run = pyedge.simulate(40, channels=8, strength=3)
    for band in ({}, {"band": (2, 9)}):
        with pytest.raises(pyedge.InputError, match=r"at 125 frames.* lower the rate to [89]"):
            pyedge.train(run, preset, rate=125, **band)
    with pytest.warns(pyedge.DataWarning, match="at 83.3+ frames.* `pyedge verify`"):
        assert pyedge.verify(pyedge.train(run, preset, rate=84), run).passed
    assert pyedge.verify(pyedge.train(run, "paper", rate=125), run).passed
