"""What particular boards need, behind BrainFlow's real drivers on ptys."""

import os
import select
import time
import tty
from contextlib import closing, contextmanager
from itertools import count, islice
from unittest.mock import patch

import numpy as np
import pytest
import soundfile

import pyedge
from pyedge import DataWarning, DeviceError
from pyedge.acquisition.boards import BOARDS, kind_of, plain_name
from pyedge.live.amplifier import Amplifier, import_brainflow
from pyedge.simulation import cyton as firmware
from pyedge.simulation.cyton import Cyton
from pyedge.simulation.speech import babble
from tests.support import ROOT, need

KNIGHT_MICROVOLTS = 4e6 / 32767 / 12 / 79.57


@pytest.fixture(scope="module", autouse=True)
def shim():
    try:
        return import_brainflow()
    except DeviceError as error:
        need(False, str(error))


@pytest.fixture(scope="module")
def audio(tmp_path_factory):
    path, rng = tmp_path_factory.mktemp("audio") / "talkers.wav", np.random.default_rng(0)
    soundfile.write(path, np.column_stack([babble(3, 8000, p, rng) for p in (110, 200)]), 8000)
    return [path]


def electrodes(channels):
    """Raw EEG: each electrode has an offset of its own, and all have mains."""
    return pyedge.simulate(20, channels=channels).eeg


@contextmanager
def knight(lost=(), off=False):
    """A NeuroPawn Knight's port, and all that it was told. Each sample holds its own number.

    Time is counted in samples: the board sends a few whenever pyedge reads, and the driver's
    stamps are replaced by the moments at which those were due.
    """
    master, slave = os.openpty()
    tty.setraw(slave)
    told, sent, fetch = bytearray(), [-1], Amplifier._fetch

    def send_and_fetch(amplifier):
        while select.select([master], [], [], 0)[0]:
            told.extend(os.read(master, 256))
        numbers = list(islice((n for n in count(sent[-1] + 1) if n not in lost), 10))
        on = np.array([not off or f"chon_{c}_".encode() in told for c in range(1, 9)])
        for n in numbers:
            values = ((n + 1) * on).astype(">i2").tobytes()
            os.write(master, bytes([0xA0, n % 256]) + values + b"\0\0\xc0")
        sent.extend(numbers)
        for _ in range(60_000):  # which only a driver that loses samples would reach
            if amplifier._board.get_board_data_count() == len(numbers):
                break
            time.sleep(0.001)
        data = fetch(amplifier)
        data[amplifier._layout["timestamp_channel"]] = amplifier._origin + np.array(numbers) / 125
        return data

    try:
        with (
            patch.object(Amplifier, "_fetch", send_and_fetch),
            patch.object(Amplifier, "now", lambda _: max(sent[-1], 0) / 125),
        ):
            yield os.ttyname(slave), told
    finally:
        os.close(master)
        os.close(slave)


def test_the_table_of_boards_is_brainflows_own_and_the_docs_list_it(shim):
    page = (ROOT / "docs" / "boards.md").read_text()
    described = {
        plain_name(board.name): shim.BoardShim.get_board_descr(board)
        for board in shim.BoardIds
        if board.name not in ("NO_BOARD", "PLAYBACK_FILE_BOARD", "STREAMING_BOARD")
    }
    for name, kind in BOARDS.items():
        own = described[plain_name(name)]
        assert (kind.fs, kind.rows, list(kind.eeg_rows)) == tuple(
            own[key] for key in ("sampling_rate", "num_rows", "eeg_channels")
        ), name
        assert (kind.counter_row, kind.time_row, kind.marker_row) == tuple(
            own[f"{key}_channel"] for key in ("package_num", "timestamp", "marker")
        ), name
        assert kind.trigger is None or [kind.trigger] == own["other_channels"]
        assert f"`{name}`" in page or name.startswith("ant-neuro")
    if shim.BoardShim.get_version().startswith("5.24"):  # a later one may bring boards of its own
        assert all(kind_of(name) for name, own in described.items() if "eeg_channels" in own)


@pytest.mark.parametrize("start", [200, 560], ids=["while its counter is on trial", "later"])
@pytest.mark.slow
def test_a_knights_loss_is_reported_and_moves_no_time(start, tmp_path):
    reported = pytest.warns(DataWarning, match="50 samples were lost")
    with knight(lost=range(start, start + 50)) as (port, _), reported:
        recording = pyedge.record(tmp_path / "run.npz", "knight", 6, serial_port=port)
    numbers = np.rint(recording.eeg[:, 0] / KNIGHT_MICROVOLTS)
    assert np.isnan(numbers).sum() == 50 and not np.isnan(numbers[-1])
    seconds = np.arange(len(numbers)) / recording.measured_fs
    assert np.nanmax(np.abs(seconds - (numbers - numbers[0]) / 125)) < 0.02


