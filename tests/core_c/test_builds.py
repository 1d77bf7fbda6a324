"""The C tests, in each way that the core can be built on this computer."""

import pytest

from tests.support import CORE_INCLUDE, CORE_SOURCES, ROOT, need_tools, run

SANITIZE = "-O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all"
BUILDS = {
    "release": ["-DCMAKE_BUILD_TYPE=Release"],
    "checked": ["-DPYEDGE_CHECKED=ON", "-DPYEDGE_PORTABLE=ON", f"-DCMAKE_C_FLAGS={SANITIZE}"],
    "tuned-sanitized": [f"-DCMAKE_C_FLAGS={SANITIZE} -march=native"],
}


@pytest.mark.parametrize(
    "build",
    [pytest.param(name, marks=() if name == "release" else pytest.mark.slow) for name in BUILDS],
)
def test_c_tests_pass(build, tmp_path):
    need_tools("cmake", "cc")
    run("cmake", "-S", ROOT / "core_c", "-B", tmp_path, *BUILDS[build])
    run("cmake", "--build", tmp_path)
    report = run("ctest", "--test-dir", tmp_path, "--output-on-failure")
    assert "100% tests passed" in report


@pytest.mark.parametrize("level", ["-O0", "-O2", "-Os"])
@pytest.mark.slow
def test_the_core_is_freestanding_and_has_no_globals(level, tmp_path):
    need_tools("gcc", "nm")
    strict = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror"]
    alone = ["-ffreestanding", "-fno-stack-protector", "-mgeneral-regs-only", "-nostdlib", "-r"]
    run("gcc", level, *strict, *alone, CORE_INCLUDE, *CORE_SOURCES, "-o", tmp_path / "core.o")
    symbols = [line.split()[-2:] for line in run("nm", tmp_path / "core.o").splitlines()]
    assert ["T", "pyedge_push"] in symbols
    assert [name for kind, name in symbols if kind in "UBbDdC"] == []


@pytest.mark.slow
def test_the_engines_interrupts_may_strike_anywhere_in_its_main_loop(tmp_path):
    need_tools("gcc")
    flags = ["-O2", "-DSTRIKING", "-fsanitize-coverage=trace-pc", CORE_INCLUDE]
    run("gcc", *flags, ROOT / "tests/core_c/test_engine.c", *CORE_SOURCES, "-o", tmp_path / "test")
    run(tmp_path / "test")
