import io
import json
import re
import shlex
import sys

import numpy as np
import pytest
from typer.main import get_command
from typer.testing import CliRunner

import pyedge
from pyedge.cli import app, options
from pyedge.cli.help import EXAMPLES
from pyedge.cli.settings import described
from pyedge.sound.steering import FLOOR_DB
from pyedge.training import PRESETS
from tests.support import cli, refused, run


def table(text):
    return np.genfromtxt(io.StringIO(text), delimiter=",", names=True)


def output_and_imports(*arguments):
    code = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules)); "
        "from pyedge.cli import main; main()"
    )
    return run(sys.executable, "-c", code, *arguments).split()


def test_track_imports_nothing_slow(tmp_path):
    scores = np.random.default_rng(0).normal([0.1, 0.03], 0.2, (200, 2))
    np.savetxt(tmp_path / "scores.csv", scores, delimiter=",", header="r_1,r_2", comments="")
    words = set(output_and_imports("track", tmp_path / "scores.csv"))
    assert "pyedge.hmm.scores" in words
    assert not words & {"scipy.signal", "scipy.special", "scipy.linalg", "pyedge.formats.loading"}


def test_help_imports_nothing_heavy():
    words = output_and_imports("--help")
    assert "evaluate" in words and "typer" in words
    assert not {"scipy", "matplotlib", "brainflow", "numpy"} & set(words)
    assert options.FLOOR_DB == FLOOR_DB


def commands(group, path=""):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{path}{name} ")
        else:
            yield path + name, command


COMMANDS = dict(commands(get_command(app)))


def help_of(name):
    """As words, without the panels' borders, colours and line ends."""
    shown = CliRunner().invoke(app, [*name.split(), "--help"], prog_name="pyedge")
    assert shown.exit_code == 0
    return " ".join(re.sub(r"\x1b\[[\d;]*m|[│|]", "", shown.output).split())


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_has_help_and_every_example_parses(name):
    command, shown = COMMANDS[name], help_of(name)
    assert command.help and "<bool>" not in shown
    for param in command.params:
        text = param.help or described(param.name).partition(" Default:")[0]
        assert re.fullmatch(r"\S+( \S+){2,}\.", text), f"{param.name}: no sentence"
        flags = [flag for flag in param.opts + param.secondary_opts if flag.startswith("--")]
        assert all(flag.islower() and flag in shown for flag in flags), flags
    assert name in EXAMPLES or name in ("device ports", "device rollback")
    for example in EXAMPLES.get(name, ()):
        assert f"pyedge {name} {example}" in shown
        command.make_context(name, options.spread_audio(shlex.split(example)))


@pytest.mark.parametrize("name", ["train", "evaluate"])
def test_help_shows_the_presets_own_values(name, monkeypatch):
    assert "Default: ls for paper and tuned, ridge for auditory." in help_of(name)
    monkeypatch.setitem(PRESETS, "new", pyedge.Settings(band=(2.5, 7)))
    assert "0.5 to 12 for tuned, 0.4 to 12 for auditory, 2.5 to 7 for new." in help_of(name)
    assert "scipy" not in output_and_imports(name, "--help")


@pytest.mark.slow
def test_the_demo_runs_through_the_virtual_board(tmp_path):
    shown = cli("demo", cwd=tmp_path).stdout
    assert "Cross-validated accuracy" in shown and "virtual board" in shown and "FAIL" not in shown
    assert (tmp_path / "demo" / "attention.png").read_bytes().startswith(b"\x89PNG")
    assert int(re.search(r"the louder for (\d+)%", shown)[1]) > 65
    assert (tmp_path / "demo" / "heard.wav").stat().st_size > 239 * 2 * 16_000


def test_track_on_decodes_output_gives_its_probabilities(files, model, recording, tmp_path):
    cli("decode", *files, "-o", tmp_path / "track.csv")
    decoded = table((tmp_path / "track.csv").read_text())
    assert decoded.dtype.names == ("time_s", "r_1", "r_2", "p_1", "p_2", "speaker", "flags")
    assert np.array_equal(
        np.rint(decoded["r_2"] * 2**15), pyedge.decode(model, recording).correlations[:, 1] * 2**15
    )

    facts = json.loads(cli("info", files[0], "--json").stdout)
    emissions = [
        f"--{name.replace('_', '-')}={facts[name]}"
        for name in ("mu_attended", "mu_unattended", "sigma")
    ]
    tracked = table(cli("track", tmp_path / "track.csv", *emissions).stdout)
    np.testing.assert_allclose(tracked["p_1"], decoded["p_1"], atol=1e-3)
    assert facts["ram_bytes"] <= 2048 and facts["parameter_bytes"] == len(model.block)


def test_track_takes_a_classifiers_probabilities(tmp_path):
    (tmp_path / "p.csv").write_text("p_1,p_2\n0.8,0.2\n0.8,0.2\n")
    tracked = table(cli("track", tmp_path / "p.csv", "--p-switch", 0).stdout)
    np.testing.assert_allclose(tracked["p_1"], [0.8, 16 / 17], atol=1e-6)


@pytest.mark.slow
def test_train_says_when_it_is_no_better_than_chance(tmp_path):
    cli(
        "simulate",
        "--strength",
        0,
        "--duration",
        100,
        "--switch-every",
        25,
        "-o",
        tmp_path / "a.npz",
    )
    shown = cli(
        "train",
        tmp_path / "a.npz",
        "--lags",
        0,
        0.2,
        "--channels",
        "1-3,L1",
        "--steady",
        0.9,
        "-o",
        tmp_path / "a.aad",
    )
    assert "Guessing reaches" in shown.stdout and "no better than chance" in shown.stdout
    assert "switch time" not in shown.stdout
    assert pyedge.Model.load(tmp_path / "a.aad").weights.shape == (1, 7, 4)


@pytest.mark.slow
def test_slips_of_the_hand_get_one_message(files, tmp_path):
    model, recording = files
    assert f"{tmp_path / 'no.npz'}: no such file" in refused("decode", model, tmp_path / "no.npz")
    assert "it is not a model" in refused("decode", recording, model)
    assert "it is a model" in refused("train", model, "-o", tmp_path / "a.aad")
    assert "it is a folder" in refused("info", tmp_path)
    assert "also an input" in refused("train", recording, "-o", recording)
    assert "does not exist" in refused("train", recording, "-o", tmp_path / "no" / "a.aad")
    assert "give all of" in refused("evaluate", recording, "--sigma", 1)
