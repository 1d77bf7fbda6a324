"""Bring a folder of generated files up to date, without losing what someone changed in it.

A manifest in the folder holds the digest of every file as it was written, so any other content is
someone's work. Exports of release 0.1.0 have none, and `first_export.sha256` stands in for it.
"""

import hashlib
import re
import shutil
import time
import zlib
from collections.abc import Collection, Mapping
from itertools import count
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

from pyedge.errors import InputError
from pyedge.safe_files import PathArg, sibling_name, writing

MANIFEST = "pyedge-export.sha256"

_FIRST_MANIFEST = Path(__file__).with_name("first_export.sha256")
_FILLED_IN = ("README.md", "include/pyedge_model.h", "src/pyedge_model.c")
# What differs from one model to the next: the parameters, the list of channels, and numbers.
_OF_THE_MODEL = re.compile(rb'(0x\w\w,\s+)+|(^// +\d+  ".*"\n)+|0x\w+|\d[\d.]*(e[+-]\d+)?', re.M)
_LINE = re.compile(r"^([0-9a-f]{64})  ((?:[\w-][\w.-]*/)*[\w-][\w.-]*)$", re.M)


class ExportFolder:
    """`path` need not exist yet. Nothing in it changes before `write`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        has_manifest = (path / MANIFEST).is_file()
        listing = path / MANIFEST if has_manifest else _FIRST_MANIFEST
        self._written = read_manifest(listing.read_bytes())
        self._unsure = []
        for name in () if has_manifest else _FILLED_IN:
            if (content := self._read(name)) and digest(outline(content)) == self._written[name]:
                self._written[name] = digest(content)
                self._unsure.append(name)

    def edited(self, files: Mapping[str, bytes]) -> list[str]:
        """Those of these names under which the folder holds neither this nor what was written."""
        return [name for name in files if self._is_edited(name) and not self._holds(name, files)]

    def left_over(self, files: Collection[str]) -> list[str]:
        """Edited files that were once written, and are no longer among these."""
        return [name for name in self._written if name not in files and self._is_edited(name)]

    def is_current(self, name: str, files: Mapping[str, bytes]) -> bool:
        """Whether the folder's file is this version, or was made from it."""
        return self._holds(name, files) or self._written.get(name) == digest(files[name])

    def beside(self, name: str, ending: str) -> str:
        """A name next to this one that no build picks up, and that holds nobody's work."""
        names = (f"{name}.{ending}{number if number > 1 else ''}" for number in count(1))
        return next(other for other in names if not self._is_edited(other))

    def write(self, files: Mapping[str, bytes], keep: Collection[str]) -> None:
        """Put these files in place and leave those in `keep` alone. Any other that was written
        earlier, and not edited since, is removed: a build would compile a stale source."""
        changed = {name: files[name] for name in files if not self._holds(name, files)}
        # An edit that only changed a number cannot be seen in these, so a copy is kept.
        for name in set(self._unsure) & set(changed):
            changed[self.beside(name, "old")] = self._read(name) or b""
        written = {name: known for name, known in self._written.items() if name in keep}
        written |= {name: digest(content) for name, content in files.items()}
        stale = [n for n in self._written if n not in written and not self._is_edited(n)]
        changed[MANIFEST] = manifest_of(written)

        staging = sibling_name(self._path)
        try:
            for name, content in changed.items():
                (staging / name).parent.mkdir(parents=True, exist_ok=True)
                (staging / name).write_bytes(content)
            if not self._path.exists():
                staging.rename(self._path)
                return
            for name in changed:  # only renames are left, and they need no space
                (self._path / name).parent.mkdir(parents=True, exist_ok=True)
                (staging / name).replace(self._path / name)
            for name in stale:
                (self._path / name).unlink(missing_ok=True)
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    def names(self) -> list[str]:
        """Of the files that were written earlier."""
        return list(self._written)

    def _read(self, name: str) -> bytes | None:
        file = self._path / name
        return file.read_bytes() if file.exists() else None

    def _holds(self, name: str, files: Mapping[str, bytes]) -> bool:
        content = self._read(name)
        return content is not None and digest(content) == digest(files[name])

    def _is_edited(self, name: str) -> bool:
        content = self._read(name)
        return content is not None and digest(content) != self._written.get(name)


def manifest_of(digests: Mapping[str, str]) -> bytes:
    """As sha256sum writes it."""
    return "".join(f"{digests[name]}  {name}\n" for name in sorted(digests)).encode()


def read_manifest(content: bytes) -> dict[str, str]:
    """The digests by name."""
    lines = content.decode("utf-8", "replace").replace("\r\n", "\n")
    return {name: known for known, name in _LINE.findall(lines)}


def digest(content: bytes) -> str:
    """Line ends do not count, since version control may convert them."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def outline(content: bytes) -> bytes:
    """What a file that is filled in for a model has in common with that of any other."""
    return _OF_THE_MODEL.sub(b"#", content.replace(b"\r\n", b"\n"))


def write_zip(path: PathArg, root: str, files: Mapping[str, bytes], force: bool) -> None:
    """Write `files` into the folder `root` of a zip file, as Arduino's installers want it.

    An earlier export there is replaced, but only with `force` if someone has changed it.
    """
    if Path(path).exists() and (changed := _changed_in(path, root)) and not force:
        raise InputError(
            f"{path}: you added or edited {', '.join(changed)} in it. Name another file, or use "
            "--force to replace it"
        )
    # With the manifest, the installed folder can be brought up to date like any other export.
    manifest = manifest_of({name: digest(content) for name, content in files.items()})
    with writing(path) as stream, ZipFile(stream, "w") as archive:
        for name, content in sorted({**files, MANIFEST: manifest}.items()):
            member = ZipInfo(f"{root}/{name}", time.localtime()[:6])
            member.external_attr = 0o100644 << 16  # an ordinary file that anyone may read
            archive.writestr(member, content, ZIP_DEFLATED)


def _changed_in(path: PathArg, root: str) -> list[str]:
    """The members of an earlier export that are not as they were written."""
    try:
        with ZipFile(path) as archive:
            written = read_manifest(archive.read(f"{root}/{MANIFEST}"))
            members = {
                member.filename.removeprefix(f"{root}/"): digest(archive.read(member))
                for member in archive.infolist()
                if not member.is_dir()
            }
    except (BadZipFile, KeyError, RuntimeError, zlib.error):  # RuntimeError: it is encrypted
        raise InputError(f"{path}: it exists and is no earlier export; name a new file") from None
    return [name for name in members if name != MANIFEST and members[name] != written.get(name)]
