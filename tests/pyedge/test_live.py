"""Live runs through BrainFlow's real drivers, on ptys."""

import io
import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing, suppress
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from rich.console import Console

import pyedge
from pyedge import Flags
from pyedge.cli.windows import picture
from pyedge.device.virtual.board import virtual_board
from pyedge.live.amplifier import Amplifier, import_brainflow
from pyedge.live.player import SoundCard
from pyedge.simulation.cyton import Cyton
from pyedge.simulation.speech import babble
from pyedge.sound import Talkers
from pyedge.sound.playback import Playback
from pyedge.sound.rules import rule_for
from pyedge.track import ChannelFlags
from tests.support import cli, d_prime, margins, need, refused, run

pytestmark = pytest.mark.filterwarnings("ignore::pyedge.DataWarning")
EASY = {"strength": 5}


@pytest.fixture(scope="module", autouse=True)
def _brainflow():
    try:
        import_brainflow()
    except pyedge.DeviceError as error:
        need(False, str(error))


@pytest.fixture(scope="module")
def audio(tmp_path_factory):
    rng, folder = np.random.default_rng(0), tmp_path_factory.mktemp("audio")
    for pitch in (110, 200):
        soundfile.write(folder / f"{pitch}.wav", babble(30, 8000, pitch, rng), 8000)
    return sorted(folder.iterdir())


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    """A model from a cued calibration of a simulated listener on a Cyton."""
    folder, cues = tmp_path_factory.mktemp("calibrated"), []
    recording = pyedge.record(
        folder / "run.npz",
        "simulated",
        200,
        options=EASY,
        speed=20,
        cue_every=40,
        on_cue=cues.append,
    )
    assert cues == [1, 2, 1, 2, 1]
    assert recording.attended[[100, 5000, 10_200, 15_000]].tolist() == [0, 1, 0, 2]
    pyedge.train(recording).save(folder / "model.aad")
    return folder / "model.aad"


def ramp(channels, samples=4000):
    """Every value says which sample and channel it is."""
    return 1000.0 * np.arange(1, channels + 1) + np.arange(samples)[:, None]


def record_from(cyton, path, board="cyton", duration=2, **setup):
    with closing(cyton):
        return pyedge.record(path, board, duration, serial_port=cyton.port, **setup)


@pytest.mark.slow
def test_a_fast_clock_lumps_and_loss_keep_nine_tenths_of_the_evidence(calibrated, tmp_path):
    model, scores = pyedge.Model.load(calibrated), []
    for faults in ({"drift": 0}, {"drift": 0.01, "lumps": 0.5, "loss": 0.01}):
        options = {"strength": 3, "seed": 1, **faults}
        updates = list(
            pyedge.stream(
                model, "simulated", 600, options=options, speed=20, save=tmp_path / "run.npz"
            )
        )
        track, saved = (
            pyedge.Track.concatenate([u.track for u in updates]),
            pyedge.load(tmp_path / "run.npz"),
        )
        assert track.same_bits(pyedge.decode(model, saved))
        assert updates[-1].measured_fs == pytest.approx(250 * (1 + faults["drift"]), abs=0.1)
        assert updates[-1].loss == pytest.approx(faults.get("loss", 0), abs=0.002)
        scores.append(d_prime(margins(track, saved)))
    print("d' clean and faulty:", scores)
    assert scores[0] > 0.4
    assert scores[1] >= 0.9 * scores[0]


@pytest.mark.slow
def test_lost_cyton_packets_are_filled_or_marked(tmp_path):
    cyton = Cyton(ramp(8), 250)
    cyton.drop = lambda n: (n == 100) | ((n >= 300) & (n < 556))
    recording = record_from(
        cyton, tmp_path / "run.npz", duration=4, channels=[2, 7], names=["a", "b"]
    )
    expected = ramp(8)[: len(recording.eeg), [1, 6]]
    expected[300:556] = np.nan
    np.testing.assert_allclose(recording.eeg, expected, atol=0.1)
    assert recording.channels == ["a", "b"] and abs(len(recording.eeg) - 1000) < 10


def test_a_daisys_lost_halves_never_show_as_stale_data(tmp_path):
    cyton = Cyton(ramp(16), 250)
    cyton.drop = lambda n: np.isin(n, [0, 100, 201, 300, 302, 400, 401])
    recording = record_from(cyton, tmp_path / "run.npz", "cyton-daisy")
    # Each bank is a mean of two samples, and the board's is one sample the later.
    expected = ramp(16)[2::2][: len(recording.eeg)] + np.repeat([0.5, -0.5], 8)
    np.testing.assert_allclose(recording.eeg, expected, atol=0.1)
    assert recording.fs == 125 and len(recording.eeg) > 240


