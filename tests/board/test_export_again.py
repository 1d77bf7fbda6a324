import tarfile

import pytest

import pyedge
from pyedge import DataWarning, InputError
from pyedge.device.exporting import export as exporting
from tests.support import FIXTURES, cli, need_tools, refused, run

pytestmark = pytest.mark.filterwarnings("error::pyedge.DataWarning")
MINE = b"/* mine */\n"


@pytest.fixture(params=["this release", "the first release"])
def folder(request, tmp_path):
    """An export of another model than the fixture `model`."""
    if request.param == "this release":
        pyedge.export(pyedge.Model.load(FIXTURES / "model_v1.aad"), tmp_path / "out")
    else:
        (tmp_path / "out").mkdir()
        with tarfile.open(FIXTURES / "export_v1.tar.xz") as archive:
            for member in filter(tarfile.TarInfo.isfile, archive):
                (tmp_path / "out" / member.name).parent.mkdir(exist_ok=True)
                (tmp_path / "out" / member.name).write_bytes(archive.extractfile(member).read())
    return tmp_path / "out"


@pytest.fixture
def fresh(model, tmp_path):
    pyedge.export(model, tmp_path / "fresh")
    return contents(tmp_path / "fresh")


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".old")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def edit(path):
    path.write_bytes(path.read_bytes() + MINE)
    return path.read_bytes()


def passes_its_self_test(folder):
    need_tools("cc")
    program = folder.parent / "selftest"
    run("cc", "-Iinclude", *folder.glob("src/*.c"), "selftest.c", "-o", program, cwd=folder)
    return run(program) == "self-test passed\n"


def test_an_untouched_export_becomes_a_fresh_one_in_silence(folder, model, fresh):
    for path in (folder / "README.md", folder / "src/pyedge_model.c"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))  # as git may check it out
    pyedge.export(model, folder)
    assert contents(folder) == fresh


@pytest.mark.slow
def test_edited_files_are_kept_and_named_every_time(folder, files, model, fresh):
    mine = {name: edit(folder / name) for name in ("README.md", "example.c")}
    said = cli("export", files[0], "-o", folder).stderr
    assert "kept README.md, example.c, which you edited" in said and "example.c.new" in said
    now = contents(folder)
    assert all(now[name] == mine[name] and now[f"{name}.new"] == fresh[name] for name in mine)
    assert now["src/pyedge_model.c"] == fresh["src/pyedge_model.c"] and passes_its_self_test(folder)

    merging = edit(folder / "example.c.new")
    (folder / "README.md").unlink()
    with pytest.warns(DataWarning) as remarks:
        pyedge.export(model, folder)
    assert "kept example.c, which you edited; the new version is in example.c.new2" in str(
        remarks[0].message
    )
    now = contents(folder)
    assert (now["example.c"], now["example.c.new"]) == (mine["example.c"], merging)
    assert now["README.md"] == fresh["README.md"] and "README.md.new" not in now


def test_an_edited_core_is_kept_with_a_word_on_the_self_test(folder, model, fresh):
    mine = edit(folder / "src/tracker.c")
    with pytest.warns(DataWarning, match=r"src/tracker\.c\.new\. Run the self-test"):
        pyedge.export(model, folder)
    assert (folder / "src/tracker.c").read_bytes() == mine
    pyedge.export(model, folder, force=True)
    assert contents(folder) == fresh


@pytest.mark.parametrize("name", ["include/pyedge_model.h", "src/pyedge_model.c"])
@pytest.mark.slow
def test_half_of_one_model_never_meets_half_of_another(folder, name, files, model, fresh):
    edit(folder / name)
    before = contents(folder)
    assert "still holds the earlier model" in refused("export", files[0], "-o", folder)
    now = contents(folder)
    assert all(now[n] == before[n] for n in before if n != "pyedge-export.sha256")
    assert now[f"{name}.new"] == fresh[name] and passes_its_self_test(folder)
    with pytest.raises(InputError, match="Move yours away"):
        pyedge.export(model, folder)

    (folder / name).unlink()
    pyedge.export(model, folder)
    assert contents(folder) == fresh


def test_an_edited_header_of_the_same_model_is_only_kept(model, fresh, tmp_path):
    mine = edit(tmp_path / "fresh/include/pyedge_model.h")
    with pytest.warns(DataWarning, match=r"kept include/pyedge_model\.h"):
        pyedge.export(model, tmp_path / "fresh")
    assert (tmp_path / "fresh/include/pyedge_model.h").read_bytes() == mine


@pytest.mark.parametrize("folder", ["the first release"], indirect=True)
def test_a_changed_number_that_no_manifest_can_show_survives_in_a_copy(folder, model):
    header = folder / "include/pyedge_model.h"
    header.write_text(mine := header.read_text().replace("TALKERS 2", "TALKERS 3"))
    pyedge.export(model, folder)
    assert (folder / "include/pyedge_model.h.old").read_text() == mine


def test_sources_that_a_later_release_drops_go_unless_edited(folder, model, monkeypatch):
    later = exporting.contents(model, exporting.PLAIN)
    del later["src/tracker.c"], later["src/bandpass.c"]
    monkeypatch.setattr(exporting, "contents", lambda *_: later)
    edit(folder / "src/bandpass.c")
    with pytest.warns(DataWarning, match=r"kept src/bandpass\.c, which you edited, but"):
        pyedge.export(model, folder)
    assert (folder / "src/bandpass.c").exists() and not (folder / "src/tracker.c").exists()
