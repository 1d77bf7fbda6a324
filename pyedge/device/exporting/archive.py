"""An export as a zip file that holds one folder, which is what Arduino's installers ask for."""

import time
import zlib
from collections.abc import Mapping
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile, ZipInfo

from pyedge.device.exporting.folder import MANIFEST, digest, manifest_of, read_manifest
from pyedge.errors import InputError
from pyedge.safe_files import PathArg, writing


def write_zip(path: PathArg, root: str, files: Mapping[str, bytes], force: bool) -> None:
    """Write `files` into the folder `root` of a new archive.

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
