"""Frames on the wire: a message and its CRC-32, COBS-encoded between zero bytes."""

import zlib

_LONGEST_RUN = 254
_LONGEST_FRAME = 4096  # more than this without a zero is someone else's output


def encode(message: bytes) -> bytes:
    frame = bytearray(b"\0")
    for run in (message + zlib.crc32(message).to_bytes(4, "little")).split(b"\0"):
        while len(run) >= _LONGEST_RUN:
            frame += b"\xff" + run[:_LONGEST_RUN]
            run = run[_LONGEST_RUN:]
        frame.append(len(run) + 1)
        frame += run
    return bytes(frame + b"\0")


def decode(frame: bytes) -> bytes | None:
    """The message in the bytes between two zeros, or None if they are damaged."""
    data, at = bytearray(), 0
    while at < len(frame):
        code = frame[at]
        data += frame[at + 1 : at + code]
        at += code
        if code <= _LONGEST_RUN and at < len(frame):
            data.append(0)
    sound = (
        at == len(frame)
        and len(data) > 4
        and zlib.crc32(data[:-4]) == int.from_bytes(data[-4:], "little")
    )
    return bytes(data[:-4]) if sound else None


class Deframer:
    """Finds the messages in a stream that may also hold noise, boot text and half frames."""

    def __init__(self) -> None:
        self._unfinished = b""

    def feed(self, data: bytes) -> list[bytes]:
        *frames, rest = (self._unfinished + data).split(b"\0")
        self._unfinished = rest[-_LONGEST_FRAME:]
        return [message for frame in frames if (message := decode(frame))]
