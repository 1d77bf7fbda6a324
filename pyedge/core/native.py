"""The compiled binding that suits this CPU. PYEDGE_KERNELS=portable forces the plain one."""

import os
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from pyedge_native import portable


def _choose() -> ModuleType:
    wanted = os.environ.get("PYEDGE_KERNELS") != "portable"
    if wanted and portable.cpu_has_avx2() and find_spec("pyedge_native.avx2"):
        return import_module("pyedge_native.avx2")
    return portable


native = _choose()
INSTALLED = Path(portable.__file__).parent  # also holds the core's sources and the virtual board
