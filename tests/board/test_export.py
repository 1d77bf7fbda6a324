import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import pyedge
from bench.targets import TARGETS
from pyedge.core.batch import block_of
from pyedge.core.native import native
from tests.engines import scene, through_the_engine
from tests.support import cli, need_tools, refused, run

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-Iinclude"]


@pytest.fixture
def folder(files, tmp_path):
    need_tools("cc")
    cli("export", files[0], "-o", tmp_path / "out")
    return tmp_path / "out"


def compile_in(folder, program, *flags):
    sources = [*folder.glob("src/*.c"), f"{program}.c"]
    run("cc", "-O1", *STRICT, *flags, *sources, "-o", program, cwd=folder)
    return folder / program


@pytest.mark.slow
def test_its_readme_commands_build_and_pass_the_self_test(folder):
    general, specialised = re.findall(r"^    (cc .*)$", (folder / "README.md").read_text(), re.M)
    for command in (general, specialised):
        assert run("sh", "-c", command, cwd=folder) == "self-test passed\n"


LOADER = """
#include <stdio.h>
#include "pyedge_model.h"
static uint64_t memory[8192];
static uint32_t block[8192];
static int32_t scratch[1024];
int main(int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        pyedge_decoder *decoder;
        const size_t size = fread(block, 1, sizeof block, fopen(argv[i], "rb"));
        const pyedge_status status = pyedge_init(&decoder, memory, sizeof memory, block, size);
        printf("%lu ", status ? status : (unsigned long)pyedge_self_test(decoder, 3, scratch, 999));
    }
    return 0;
}
"""


@pytest.mark.slow
def test_specialised_it_loads_any_model_of_its_shape_and_no_other(folder, calibration):
    same, later = ({"preset": preset} for preset in ("tuned", "auditory"))
    others = [{"channels": range(1, 16)}, {"lags": (0, 0.5)}, {"method": "cca"}, {"rate": 64}]
    blocks = [pyedge.train(calibration, **settings).block for settings in (same, later, *others)]
    for i, block in enumerate(blocks):
        (folder / str(i)).write_bytes(block)
    (folder / "loader.c").write_text(LOADER)

    def answers(*flags):
        output = run(compile_in(folder, "loader", *flags), *range(len(blocks)), cwd=folder)
        return list(map(int, output.split()))

    right, wrong_version, wrong_shape = [native.Decoder(b).self_test(3) for b in blocks], 4, 9
    assert answers() == right
    assert answers("-DPYEDGE_SPECIALISED") == [right[0], wrong_version, *[wrong_shape] * 4]
    assert answers("-DPYEDGE_SPECIALISED", "-DPYEDGE_PARAMS_VERSION=2")[:2] == right[:2]


@pytest.mark.parametrize(
    ("file", "sound", "broken"),
    [("bandpass.c", "BIAS 2", "BIAS 9"), ("tracker.c", "+ 1) / 2", "+ 3) / 2")],
)
@pytest.mark.slow
def test_the_self_test_notices_a_damaged_core(folder, file, sound, broken):
    source = folder / "src" / file
    source.write_text(source.read_text().replace(sound, broken))
    with pytest.raises(AssertionError, match="self-test FAILED"):
        run(compile_in(folder, "selftest"))


@pytest.mark.slow
def test_the_example_decodes_as_the_host_does(folder, model, recording):
    rows = "\n".join(" ".join(map(str, row)) for row in block_of(model, recording).rows)
    output = run(compile_in(folder, "example"), input=rows)
    found = np.array(re.findall(r"probability (\d+)", output), int)
    assert np.array_equal(found, pyedge.decode(model, recording).probabilities.max(axis=1) * 2**15)


@pytest.mark.slow
@pytest.mark.parametrize("specialised", ["OFF", "ON"])
def test_it_builds_with_cmake(folder, specialised):
    need_tools("cmake")
    run("cmake", "-S", folder, "-B", folder / "build", f"-DPYEDGE_SPECIALISED={specialised}")
    run("cmake", "--build", folder / "build")
    assert run(folder / "build" / "selftest") == "self-test passed\n"


@pytest.mark.slow
@pytest.mark.parametrize("level", ["-O0", "-Os"])
@pytest.mark.parametrize("cpu", ["m0", "m3", "m4", "m55"])
def test_the_kernels_compile_at_other_levels(folder, cpu, level):
    need_tools(*TARGETS[cpu].tools)
    flags = [f"-mcpu=cortex-{cpu}", "-mthumb", "-mfloat-abi=softfp", level, "-nostdlib", "-r"]
    run("arm-none-eabi-gcc", *flags, *STRICT, *folder.glob("src/*.c"), "-o", "all.o", cwd=folder)
    assert "pyedge_model" in run("arm-none-eabi-nm", folder / "all.o")


@pytest.mark.slow
def test_channel_names_cannot_become_code(folder, model):
    names = ["*/ #error", "a\n#error", "back\\", "??/", "$size", *model.channels[5:]]
    pyedge.export(replace(model, channels=names), folder)
    assert run(compile_in(folder, "selftest")) == "self-test passed\n"


@pytest.mark.slow
def test_exporting_again_keeps_added_files_and_other_folders_are_refused(folder, files):
    (folder / "mine.c").write_text("mine")
    cli("export", files[0], "-o", folder)
    assert (folder / "mine.c").read_text() == "mine"
    assert "no earlier export" in refused("export", files[0], "-o", folder.parent)


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["-DPYEDGE_SPECIALISED"]])
def test_the_engines_example_gives_the_engines_bits(flags, tmp_path):
    need_tools("cc", "nm")
    model, recording, sound = scene(tmp_path)
    pyedge.export(model, folder := tmp_path / "out")
    assert 'PYEDGE_MODEL_ENVELOPES "device"' in (folder / "include/pyedge_model.h").read_text()
    np.rint(recording.eeg / model.design.microvolts_per_count).astype("i4").tofile(folder / "eeg")
    sound.tofile(folder / "talkers")
    program = compile_in(
        folder, "engine_example", "-ffunction-sections", "-Wl,--gc-sections", *flags
    )
    printed = run(program, "eeg", "talkers", "mix", cwd=folder)

    heard, track = through_the_engine(model, recording, sound)
    assert np.array_equal(np.fromfile(folder / "mix", np.int16), heard)
    found = np.array(re.findall(r"probability (\d+)", printed), int)
    assert np.array_equal(found, track.probabilities.max(axis=1) * 2**15)
    linked = set(run("nm", program).split())
    assert "pyedge_steer_mix" in linked
    assert not linked & {"pyedge_separate", "pyedge_limiter_run_pair", "measure_levels"}


def test_the_header_says_which_envelopes_a_model_needs(model, tmp_path):
    for kind, words in ("gammatone", "15 gammatone bands"), ("", "not made by pyedge"):
        pyedge.export(replace(model, envelope_kind=kind), tmp_path / "out")
        header = (tmp_path / "out/include/pyedge_model.h").read_text()
        assert words in header and "TAKES_THE_ENGINES_ENVELOPES 0" in header


@pytest.mark.slow
def test_the_engines_example_warns_of_a_model_for_other_envelopes(model, tmp_path):
    need_tools("cc")
    pyedge.export(replace(model, envelope_kind="gammatone"), folder := tmp_path / "out")
    (folder / "empty").touch()
    command = [compile_in(folder, "engine_example"), "empty", "empty", "mix"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    assert "train with --envelope device" in done.stderr