@pytest.mark.parametrize("unplugged", [False, True], ids=["silent", "unplugged"])
@pytest.mark.slow
def test_a_board_that_stops_is_noticed_and_nothing_is_lost(unplugged, tmp_path, monkeypatch):
    cyton, read, counts = Cyton(ramp(8, 300), 250), Amplifier.read, []

    def read_and_unplug(amplifier):
        """Not before the driver has it all, since a pty that closes drops what it holds."""
        rows = read(amplifier)
        counts.append(len(rows[0]))
        if sum(counts) == 300:
            cyton.close()
        return rows

    if unplugged:
        monkeypatch.setattr(Amplifier, "read", read_and_unplug)
    with pytest.raises(pyedge.DeviceError, match=r"sent nothing for 2\.5 s.*before that are in"):
        record_from(cyton, tmp_path / "run.npz", duration=60)
    assert len(pyedge.load(tmp_path / "run.npz").eeg) == 300
    assert [path.name for path in tmp_path.iterdir()] == ["run.npz"]


def test_a_pause_of_this_computer_is_no_stall_of_the_board(monkeypatch):
    clock = SimpleNamespace(now=0.0, time=time.time)
    clock.monotonic = lambda: clock.now
    monkeypatch.setattr("pyedge.live.amplifier.time", clock)
    with closing(Cyton(ramp(8), 250, stepped=True)) as cyton:  # so it sends nothing
        setup = pyedge.live.Setup("cyton", cyton.port)
        with Amplifier(setup) as amplifier:
            amplifier.start()
            clock.now = 60.0
            amplifier.read()
            with pytest.raises(pyedge.DeviceError, match="sent nothing"):
                for _ in range(26):
                    clock.now += 0.1
                    amplifier.read()


@pytest.mark.parametrize("board", ["simulated", "simulated-daisy"])
@pytest.mark.slow
def test_a_fast_simulation_gives_the_same_run_on_a_busy_computer(board, tmp_path):
    setup = {"speed": 100, "cue_every": 5, "options": {"lumps": 0.3, "loss": 0.02}}
    idle, busy = (
        pyedge.record(tmp_path / "run.npz", board, 12, on_cue=on_cue, **setup)
        for on_cue in (id, lambda _: time.sleep(0.2))
    )
    assert np.array_equal(idle.eeg, busy.eeg) and np.array_equal(idle.envelopes, busy.envelopes)
    assert idle.duration == pytest.approx(12, abs=0.05)


def wait_until_it_keeps_up(cyton, path, process):
    """The samples sent, once the journal has stayed within a second of them for two seconds.

    On a busy computer a recorder falls behind at times, which no journal can help.
    """
    behind_at = 250
    while process.poll() is None:
        sent, kept = cyton.sent, 0
        with suppress(pyedge.InputError):  # there is no journal yet
            kept = len(pyedge.load(path).eeg)
        if kept <= sent - 250:
            behind_at = sent
        elif sent > behind_at + 500:
            return sent
        time.sleep(0.05)
    pytest.fail("the journal never kept up")