@pytest.mark.slow
def test_a_knights_channels_are_off_until_they_are_configured(audio, tmp_path):
    setup = {"channels": [1, 2], "audio": audio, "sound": "null", "on_cue": id}
    with knight(off=True) as (port, told):
        with pytest.raises(DeviceError, match=r"every channel is flat.*chon_1_12"):
            pyedge.record(tmp_path / "run.npz", "knight", 1, serial_port=port, **setup)
        assert not any(tmp_path.iterdir())
        commands = ["chon_1_12", "chon_2_12"]
        recording = pyedge.record(
            tmp_path / "run.npz", "knight", 1, serial_port=port, config=commands, **setup
        )
    assert told.decode() == "".join(commands) and (recording.eeg > 0).all()


@pytest.mark.parametrize("greets", [True, False], ids=["by its greeting", "by its samples"])
@pytest.mark.parametrize(
    ("channels", "board", "cause"),
    [(8, "cyton-daisy", "has no Daisy"), (16, "cyton", "has a Daisy.*cyton-daisy")],
)
@pytest.mark.slow
def test_a_missing_or_unexpected_daisy_is_caught(
    channels, board, cause, greets, tmp_path, monkeypatch
):
    if not greets:
        monkeypatch.setattr(firmware, "greeting", lambda _: b"OpenBCI$$$")
    cyton = Cyton(electrodes(channels), 250, loss=0.01)
    with closing(cyton), pytest.raises(DeviceError, match=cause) as caught:
        pyedge.record(tmp_path / "run.npz", board, 5, serial_port=cyton.port)
    assert ("greeting" in str(caught.value)) == greets and not any(tmp_path.iterdir())


@pytest.mark.slow
def test_commands_reach_the_board_and_its_refusals_the_user(tmp_path):
    eeg = electrodes(16)
    with closing(Cyton(eeg, 250)) as cyton:
        setup = {"serial_port": cyton.port, "duration": 0.5}
        with pytest.raises(DeviceError, match=r"refuses the command 'x1X' \(Failure: too few"):
            pyedge.record(tmp_path / "run.npz", "cyton", config=["c", "x1X"], **setup)
        recording = pyedge.record(tmp_path / "run.npz", "cyton", config=["c"], **setup)
    np.testing.assert_allclose(recording.eeg, eeg[: len(recording.eeg), :8], atol=0.02)


def test_a_board_that_delivers_volts_is_converted(tmp_path):
    rows, eeg = np.zeros((600, 14)), electrodes(8)[:600]
    rows[:, 0], rows[:, 1:9] = 10_000 + np.arange(600), eeg / 1e6
    np.savetxt(tmp_path / "raw.csv", rows, "%.12f", "\t")
    playback = {"file": tmp_path / "raw.csv", "master": "ant-neuro-ee-430"}
    recording = pyedge.record(tmp_path / "run.npz", "playback", **playback)
    np.testing.assert_allclose(recording.eeg, eeg, atol=1e-3)


def test_the_level_is_checked_before_the_first_cue(audio, tmp_path):
    rows, cues = np.zeros((600, 24)), []
    rows[:, 0], rows[:, 1:9] = np.arange(600) % 256, electrodes(8)[:600] / 1e6
    np.savetxt(tmp_path / "raw.csv", rows, "%.12f", "\t")
    setup = {"file": tmp_path / "raw.csv", "master": "cyton", "audio": audio, "on_cue": cues.append}
    with pytest.raises(DeviceError, match=r"far too small.*--scale 1e6"):
        pyedge.record(tmp_path / "run.npz", "playback", **setup)
    assert not cues and not (tmp_path / "run.npz").exists()
    assert pyedge.record(tmp_path / "run.npz", "playback", scale=1e6, **setup).talkers == 2


def test_a_board_at_another_rate_is_named(tmp_path):
    with closing(Cyton(electrodes(8), 1000)) as cyton, pytest.raises(DeviceError, match="250 are"):
        pyedge.record(tmp_path / "run.npz", "cyton", 10, serial_port=cyton.port)
