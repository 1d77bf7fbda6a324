"""Ctrl-C and lack of memory each end a command in one line, and leave no process behind."""

import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import pyedge
from pyedge.cli.workers import workers
from tests.support import cli

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it looks for processes in /proc")


def living_in(group):
    """The command line of each process in this group, by its id."""
    found = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            state, _, its_group = (folder / "stat").read_text().rpartition(")")[2].split()[:3]
            if int(its_group) == group and state != "Z":
                found[int(folder.name)] = (folder / "cmdline").read_text()
    return found


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


def workers_of(command):
    return [pid for pid, line in living_in(command.pid).items() if "spawn_main" in line]


def is_at_work(pid):
    return "scipy" in Path(f"/proc/{pid}/maps").read_text()


@pytest.fixture
def command(calibration, tmp_path):
    """A long `evaluate --jobs 2` in a process group of its own, as a terminal would start it."""
    calibration.save(tmp_path / "a.npz")
    arguments = ["evaluate", "a.npz", "--jobs", "2", "--folds", "100", "--method", "lasso"]
    with subprocess.Popen(
        [sys.executable, "-m", "pyedge", *arguments, "--csv", "a.csv"],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A background job, as the suite may be, hands on Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        yield process
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def last_words(command):
    lines = command.communicate(timeout=120)[1].splitlines()
    wait_for(lambda: not living_in(command.pid))
    return [line for line in lines if not line.startswith("Taking")]


@pytest.mark.parametrize("moment", ["as the first worker starts", "at work"])
@pytest.mark.slow
def test_ctrl_c(command, moment, tmp_path):
    worker = wait_for(lambda: workers_of(command))[0]
    if moment == "at work":
        wait_for(lambda: is_at_work(worker))
    os.killpg(command.pid, signal.SIGINT)
    assert last_words(command) == ["Interrupted."] and command.returncode == 130
    assert [path.name for path in tmp_path.iterdir()] == ["a.npz"]


def test_a_worker_that_the_system_kills(command):
    worker = wait_for(lambda: workers_of(command))[-1]
    wait_for(lambda: is_at_work(worker))
    os.kill(worker, signal.SIGKILL)
    (line,) = last_words(command)
    assert "killed, most likely for lack of memory" in line and command.returncode == 2


@pytest.mark.slow
def test_workers_leave_when_the_command_is_killed(command):
    wait_for(lambda: len(workers_of(command)) == 2 and all(map(is_at_work, workers_of(command))))
    command.kill()
    assert last_words(command) == []


def test_a_workers_errors_reach_the_command_as_they_are():
    with workers(1) as pool:
        with pytest.raises(MemoryError):
            pool.submit(np.empty, 2**55).result()
        with pytest.raises(pyedge.InputError, match="the duration is 0 s"):
            pool.submit(pyedge.simulate, 0).result()
        assert list(pool.map(abs, [-1, 2, -3])) == [1, 2, 3]


@pytest.mark.slow
def test_running_out_of_memory(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))

    shown = cli(
        "simulate", "--duration", 19_000, "-o", tmp_path / "a.npz", status=2, preexec_fn=limit
    )
    assert shown.stderr.startswith("error: out of memory") and shown.stderr.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_ctrl_c_inside_generated_code_has_the_same_status(tmp_path):
    (tmp_path / "program.py").write_text(
        "import pyedge.cli as cli\ncli._run = lambda: exec('raise KeyboardInterrupt')\ncli.main()\n"
    )
    done = subprocess.run([sys.executable, "-m", "program"], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"Interrupted.\n")
