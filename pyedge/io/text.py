"""Text as people's editors and spreadsheets save it."""

import codecs
import re
from pathlib import Path

from pyedge.errors import InputError, warn

MAX_TEXT_BYTES = 2 * 2**30
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_lines(path: Path) -> list[str]:
    """The lines of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ending."""
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(
            f"it is over the limit of {MAX_TEXT_BYTES // 2**30} GiB for text; split it"
        )
    data = path.read_bytes()
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"it is cut short or not valid {encoding}; save it again") from None
        text = data.decode("cp1252", errors="replace")
        if "\0" not in text:
            warn(f"{path}: not UTF-8, so read as Windows-1252; check any accented names")
    text = text.rstrip("\0\x1a")  # SD cards pad their files, and DOS marked the end
    if "\0" in text:
        raise InputError("it is not text, nor a format that pyedge knows by its extension")
    return re.split(r"\r*\n|\r", text.replace("\ufeff", ""))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400].rstrip(b"\0")
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"
