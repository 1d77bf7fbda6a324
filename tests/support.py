"""What several test files share."""

import os
import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import pyedge

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests" / "fixtures"
DATA = Path(os.environ.get("PYEDGE_DATA", ROOT.parent / "shared" / "data"))
CORE_SOURCES = sorted((ROOT / "core_c" / "src").glob("*.c"))
CORE_INCLUDE = f"-I{ROOT / 'core_c' / 'include'}"


def need(condition, why):
    """A skip for a user, and a failure in CI."""
    if not condition:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(why)


def need_tools(*names):
    for name in names:
        need(shutil.which(name), f"{name} is not installed (see docs/testing.md)")


def data(pattern):
    files = sorted(DATA.glob(pattern))
    need(files, f"no real data at {DATA / pattern}; set PYEDGE_DATA (see docs/testing.md)")
    return files


def run(*command, **options):
    """Standard output of a command that must succeed."""
    options.setdefault("timeout", 600)
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout[-4000:]}\n{done.stderr[-4000:]}"
    return done.stdout


def compile_checked(source, folder, *flags, compiler="cc"):
    """A program of one test file, the core and the application, with every check switched on."""
    need_tools(compiler)
    includes = [f"-I{ROOT / path}" for path in ("core_c/src", "board/app", "tests/core_c")]
    checks = [
        "-O2",
        "-g",
        "-DPYEDGE_CHECKED",
        "-fsanitize=address,undefined",
        "-fno-sanitize-recover=all",
    ]
    sources = [source, *CORE_SOURCES, *(ROOT / "board" / "app").glob("*.c")]
    run(compiler, *checks, *flags, CORE_INCLUDE, *includes, *sources, "-o", folder / source.stem)
    return folder / source.stem


def cli(*arguments, status=0, **options):
    command = [sys.executable, "-m", "pyedge", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == status, done.stdout[-2000:] + done.stderr[-4000:]
    assert "Traceback" not in done.stderr
    return done


def refused(*arguments, **options):
    """The one message of a command that exits 2."""
    done = cli(*arguments, status=2, **options)
    assert done.stderr.count("error:") == 1
    return done.stderr


def labels_of(track, recording):
    """The attended talker in the middle of each window."""
    middles = track.time - track.time[0] / 2
    return recording.attended[(middles * recording.fs).astype(int)]


def margins(track, recording):
    """The attended talker's evidence less the other's."""
    sign = np.where(labels_of(track, recording) == 1, 1, -1)
    return sign * (track.evidence[:, 0] - track.evidence[:, 1])


def d_prime(values):
    return values.mean() / values.std()


def scores_d_prime(scores, labels):
    """Of the attended talker's score less each other's, in the labelled windows."""
    scores, attended = (
        scores[labels > 0],
        np.eye(scores.shape[1], dtype=bool)[labels[labels > 0] - 1],
    )
    return d_prime(np.repeat(scores[attended], scores.shape[1] - 1) - scores[~attended])


def five_folds(recording, **settings):
    """(model, start, end) for five consecutive folds, each model trained without its fold."""
    edges = np.linspace(0, recording.duration, 6)
    for start, end in pairwise(edges):
        rest = [recording.crop(a, b) for a, b in ((0, start), (end, edges[-1])) if b > a]
        yield pyedge.train(rest, **settings), start, end


def held_out(folds, recording):
    """The track of a recording, each part from the model that never saw it."""
    parts = []
    for model, start, end in folds:
        track = pyedge.decode(model, recording)
        middles = track.time - track.time[0] / 2
        parts.append(track[(middles >= start) & (middles < end)])
    return pyedge.Track.concatenate(parts)
