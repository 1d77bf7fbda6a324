"""Where the firmware's instructions go while a host streams simulated EEG to it."""

import re
import struct
from collections import Counter
from pathlib import Path

import numpy as np
import serial

import pyedge
from bench.application import COUNTED_ON
from bench.counting import Trace, tracing
from bench.emulator import Emulator
from bench.processor import FOLDER, Case
from bench.report import table
from bench.targets import TARGETS, build
from pyedge.core.native import native
from pyedge.device.link.framing import Deframer, encode
from pyedge.device.link.requests import VERSION, Command
from pyedge.device.link.stream import rows_per_push

# A function that none of these names belongs to the part that called it.
PARTS = {
    "receiving and unframing": r"pyedge_frame_feed|pyedge_board_receive|.*interrupt",
    "checksums": r"pyedge_crc32",
    "main loop and unpacking": r"push$|pyedge_board_step|pyedge_(run_command|stream_|frame_check)",
    "replies": r"pyedge_frame_send|send$",
    "the decoder": r"pyedge_(push|take_rows)",
}


def _requests(rows: np.ndarray, first: int, per_push: int) -> list[tuple[Command, bytes]]:
    """What the host sends for rows that end a window."""
    packed = rows.astype("<i4").view(np.uint8).reshape(len(rows), -1, 4)[:, :, :3]
    pushes = [
        (Command.PUSH, struct.pack("<IB", first + at, 0) + packed[at : at + per_push].tobytes())
        for at in range(0, len(rows), per_push)
    ]
    return [*pushes, (Command.RESULTS, b"")]


def _exchange(port: serial.Serial, requests: list[tuple[Command, bytes]]) -> bytes:
    """The last reply's payload. Unlike a `Link`, this never repeats itself to a slow emulator."""
    deframer, reply = Deframer(), b""
    for sequence, (command, payload) in enumerate(requests):
        port.write(encode(struct.pack("<BHB", VERSION, sequence, command) + payload))
        while not (replies := list(deframer.feed(byte := port.read(1)))):
            if not byte:
                raise RuntimeError("the emulated board does not answer")
        reply = replies[0]
    return reply[5:]


def _logged(emulator: Emulator, log: Path) -> int:
    """The bytes in the log so far. Pausing the emulator makes it write them."""
    emulator.ask("stop")
    size = log.stat().st_size
    emulator.ask("cont")
    return size


def _shares(target: str) -> Counter[str]:
    """Over the second window."""
    case = Case.of("ear profile")
    program = build(target, FOLDER / f"{target}-general", only="firmware") / "firmware.elf"
    timing, log = case.model.design.timing, program.with_name("trace.log")
    start = timing.delay * timing.factor + timing.window_samples
    rows = case.rows[: start + timing.window_samples]
    with Emulator(target, program, *tracing(log)) as emulator:
        with pyedge.Board(emulator.port) as board:
            board.flash(case.model)
            per_push = rows_per_push(case.model, board.identify().max_payload)
        with serial.serial_for_url(emulator.port, timeout=60) as port:
            _exchange(port, _requests(rows[:start], 0, per_push))
            begin = _logged(emulator, log)
            result = _exchange(port, _requests(rows[start:], start, per_push))
            end = _logged(emulator, log)
    if result != native.Decoder(case.model.block).push(rows)[40:]:
        raise RuntimeError(f"the firmware of {target} gives other bits than the host")
    text = log.read_bytes()
    log.unlink()
    trace, before = Trace.of(text[:end]), text.count(b"Trace ", 0, begin)

    labels = [
        next((n for n, known in enumerate(PARTS.values()) if re.match(known, name)), -1)
        for name, _ in trace.functions(target, program)
    ]
    sums = np.bincount(trace.inherit(labels)[before:], trace.instructions[before:], len(PARTS))
    shares = np.rint(sums * timing.fs / timing.window_samples).astype(int).tolist()
    return Counter(dict(zip(PARTS, shares, strict=True)))


def report() -> str:
    columns = [_shares(target) for target in COUNTED_ON]
    rows: list[list[object]] = [[part, *(column[part] for column in columns)] for part in PARTS]
    rows.append(["the link's share", *(f"{1 - c['the decoder'] / c.total():.0%}" for c in columns)])
    return table(["instructions a second", *(TARGETS[t].title for t in COUNTED_ON)], rows)
