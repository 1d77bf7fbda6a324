"""Text as people's editors and spreadsheets save it, a piece at a time."""

import codecs
import re
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path

from pyedge.errors import InputError, warn

MAX_TEXT_BYTES = 2 * 2**30
_PIECE_BYTES = 2**15, 2**20  # the first piece is small, since it is read with most care
_HEAD_LINES = 400
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class NotTextError(InputError):
    """The file holds bytes that no text does."""


class Text:
    """A file in UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ending.

    It is never in memory as a whole. `lines` is how many lines it has at most.
    """

    def __init__(self, path: Path) -> None:
        self.path, self._bytes = path, path.stat().st_size
        with path.open("rb") as file:
            start = file.read(4096)
        self._encoding = _encoding(start)
        if self._encoding == "utf-8" and b"\0" in start.rstrip(b"\0"):
            raise _not_text()
        if self._bytes > MAX_TEXT_BYTES:
            raise InputError(
                f"it is over the limit of {MAX_TEXT_BYTES // 2**30} GiB for text; split it"
            )
        try:
            self.lines = self._count_lines()
        except UnicodeError:
            if self._encoding != "utf-8":
                raise InputError(
                    f"it is cut short or not valid {self._encoding}; save it again"
                ) from None
            self._encoding = "cp1252"
            self.lines = self._count_lines()
            warn(f"{path}: not UTF-8, so read as Windows-1252; check any accented names")

    @cached_property
    def head(self) -> list[str]:
        """The first lines, from which a format and a header can be told."""
        return list(islice(self._each_line(), _HEAD_LINES))

    def line(self, number: int) -> str:
        """One line by its number from 1, for a message."""
        return next(islice(self._each_line(), number - 1, None), "")

    def pieces(self) -> Iterator[str]:
        """Whole lines, each ended by a newline unless the file ends without one."""
        rest = ""
        for text in self._decoded():
            rest += text
            # A last carriage return may have its newline in the next piece.
            end = max(rest.rfind("\n"), rest.rstrip("\r").rfind("\r")) + 1
            if end:
                yield _newlines(rest[:end])
                rest = rest[end:]
        if rest := rest.rstrip("\x1a"):  # with which DOS marked the end
            yield _newlines(rest)

    def _each_line(self) -> Iterator[str]:
        return (line for piece in self.pieces() for line in piece.removesuffix("\n").split("\n"))

    def _count_lines(self) -> int:
        return sum(piece.count("\n") for piece in self.pieces()) + 1

    def _decoded(self) -> Iterator[str]:
        errors = "replace" if self._encoding == "cp1252" else "strict"
        decoder, ended = codecs.getincrementaldecoder(self._encoding)(errors), False
        size, later = _PIECE_BYTES[0], min(max(self._bytes // 64, _PIECE_BYTES[0]), _PIECE_BYTES[1])
        with self.path.open("rb") as file:
            while data := file.read(size):
                text, size = decoder.decode(data).replace("\ufeff", ""), later
                content = text.rstrip("\0")  # SD cards pad their files
                if "\0" in content or (ended and content):
                    raise _not_text()
                ended |= len(content) < len(text)
                yield content
        decoder.decode(b"", final=True)


def _not_text() -> NotTextError:
    return NotTextError("it is not text, nor a format that pyedge knows by its extension")


def _newlines(text: str) -> str:
    if "\r" in text:
        text = re.sub(r"\r+\n", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n")
    return text.replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400].rstrip(b"\0")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"
