"""A wheel, the sdist and a git URL each give a working pyedge outside the checkout."""

import sys
import sysconfig

import pytest

from tests.support import FIXTURES, ROOT, need, run

pytestmark = pytest.mark.slow

CHECK = """
import sys, pyedge, pyedge.core.native as core
from pyedge.device.virtual.board import virtual_board
assert pyedge.__file__.startswith(sys.prefix) and str(core.INSTALLED).startswith(sys.prefix)
model = pyedge.Model.load(sys.argv[1])
pyedge.export(model, "exported")
with virtual_board() as port, pyedge.Board(port) as board:
    assert board.flash(model.block) and board.self_test()
"""


@pytest.mark.parametrize("source", ["wheel", "sdist", "git"])
def test_it_installs_from(source, tmp_path, monkeypatch):
    monkeypatch.setenv("SKBUILD_CMAKE_BUILD_TYPE", "None")  # unoptimised, in half the time
    if source == "git":
        need((ROOT / ".git").exists(), "this is no git checkout")
        package = f"git+{ROOT.as_uri()}"
    else:
        run(sys.executable, "-m", "build", f"--{source}", "--outdir", tmp_path / "dist", ROOT)
        (package,) = (tmp_path / "dist").iterdir()

    # Only the dependencies are borrowed from this environment, to save downloading them again.
    programs = tmp_path / "venv" / "bin"
    run(sys.executable, "-m", "venv", "--without-pip", programs.parent)
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        programs / "python",
        "install",
        "--no-deps",
        package,
    )
    (site,) = programs.parent.glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))

    model, recording = FIXTURES / "model_v1.aad", FIXTURES / "recording_v1.npz"
    decoded = run(programs / "pyedge", "decode", model, recording, cwd=tmp_path)
    assert decoded == (FIXTURES / "track_v1.csv").read_text()
    run(programs / "python", "-c", CHECK, model, cwd=tmp_path)
    run("sh", "-c", "cc -Iinclude src/*.c selftest.c && ./a.out", cwd=tmp_path / "exported")
