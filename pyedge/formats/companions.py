"""Formats that keep one recording in several files."""

import re
from contextlib import suppress
from pathlib import Path

_FAMILIES = (  # files of one name with these endings belong together; the first is the header
    (".vhdr", ".vmrk", ".eeg"),
    (".ahdr", ".amrk"),
    (".set", ".fdt"),
    (".lay", ".dat"),
    (".dap", ".rs3", ".dat", ".cef"),
    (".eeg", ".21e", ".pnt", ".log"),
)
_HEADER_BYTES = 2**16


def header_of(path: Path) -> Path:
    """The file by which MNE opens the recording that `path` is a part of."""
    for header, *parts in _FAMILIES:
        if path.suffix.lower() in parts and (other := _with_suffix(path, header)).is_file():
            return other
    return path.with_suffix(".vhdr") if path.suffix.lower() == ".vmrk" else path


def brainvision_files(header: Path) -> list[Path]:
    """The samples and the markers, which need not have the header's name."""
    with suppress(OSError), header.open("rb") as file:
        names = re.findall(rb"(?im)^(?:Data|Marker)File=([^\r\n\0]+)", file.read(_HEADER_BYTES))
        return [header.parent / name.decode(errors="replace").strip() for name in names]
    return []


def companions(path: Path) -> list[Path]:
    """The other files that are read with this one, or that another program would need with it."""
    header, suffix = header_of(path), header_of(path).suffix.lower()
    found = [header, Path(f"{path}.partial")]
    found += [
        _with_suffix(header, s) for first, *rest in _FAMILIES if first == suffix for s in rest
    ]
    if suffix in (".vhdr", ".ahdr"):
        found += brainvision_files(header)
    elif suffix == ".fif":  # a long one is split into name-1.fif, name-2.fif, …
        found += [p for p in path.parent.glob("*-[0-9]*.fif") if p.stem.startswith(f"{path.stem}-")]
    elif suffix == ".mat":
        from pyedge.formats.datasets import companions as of_data_set

        found += of_data_set(path)
    return [other for other in found if other != path]


def _with_suffix(path: Path, suffix: str) -> Path:
    return path.with_suffix(suffix.upper() if path.suffix.isupper() else suffix)
