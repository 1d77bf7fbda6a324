"""What `pyedge export --arduino` writes. test_arduino.py builds and runs it."""

import json
import re
import zipfile

import pytest

import pyedge
from pyedge import DataWarning, InputError
from pyedge.device.exporting import export as exporting
from tests.board.test_export_again import contents, edit
from tests.support import CORE_SOURCES, FIXTURES, cli, need_tools, refused, run

pytestmark = pytest.mark.filterwarnings("error::pyedge.DataWarning")

# From Arduino's library specification, revision 2.2.
FIELDS = {"name", "version", "author", "maintainer", "sentence", "paragraph", "category", "url"}
CATEGORIES = {"Signal Input/Output", "Sensors", "Data Processing", "Other"}


@pytest.fixture
def library(model, tmp_path):
    pyedge.export(model, tmp_path / "pyedge", arduino=True)
    return tmp_path / "pyedge"


@pytest.fixture
def other_model():
    return pyedge.Model.load(FIXTURES / "model_v1.aad")


def test_its_metadata_and_layout_follow_the_specification(library):
    lines = (library / "library.properties").read_text().splitlines()
    properties = dict(line.split("=", 1) for line in lines)
    manifest = json.loads((library / "library.json").read_text())
    assert properties.keys() >= FIELDS and properties["category"] in CATEGORIES
    assert re.fullmatch(r"\d+\.\d+\.\d+", properties["version"])
    assert all(manifest[key] == properties[key] for key in ("name", "version"))
    assert len(manifest["description"]) <= 255

    for header in (*properties["includes"].split(","), *manifest["headers"]):
        assert (library / "src" / header).is_file()
    assert all((path / f"{path.name}.ino").is_file() for path in (library / "examples").iterdir())
    assert not [name for name, text in contents(library).items() if re.search(rb"\$[a-z{]", text)]


def test_it_holds_the_whole_core_but_only_prefixed_names_are_on_the_include_path(library):
    assert {path.name for path in CORE_SOURCES} <= {path.name for path in library.rglob("*.c")}
    assert all(path.name.startswith("pyedge") for path in (library / "src").iterdir())


def test_the_keywords_are_the_public_names(library):
    _, *lines = (library / "keywords.txt").read_text().splitlines()
    keywords = dict(line.split("\t") for line in lines)
    assert keywords["pyedge_result"] == keywords["pyedge_decoder"] == "KEYWORD1"
    assert keywords["pyedge_push"] == keywords["pyedge_model_self_test"] == "KEYWORD2"
    assert keywords["PYEDGE_OK"] == keywords["PYEDGE_MODEL_SIGNALS"] == "LITERAL1"
    assert "PYEDGE_H" not in keywords


def test_the_options_reach_every_file_without_a_flag(library):
    need_tools("cc")

    def chosen():
        """As a sketch sees it, and as a file of the core does."""
        files = (next(library.rglob(name)) for name in ("pyedge_model.h", "tracker.c"))
        macros = (run("cc", "-E", "-dM", f"-I{library}/src", file) for file in files)
        return [re.findall(r"#define PYEDGE_(SHAPE|PORTABLE)\b", text) for text in macros]

    assert chosen() == [["SHAPE"]] * 2
    options = library / "src/pyedge_options.h"
    text = options.read_text().replace("// #define", "#define")
    options.write_text(text.replace("#define PYEDGE_SPECIALISED", ""))
    assert chosen() == [["PORTABLE"]] * 2


def test_edited_options_are_kept_in_silence_until_there_are_new_ones(
    library, other_model, monkeypatch
):
    options = library / "src/pyedge_options.h"
    mine = edit(options)
    for _ in range(2):
        pyedge.export(other_model, library, arduino=True)
        assert options.read_bytes() == mine and not list(library.rglob("*.new"))

    later = exporting.contents(other_model, exporting.ARDUINO) | {"src/pyedge_options.h": "new"}
    monkeypatch.setattr(exporting, "contents", lambda *_: later)
    with pytest.warns(DataWarning, match=r"the new version is in src/pyedge_options\.h\.new"):
        pyedge.export(other_model, library, arduino=True)
    assert options.read_bytes() == mine


def test_an_edited_sketch_is_kept_and_an_edited_model_stops_the_export(library, model, other_model):
    sketch = library / "examples/DecodeSerial/DecodeSerial.ino"
    mine = edit(sketch)
    with pytest.warns(DataWarning, match="kept examples/DecodeSerial"):
        pyedge.export(model, library, arduino=True)
    assert sketch.read_bytes() == mine

    edit(library / "src/pyedge_model.h")
    parameters = (library / "src/pyedge_model.c").read_bytes()
    with pytest.raises(InputError, match="still holds the earlier model"):
        pyedge.export(other_model, library, arduino=True)
    assert (library / "src/pyedge_model.c").read_bytes() == parameters


@pytest.mark.parametrize("has_manifest", [True, False])
@pytest.mark.parametrize("arduino", [True, False])
def test_one_kind_never_replaces_the_other(model, tmp_path, arduino, has_manifest):
    pyedge.export(model, tmp_path / "out", arduino=arduino)
    if not has_manifest:
        (tmp_path / "out/pyedge-export.sha256").unlink()
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"export {'with' if arduino else 'without'} --arduino"):
        pyedge.export(model, tmp_path / "out", arduino=not arduino, force=True)
    assert contents(tmp_path) == before
    pyedge.export(model, tmp_path / "out", arduino=arduino)


@pytest.mark.parametrize("name", ["my library", "_hidden", "é", "x" * 64])
def test_a_folder_name_that_arduino_rejects_is_refused(model, tmp_path, name):
    with pytest.raises(InputError, match="Arduino takes no library from a folder named"):
        pyedge.export(model, tmp_path / name, arduino=True)
    assert not list(tmp_path.iterdir())


def test_the_zip_holds_the_library_as_its_one_folder(library, files, other_model, tmp_path):
    pyedge.export(other_model, tmp_path / "my library.zip", arduino=True)
    cli("export", files[0], "--arduino", "-o", tmp_path / "my library.zip")
    with zipfile.ZipFile(tmp_path / "my library.zip") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert members == {f"pyedge/{name}": text for name, text in contents(library).items()}


def test_a_zip_with_someones_work_is_not_replaced(model, files, tmp_path):
    ours, theirs, text = (tmp_path / f"{name}.zip" for name in ("ours", "theirs", "text"))
    pyedge.export(model, ours, arduino=True)
    for path in (ours, theirs):
        with zipfile.ZipFile(path, "a") as archive:
            archive.writestr("pyedge/notes.txt", "mine")
    text.write_text("mine")

    before = contents(tmp_path)
    assert "added or edited notes.txt" in refused("export", files[0], "--arduino", "-o", ours)
    for path in (theirs, text):
        with pytest.raises(InputError, match="no earlier export"):
            pyedge.export(model, path, arduino=True, force=True)
    assert contents(tmp_path) == before
    pyedge.export(model, ours, arduino=True, force=True)
    assert b"notes.txt" not in ours.read_bytes()
