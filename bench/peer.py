"""The sources of CMSIS-DSP, for the peers in programs/."""

import hashlib
import sys
import tarfile
from pathlib import Path

from bench.targets import output_of

RELEASE = "1.10.3"
SHA256 = "307d32298faa7c58db912851027fce35f886fec7eb1a27c4b309ce1a97f47519"


def sources(folder: Path) -> Path:
    """CMSIS-DSP, from the source archive of its Python package."""
    root, archive = folder / f"cmsisdsp-{RELEASE}", folder / f"cmsisdsp-{RELEASE}.tar.gz"
    if not root.exists():
        download = ["download", "--no-deps", "--no-binary", "cmsisdsp", "--dest", folder]
        output_of(sys.executable, "-m", "pip", *download, f"cmsisdsp=={RELEASE}")
        if hashlib.sha256(archive.read_bytes()).hexdigest() != SHA256:
            raise RuntimeError(f"{archive} is not the release that was measured")
        with tarfile.open(archive) as files:
            files.extractall(folder, filter="data")
    return root
