"""The files of an export: the core's sources, and templates that are filled in for a model."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from string import Template

from pyedge import __version__
from pyedge.core.native import INSTALLED, native
from pyedge.core.params import block_crc, describe_block, state_bytes
from pyedge.model import Model

_TEMPLATES = Path(__file__).parent / "template"
_SELF_TEST_WINDOWS = 4
_RETRAIN = (
    "\n// The engine makes others, so give it rows of your own, or train with --envelope device."
)
_ENVELOPES = {
    "device": "It needs the envelopes that the engine and pyedge_envelope_push() make.",
    "gammatone": f"It needs envelopes of 15 gammatone bands, each to the power 0.6.{_RETRAIN}",
    "other": f"It needs envelopes like those of its training data, not made by pyedge.{_RETRAIN}",
}


@dataclass(frozen=True)
class Arrangement:
    """Where one kind of export keeps its files."""

    title: str
    templates: str
    headers: str  # the folder on the include path
    core: str  # the folder of the core's sources and internal headers
    model_files: tuple[str, ...]  # which only fit together; the model's header comes first
    options: str | None = None  # a header that is meant to be edited, and that pyedge.h includes


PLAIN = Arrangement(
    title="a plain C export",
    templates="plain",
    headers="include",
    core="src",
    model_files=("include/pyedge_model.h", "src/pyedge_model.c"),
)
# Arduino compiles all that lies below src/, and puts src/ itself on every library's include path.
# One folder further down, names such as params.h cannot be taken for another library's.
ARDUINO = Arrangement(
    title="an Arduino library",
    templates="arduino",
    headers="src",
    core="src/pyedge_core",
    model_files=("src/pyedge_model.h", "src/pyedge_model.c", "src/pyedge_shape.h"),
    options="src/pyedge_options.h",
)


def contents(model: Model, layout: Arrangement) -> dict[str, str]:
    """The text of every file, by its path inside the export."""
    headers = _read(INSTALLED / "core" / "include")
    values = _values(model)
    of_the_model = _filled("model", values)
    values["keywords"] = _keywords("".join([*headers.values(), of_the_model["pyedge_model.h"]]))
    if layout.options:
        first = f'#include "{Path(layout.options).name}" /* added by pyedge export */\n\n'
        headers["pyedge.h"] = first + headers["pyedge.h"]

    files = {f"{layout.headers}/{name}": text for name, text in headers.items()}
    for name, text in _read(INSTALLED / "core" / "src").items():
        files[f"{layout.core}/{name}"] = text
    for name, text in of_the_model.items():
        files[f"{layout.headers if name.endswith('.h') else 'src'}/{name}"] = text
    return files | _filled(layout.templates, values)


def _read(root: Path) -> dict[str, str]:
    paths = (path for path in sorted(root.rglob("*")) if path.is_file())
    return {path.relative_to(root).as_posix(): path.read_text("utf-8") for path in paths}


def _filled(folder: str, values: dict[str, object]) -> dict[str, str]:
    return {
        name.removesuffix(".in"): Template(text).safe_substitute(values)
        for name, text in _read(_TEMPLATES / folder).items()
    }


def _keywords(headers: str) -> str:
    """The public names in these headers, as the lines of an Arduino library's keywords.txt."""
    code = re.sub(r"/\*.*?\*/|//[^\n]*", "", headers, flags=re.S)
    patterns = {
        "KEYWORD1": r"(?:^}|^typedef struct \w+) (pyedge_(?!model;)\w+);",
        "KEYWORD2": r"\b(pyedge_\w+)\(",
        "LITERAL1": r"\b(PYEDGE_\w+)\b(?<!_H)",
    }
    return "\n".join(
        f"{name}\t{kind}"
        for kind, pattern in patterns.items()
        for name in sorted(set(re.findall(pattern, code, re.M)))
    )


def _values(model: Model) -> dict[str, object]:
    block = model.block
    rows = (
        ", ".join(f"0x{byte:02x}" for byte in block[i : i + 16]) for i in range(0, len(block), 16)
    )
    # As JSON in a line comment, no channel's name can become code.
    names = (json.dumps(name).replace("?", "\\u003f") for name in model.channels)
    header = describe_block(block)
    kind = model.envelope_kind if model.envelope_kind in _ENVELOPES else "other"
    return header._asdict() | {
        "release": __version__,
        "crc": f"0x{block_crc(block):08x}",
        "bytes": ",\n    ".join(rows),
        "channel_list": "\n".join(f"//   {column:3}  {name}" for column, name in enumerate(names)),
        "fs": f"{model.fs:g}",
        "microvolts_per_count": f"{model.design.microvolts_per_count:.9g}",
        "envelope_scale": f"{model.envelope_scale:.9g}",
        "envelope_kind": kind,
        "envelope_advice": _ENVELOPES[kind],
        "is_device": int(kind == "device"),
        "hertz": round(model.fs),
        "state_bytes": state_bytes(block),
        "self_test_windows": _SELF_TEST_WINDOWS,
        # Whole frames, where they have a kernel of their own that the self-test should reach.
        "self_test_rows": header.factor if header.factor in (4, 8, 16) else 1,
        "self_test_crc": f"0x{native.Decoder(block).self_test(_SELF_TEST_WINDOWS):08x}",
    }