@pytest.mark.slow
@pytest.mark.parametrize(
    "how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda s: s.name
)
def test_an_interrupted_recording_loses_under_a_second(how, tmp_path):
    path = tmp_path / "run.npz"
    with closing(Cyton(ramp(8, 20_000), 250, lumps=0.5)) as cyton:
        arguments = [
            "record",
            "--board",
            "cyton",
            "--serial-port",
            cyton.port,
            "--duration",
            "60",
            "-o",
            path,
        ]
        with subprocess.Popen(
            [sys.executable, "-m", "pyedge", *arguments],
            stderr=subprocess.PIPE,
            # A background job of a shell ignores SIGINT, and its children would inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as process:
            taken = wait_until_it_keeps_up(cyton, path, process)
            process.send_signal(how)
            assert b"Traceback" not in process.communicate(timeout=30)[1]
        if how == signal.SIGKILL:
            assert "holds an interrupted run" in refused(*arguments)
        else:
            assert process.returncode == 0 and path.exists()
    eeg = pyedge.load(path).eeg
    assert len(eeg) > taken - 250
    np.testing.assert_allclose(eeg, ramp(8)[: len(eeg)], atol=0.1)


@pytest.mark.slow
def test_stream_on_a_board_checks_bits_steers_and_can_be_replayed(calibrated, audio, tmp_path):
    saved, heard = tmp_path / "run.npz", tmp_path / "heard.wav"
    common = [
        "stream",
        calibrated,
        "--board",
        "simulated",
        "--option",
        "strength=9",
        "--speed",
        10,
        "--audio",
        *audio,
    ]
    with virtual_board() as port:
        cli("flash", calibrated, "--port", port)
        live = cli(
            *common, "--port", port, "--check", "--save", saved, "--sound", heard, "--format", "csv"
        )
    assert (
        live.stdout == cli("decode", calibrated, saved, "--render", tmp_path / "again.wav").stdout
    )

    talkers = np.column_stack([soundfile.read(path)[0] for path in audio])[-40_000:]
    for file in (heard, tmp_path / "again.wav"):
        first, second = np.linalg.lstsq(talkers, soundfile.read(file)[0][200_000:240_000])[0]
        assert second / first == pytest.approx(0.25, abs=0.03)

    lines = [json.loads(line) for line in cli(*common, "--duration", 5).stdout.splitlines()]
    assert [line["time_s"] for line in lines] == [0.992, 1.984, 2.976, 3.968]
    assert {"probabilities", "speaker", "bad_channels", "loss", "measured_fs"} < set(lines[0])


def test_a_latency_offset_pairs_the_sound_with_later_eeg(audio, tmp_path):
    rows = np.zeros((500, 24))
    rows[:, 0], rows[:, 1:9] = np.arange(500) % 256, ramp(8, 500)
    np.savetxt(tmp_path / "raw.csv", rows, "%.6f", "\t")
    setup = {"file": tmp_path / "raw.csv", "master": "cyton", "audio": audio, "on_cue": id}
    prompt, late = (
        pyedge.record(tmp_path / "run.npz", "playback", latency=seconds, **setup)
        for seconds in (-1e-6, 0.096 - 1e-6)
    )
    assert np.array_equal(late.eeg, prompt.eeg[24:])
    np.testing.assert_allclose(late.envelopes, prompt.envelopes[:-24], atol=1e-6)


@pytest.mark.slow
def test_the_synthetic_board_is_a_connection_check(model, tmp_path):
    cli(
        "record",
        "--board",
        "synthetic",
        "--duration",
        1,
        "--channels",
        "1-4",
        "-o",
        tmp_path / "a.npz",
    )
    assert pyedge.load(tmp_path / "a.npz").eeg.shape == pytest.approx((250, 4), rel=0.1)
    updates = list(pyedge.stream(model, "synthetic", 1.5))
    assert updates[0].track.flags[0] & Flags.SILENT


@pytest.mark.parametrize("paced", [False, True])
def test_playback_delivers_its_file_and_ends(paced, tmp_path):
    rows = np.zeros((500, 24))
    rows[:, 0], rows[:, 1:9] = np.arange(500) % 256, ramp(8, 500)
    rows[:, 22] = 1.7e9 + paced * np.arange(500) / 250
    np.savetxt(tmp_path / "raw.csv", rows, "%.6f", "\t")
    playback = {"board": "playback", "file": tmp_path / "raw.csv"}
    assert np.array_equal(
        pyedge.record(tmp_path / "a.npz", **playback, master="cyton").eeg, rows[:, 1:9]
    )
    with pytest.raises(pyedge.InputError, match="24 columns, and a daisy writes 32"):
        pyedge.record(tmp_path / "b.npz", **playback, master="daisy")


@pytest.mark.parametrize(
    ("setup", "cause"),
    [
        ({"board": "cytn"}, "try cyton"),
        ({"board": "cyton"}, "needs its --serial-port"),
        ({"board": "cyton", "serial_port": "/dev/ttyNoDongle"}, "no such port"),
        ({"board": "synthetic", "channels": [17]}, "no channel named 17"),
        ({"board": "synthetic", "names": ["a"]}, "give 16 different names"),
        ({"board": "synthetic", "options": {"colour": 1}}, "unknown board option"),
        ({"board": "synthetic", "speed": 2}, "only a simulated board"),
    ],
)
def test_a_wrong_setup_is_named_and_writes_nothing(setup, cause, tmp_path):
    with pytest.raises((pyedge.InputError, pyedge.DeviceError), match=cause):
        pyedge.record(tmp_path / "run.npz", duration=1, **setup)
    assert not any(tmp_path.iterdir())


def test_a_model_for_another_rate_is_refused(model):
    with pytest.raises(pyedge.InputError, match="125 Hz and the model's is 250"):
        next(pyedge.stream(model, "simulated-daisy", 2))


def test_the_sound_cards_clock_is_followed(audio, monkeypatch):
    """A stand-in for sounddevice, whose card runs 500 ppm fast on a clock that the test owns."""
    state = SimpleNamespace(now=5.0, written=0)

    def write(block):
        state.written += len(block)
        state.now = max(state.now, 5.0 + (state.written - 800) / 8004)  # it holds 0.1 s
        return False

    card = SimpleNamespace(write=write, latency=0.1, write_available=0, close=lambda **_: None)
    finished = threading.Event()
    card.start, card.stop = lambda: None, finished.set
    library = SimpleNamespace(OutputStream=lambda *_, **__: card, PortAudioError=RuntimeError)
    monkeypatch.setitem(sys.modules, "sounddevice", library)
    playback = Playback(rule_for(None, Talkers(audio), "off", -12).engine, Talkers(audio))
    with closing(SoundCard(playback, "default")) as player:
        assert player.position(np.array([5.0]))[0] < 0
        player.start(5.0, lambda: state.now)
        assert finished.wait(30)
        assert player.position(np.array([25.0]))[0] == pytest.approx(20.01, abs=0.001)
    assert state.written == 30 * 8000


@pytest.mark.slow
def test_sounddevice_plays_to_a_null_device_or_says_what_to_do(audio, tmp_path):
    (tmp_path / ".asoundrc").write_text("pcm.!default { type null }\n")
    arguments = [
        "record",
        "--board",
        "synthetic",
        "--duration",
        1,
        "--audio",
        *audio,
        "-o",
        tmp_path / "a.npz",
    ]
    environment = {**os.environ, "HOME": str(tmp_path)}
    assert "--sound null" in refused(*arguments, "--sound", "no such card", env=environment)
    code = "import sounddevice; print(len(sounddevice.query_devices()))"
    probe = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    )
    need(probe.stdout.strip() not in ("", "0"), "PortAudio with ALSA is not installed")
    cli(*arguments, "--sound", "default", env=environment)
    assert pyedge.load(tmp_path / "a.npz").talkers == 2


