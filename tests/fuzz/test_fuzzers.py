"""libFuzzer on the parameter validator, the serial link and the wearable. Short and seeded,
unless PYEDGE_FUZZ_SECONDS says how long; `make fuzz` does."""

import os
import struct
import subprocess
import zlib
from pathlib import Path

import pytest

import pyedge
from pyedge.device.link.requests import Command
from tests.support import FIXTURES, ROOT, compile_checked

pytestmark = pytest.mark.slow

SECONDS = os.environ.get("PYEDGE_FUZZ_SECONDS")


def conversation(block):
    """A flash, a run and a rollback, as records for fuzz_link.c."""
    upload = [
        (Command.BEGIN, struct.pack("<II", len(block), 0)),
        (Command.UPLOAD, bytes(4) + block),
        (Command.COMMIT, b""),
    ]
    pushes = [
        (Command.PUSH, struct.pack("<IB", 30 * n, 0) + bytes(range(225)) * 2) for n in range(3)
    ]
    rest = [(command, bytes([1, 0, 0, 0])) for command in (9, 10, 11, 12, 1, 5, 7, 6)]
    messages = [
        struct.pack("<BHB", 1, n, command) + payload
        for n, (command, payload) in enumerate(upload * 2 + pushes + rest)
    ]
    return b"".join(struct.pack("<H", len(message)) + message for message in messages)


def fitting(block):
    """A flash, a calibration and a spell of decoding, as records for fuzz_wearable.c."""
    body = block[:12] + struct.pack("<I", 250_000) + block[16:-4]  # at the wearable's rate
    block = body + struct.pack("<I", zlib.crc32(body))
    requests = [
        (Command.BEGIN, struct.pack("<II", len(block), 0)),
        (Command.UPLOAD, bytes(4) + block),
        (Command.COMMIT, b"\1"),
        (Command.START, struct.pack("<I", 7)),
        (Command.CUE, b"\2"),
        (Command.ROWS, struct.pack("<II", 7, 0)),
        (Command.CUE, b"\0"),
        (Command.SENSORS, b""),
        (Command.RESULTS, b""),
        (Command.PUSH, bytes(5) + bytes(range(225))),
        (Command.STOP, b""),
    ]
    records = b""
    for number, (command, payload) in enumerate(requests):
        records += struct.pack("<HBHB", 4 + len(payload), 1, number, command) + payload
        if 3 <= number < 9:
            records += struct.pack("<H4B", 0x8004, 45, 50, 0, 0)  # 150 ms of signal
    return records


# What each fuzzer must reach, to show that it got inside.
DECODING = ("pyedge_tracker_step", "pyedge_adapt")
GOALS = {
    "params": DECODING,
    "link": DECODING,
    "wearable": (*DECODING, "pyedge_steer_believe", "pyedge_wearable_cue", "pyedge_wearable_stop"),
}


@pytest.mark.parametrize(("target", "runs"), [("params", 8000), ("link", 4000), ("wearable", 1500)])
def test_nothing_crashes(target, runs, model, tmp_path):
    source = Path(__file__).with_name(f"fuzz_{target}.c")
    program = compile_checked(source, tmp_path, "-fsanitize=fuzzer", compiler="clang")
    small = [pyedge.Model.load(FIXTURES / f"model_v{n}.aad").block for n in (1, 2)]
    seeds = (
        [block + b"\x08\0\0\0" for block in (*small, model.block)]
        if target == "params"
        else [(conversation if target == "link" else fitting)(block) for block in small]
    )
    corpus = ROOT / "build" / "fuzz" / target if SECONDS else tmp_path / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (corpus / f"seed{number}").write_bytes(seed)

    limit = [f"-max_total_time={SECONDS}"] if SECONDS else [f"-runs={runs}", "-seed=1"]
    options = [*limit, "-timeout=20", "-print_coverage=1", f"-artifact_prefix={corpus}/"]
    # Linux hands this process's peak memory on to its child, where libFuzzer would blame itself.
    options += ["-rss_limit_mb=0", "-malloc_limit_mb=256"]
    done = subprocess.run([program, corpus, *options], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-6000:]
    print(*(line for line in done.stderr.splitlines() if "DONE" in line))
    reached = [line for line in done.stderr.splitlines() if line.startswith("COVERED_FUNC")]
    for function in GOALS[target]:
        assert any(function in line for line in reached), "it never got inside"
