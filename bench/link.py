"""Where the firmware's instructions go while a host streams simulated EEG to it."""

import re
import struct
from collections import Counter

import numpy as np
import serial

import pyedge
from bench.budget import AIMED_AT
from bench.counting import addresses_in, tracing, visits
from bench.emulator import Emulator
from bench.processor import FOLDER, Case
from bench.report import table
from bench.targets import TARGETS, build
from pyedge.core.native import native
from pyedge.device.framing import Deframer, encode
from pyedge.device.link import VERSION, Command
from pyedge.device.stream import rows_per_push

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


def _shares(target: str) -> Counter[str]:
    """Over the second window."""
    case = Case.of("ear profile")
    program = build(target, FOLDER / f"{target}-general", only="firmware") / "firmware.elf"
    timing, log = case.model.design.timing, program.with_name("trace.log")
    start = timing.delay * timing.factor + timing.window_samples
    rows = case.rows[: start + timing.window_samples]
    with Emulator(target, program, *tracing(target, log), "-d", "nochain") as emulator:
        with pyedge.Board(emulator.port) as board:
            board.flash(case.model)
            per_push = rows_per_push(case.model, board.identify().max_payload)
        with serial.serial_for_url(emulator.port, timeout=60) as port:
            _exchange(port, _requests(rows[:start], 0, per_push))
            emulator.ask("human-monitor-command", **{"command-line": "log exec,nochain"})
            result = _exchange(port, _requests(rows[start:], start, per_push))
            emulator.ask("human-monitor-command", **{"command-line": "log nochain"})
    if result != native.Decoder(case.model.block).push(rows)[40:]:
        raise RuntimeError(f"the firmware of {target} gives other bits than the host")
    with log.open("rb") as lines:
        trace = addresses_in(lines)
    log.unlink()

    names, entries = visits(target, program, trace)
    parts = {n: part for n in set(names) for part, known in PARTS.items() if re.match(known, n)}
    shares: Counter[str] = Counter()
    part = next(iter(PARTS))
    for name, length in zip(names, np.diff(entries, append=len(trace)).tolist(), strict=True):
        part = parts.get(name, part)
        shares[part] += length
    return Counter({k: round(n * timing.fs / timing.window_samples) for k, n in shares.items()})


def report() -> str:
    columns = [_shares(target) for target in AIMED_AT]
    rows: list[list[object]] = [[part, *(column[part] for column in columns)] for part in PARTS]
    rows.append(["the link's share", *(f"{1 - c['the decoder'] / c.total():.0%}" for c in columns)])
    return table(["instructions a second", *(TARGETS[t].title for t in AIMED_AT)], rows)