def test_the_view_shows_probabilities_channels_loss_and_rate(model, recording):
    channels = {"R1": ChannelFlags(0), "[red]\x1b": ChannelFlags.RAILED | ChannelFlags.MASKED}
    update = pyedge.live.Update(pyedge.decode(model, recording)[25:26], channels, 0.012, 250.33)
    screen = io.StringIO()
    Console(file=screen, width=80).print(picture(update))
    for text in ("talker 1", "attended", "[red]?(railed, masked)", "1.2% lost", "250.33 Hz"):
        assert text in screen.getvalue()


@pytest.mark.slow
def test_brainflow_needs_no_pkg_resources_and_the_rest_needs_no_brainflow(files, tmp_path):
    def without(module, *arguments):
        code = f"import sys; sys.modules[{module!r}] = None; from pyedge.cli import main; main()"
        return [sys.executable, "-c", code, *map(str, arguments)]

    record = ["record", "--board", "synthetic", "--duration", 0.2, "-o", tmp_path / "a.npz"]
    run(*without("pkg_resources", *record))
    assert run(*without("brainflow", "decode", *files)).startswith("time_s")
    done = subprocess.run(without("brainflow", *record), capture_output=True, text=True)
    assert done.returncode == 2 and "pip install brainflow" in done.stderr


@pytest.mark.filterwarnings("error:.*add 1 to every label")
def test_a_calibration_of_one_cue_is_not_taken_for_labels_from_zero(tmp_path):
    run = pyedge.record(tmp_path / "short.npz", "simulated", duration=6, speed=10)
    assert set(run.attended) == {0, 1}


@pytest.mark.parametrize("option", [{"loss": -0.1}, {"lumps": 1}, {"mains": -50}, {"drift": 0.1}])
def test_an_unsound_option_of_the_simulated_amplifier_is_named(option, tmp_path):
    with pytest.raises(pyedge.InputError, match=f"the option {next(iter(option))} is"):
        pyedge.record(tmp_path / "a.npz", "simulated", duration=1, options=option)
