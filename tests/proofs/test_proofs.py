"""Frama-C's Eva proves, for all the inputs of each harness, that there is no signed overflow,
bad shift, uninitialised read or access out of bounds. It analyses the portable C, for 32 bits."""

import re
import shutil
from pathlib import Path

import pytest

from tests.support import ROOT, need_tools, run

pytestmark = pytest.mark.slow

INCLUDES = ("core_c/include", "core_c/src", "board/app")
HARNESSES = {
    "helpers": ["core_c/src/logmath.c", "core_c/src/emission.c"],
    "adapt": ["core_c/src/adapt.c"],
    "tracker": ["core_c/src/logmath.c", "core_c/src/tracker.c"],
    "validator": ["core_c/src/crc.c", "core_c/src/params.c"],
    "frames": ["core_c/src/crc.c", "board/app/frame.c"],
}
# Functions whose success and failure must be followed apart
VERDICTS = {
    "tracker": "pyedge_tracker_init:0",
    "validator": "read_header:0,locate_arrays:0,shifts_and_poles_in_range:0",
}


def analyse(harness, root=ROOT):
    need_tools("frama-c")
    return run(
        *("frama-c", "-machdep", "x86_32", "-eva", "-eva-min-loop-unroll", 8, "-eva-slevel", 12),
        f"-eva-split-return-function={VERDICTS.get(harness, 'main:0')}",
        *("-eva-use-spec", "pyedge_exp_q16", "-eva-no-print", "-eva-msg-key=-initial-state"),
        "-no-warn-invalid-bool",  # it takes a volatile bool for any byte
        "-cpp-extra-args=-DPYEDGE_PORTABLE" + "".join(f" -I{root / path}" for path in INCLUDES),
        Path(__file__).with_name(f"{harness}.c"),
        *(root / source for source in HARNESSES[harness]),
    )


@pytest.mark.parametrize("harness", HARNESSES)
def test_it_is_proved(harness):
    report = analyse(harness)
    assert re.search(r"^  0 alarms generated", report, re.M) and "[eva:alarm]" not in report, (
        report[-5000:]
    )
    assert int(re.search(r"statements reached \(out of \d+\): (\d+)%", report)[1]) >= 90


@pytest.mark.parametrize(
    ("harness", "file", "sound", "broken"),
    [
        ("helpers", "core_c/src/logmath.h", "& 127u", "& 255u"),
        (
            "tracker",
            "core_c/src/tracker.c",
            "clamp(evidence_q16[t], EVIDENCE_LIMIT_Q16)",
            "evidence_q16[t]",
        ),
        ("adapt", "core_c/src/adapt.c", "bits = 8", "bits = 16"),
        ("validator", "core_c/src/params.c", "params->size > size", "params->size > size + 4"),
        ("frames", "board/app/frame.c", "length < sizeof", "length <= sizeof"),
    ],
)
def test_a_planted_bug_breaks_the_proof(harness, file, sound, broken, tmp_path):
    for folder in ("core_c", "board/app"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / file).write_text((ROOT / file).read_text().replace(sound, broken))
    assert "[eva:alarm]" in analyse(harness, tmp_path)
