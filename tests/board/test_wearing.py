"""The wearable as its users meet it: calibrate, train, flash, watch, disconnect and listen."""

import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy import signal as dsp

import pyedge
from pyedge.device.link.wearable import Wearable
from pyedge.device.virtual.board import virtual_board
from pyedge.device.virtual.simulated import AUDIO_RATE, FS
from pyedge.device.virtual.wearable import attended_advantage
from pyedge.formats.journal import Journal
from pyedge.live.setup import Setup
from pyedge.recording import MICROVOLTS_PER_COUNT
from pyedge.simulation.wearer import Wearer, WearerOptions
from pyedge.track import Flags
from tests.board.wearables import Bench, Played, clock_face, gains_in, hiss
from tests.support import cli, d_prime, data, margins, refused

LISTENER = ("--listener", "--speed", "500", "--option", "strength=4")
BOARD = (sys.executable, "-m", "pyedge", "board", "--listener")
FLOOR = 10 ** (-12 / 20)
EQUAL = (1 + FLOOR) / 2
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """The folder of a fitting session: its recording, model, flash and monitor's output."""
    folder = tmp_path_factory.mktemp("fitted")
    with virtual_board(*LISTENER, "--flash", folder / "flash.bin") as port:
        record = ("record", "--board", "wearable", "--serial-port", port, "-o", "me.npz")
        said = cli(*record, "--duration", 240, "--cue-every", 30, cwd=folder).stderr
        assert said.count("Attend to talker 1") == said.count("Attend to talker 2") == 4
        assert "warning" not in said
        assert "holds no model" in refused("device", "monitor", "--port", port)
        facts = json.loads(cli("device", "info", "--port", port, "--json").stdout)
        assert facts["sensors_running"] and facts["sensors_cue"] == facts["sensors_rows_lost"] == 0
        cli("train", "me.npz", "-o", "me.aad", cwd=folder)
        assert "self-test passed" in cli("flash", "me.aad", "--port", port, cwd=folder).stdout
        shown = cli("device", "monitor", "--port", port, "--windows", 100).stdout
    (folder / "monitor.json").write_text(shown)
    return folder


@pytest.fixture(scope="module")
def own_model(fitted):
    return pyedge.Model.load(fitted / "me.aad")


def test_a_calibration_is_whole_labelled_and_learnable(fitted, own_model):
    recording = pyedge.load(fitted / "me.npz")
    assert recording.eeg.shape == (240 * FS, 16) and np.isfinite(recording.eeg).all()
    assert recording.envelope_kind == own_model.envelope_kind == "device"
    assert recording.true_fs == pytest.approx(FS * (1 + WearerOptions().drift), abs=0.02)
    seconds = recording.attended[FS // 2 :: FS]
    assert list(seconds) == ([0] * 2 + [1] * 28 + [0] * 2 + [2] * 28) * 4
    assert own_model.report.accuracy > 0.75  # so the listener obeyed the cues


def test_the_monitor_prints_a_line_for_every_window(fitted):
    lines = [json.loads(line) for line in (fitted / "monitor.json").read_text().splitlines()]
    assert len(lines) == 100 and set(np.diff([line["index"] for line in lines])) == {1}
    assert {line["speaker"] for line in lines} == {1, 2}
    for line in lines:
        assert sum(line["probabilities"]) == pytest.approx(1, abs=1e-3) and line["leads_off"] == []
    leaning = [
        [line[key][0] - line[key][1] for key in ("probabilities", "gains")] for line in lines
    ]
    assert np.corrcoef(np.transpose(leaning))[0, 1] > 0.6


def test_with_no_host_a_switch_turns_the_other_talker_down(fitted):
    options = WearerOptions(strength=4, seed=7, switch_every=40)  # the same head, on new speech
    heard = fitted / "heard.wav"
    run = ("--flash", fitted / "flash.bin", "--duration", 81, "--sound", heard)
    cli("board", *LISTENER, "--option", "seed=7", "--option", "switch_every=40", *run)

    talkers = Wearer(options, AUDIO_RATE, FS).sound(81 * AUDIO_RATE).astype(float)
    gains = gains_in(soundfile.read(heard, dtype="int16")[0].astype(float), talkers)
    decibels = 20 * np.log10(gains[:, 0] / gains[:, 1])
    print(f"talker 2 is 6 dB up {np.argmax(decibels[40:] < -6)} s after the switch")
    assert gains[0, 0] == pytest.approx(gains[0, 1], abs=0.01)
    assert np.median(decibels[15:40]) > 10 and np.median(decibels[55:80]) < -10
    assert gains.min() > FLOOR - 0.01
    signs = np.repeat([1, -1], 40)
    assert attended_advantage(options, heard)[:80] == pytest.approx(signs * decibels[:80], abs=0.01)


@pytest.mark.parametrize("loss", ["dead electrodes", "a silent converter", "a cue"])
def test_the_gains_glide_back_when_there_is_no_evidence(loss, own_model):
    options, talkers = WearerOptions(strength=4, seed=3, switch_every=1e9), []

    class Troubled(Wearer):
        dead = False

        def sound(self, samples):
            talkers.append(super().sound(samples))
            return talkers[-1]

        def eeg(self, samples, cue):
            return super().eeg(samples, cue) * (not self.dead)

    wearer = Troubled(options, AUDIO_RATE, FS)
    bench = Bench(wearer, options.drift).start(own_model, "conversation")
    bench.run(25 - bench.device.now)
    if loss == "dead electrodes":
        wearer.dead = True
    elif loss == "a cue":
        bench.host.cue(1)
    else:
        bench.device.hold(eeg=15)
    bench.run(15)
    if loss == "dead electrodes":
        assert bench.results["probability_q15"][-1, 0] > 0.9 * 2**15  # the tracker still believes
    wearer.dead = False
    bench.host.cue(0)
    bench.run(14)

    other = gains_in(bench.heard, np.concatenate(talkers).astype(float))[:, 1]
    assert other[24] < 0.3 and other[33:40] == pytest.approx(EQUAL, abs=0.005)
    assert np.diff(other[24:40]).max() < 0.27  # a glide of over a second, and no jump
    if loss != "a cue":
        assert other[27] < 0.3  # a few bad windows do not move the sound
    assert np.diff(other[39:]).min() > -0.2 and other[-1] < 0.35  # trust returns in steps


def recorded_through(bench, path, seconds, monkeypatch):
    """What `record` makes of a wearable on the bench."""
    from pyedge.live import wearable

    monkeypatch.setattr(wearable, "Wearable", lambda port: bench.host)
    monkeypatch.setattr(wearable.time, "sleep", lambda _: bench.device.run(0.3))
    journal = Journal(path)
    wearable.record_wearable(journal, Setup("wearable", "bench"), seconds, 60, lambda _: None)
    return journal.finish()


def test_real_eeg_through_the_converter_gives_the_hosts_bits():
    """The data set has envelopes and no audio, so each talker is noise with that envelope."""
    real = pyedge.load(data("near-ear/*.npz")[0])
    eeg, envelopes = (
        dsp.resample_poly(np.asarray(x, float), FS, round(real.fs))
        for x in (real.eeg, real.envelopes)
    )
    eeg += np.linspace(-40_000, 40_000, 16)  # the electrodes' offsets, which its authors removed
    loudness = np.maximum(envelopes - envelopes.min(), 0) ** (1 / 0.6)
    loudness /= loudness.max()

    def sound(numbers):
        rows = np.minimum(numbers * FS // AUDIO_RATE, len(eeg) - 1)
        return 8 * hiss(numbers) * loudness[rows]

    def wear(model=None):
        bench = Bench(Played(sound, lambda numbers: eeg[np.minimum(numbers, len(eeg) - 1)]))
        bench.start(model).run(real.duration - bench.device.now)
        counts = np.rint(eeg / MICROVOLTS_PER_COUNT)
        first = int(np.flatnonzero((counts == bench.rows()[0, :16]).all(axis=1))[0])
        values = bench.rows()[: len(eeg) - first]
        assert len(values) > 0.99 * len(eeg) and not bench.rows("losses").any()
        assert np.array_equal(values[:, :16], counts[first : first + len(values)])
        assert bench.device.adc.complaint() is None
        labels = real.attended[((first + np.arange(len(values))) * real.fs / FS).astype(int)]
        microvolts = values[:, :16] * MICROVOLTS_PER_COUNT
        return bench, pyedge.Recording(
            microvolts, FS, values[:, 16:], labels, envelope_kind="device", amplifier="wearable"
        )

    model = pyedge.train(wear()[1])
    bench, seen = wear(model)
    results = bench.assert_the_hosts_bits(model)
    track = pyedge.decode(model, seen)
    assert np.array_equal(
        track.probabilities * 2**15, results["probability_q15"][: len(track.time), :2]
    )
    with_evidence = np.count_nonzero(results["flags"] & Flags.NO_EVIDENCE == 0)
    print(len(results), "windows;", with_evidence, "with evidence;", model.report)
    assert with_evidence > 480 and d_prime(margins(track, seen)) > 0.2


def test_a_recording_decodes_as_the_wearable_did_gaps_included(own_model, tmp_path, monkeypatch):
    bench = Bench(Wearer(WearerOptions(strength=4, drift=0), AUDIO_RATE, FS))
    bench.start(own_model)
    rows, results = bench.host.rows, []
    faults = [lambda: bench.device.hold(audio=0.2), lambda: bench.device.adc.slip(0, 30)]

    def rows_with_faults():
        results.append(bench.host.results())
        if faults and bench.device.now > 12 - 4 * len(faults):
            faults.pop()()
        return rows()

    monkeypatch.setattr(bench.host, "rows", rows_with_faults)
    with pytest.warns(pyedge.DataWarning) as warnings:
        recording = recorded_through(bench, tmp_path / "run.npz", 15, monkeypatch)
        track = pyedge.decode(own_model, pyedge.load(tmp_path / "run.npz"))
    said = " ".join(str(warning.message) for warning in warnings)
    assert "0.1 s of rows" in said and "audio broke off" in said and len(recording.eeg) == 15 * FS

    own = np.concatenate(results)[: len(track.time)]
    assert 2 <= np.count_nonzero(track.flags & Flags.GAP) <= 4 and len(own) >= 14
    assert np.array_equal(track.flags[: len(own)], own["flags"])
    assert np.array_equal(track.evidence[: len(own)] * 2**16, own["evidence_q16"][:, :2])


def test_a_loose_electrode_and_a_silent_input_are_named(tmp_path, monkeypatch):
    world = Played(
        lambda numbers: hiss(numbers) * [1, 0],
        lambda numbers: clock_face(numbers) * np.where(np.arange(16) == 4, np.nan, 1),
    )
    with pytest.warns(pyedge.DataWarning) as warnings:
        recorded_through(Bench(world), tmp_path / "run.npz", 2, monkeypatch)
    assert [str(warning.message).partition(";")[0] for warning in warnings] == [
        "the electrode of ch5 is off",
        "talker 2 was silent throughout",
    ]


@pytest.mark.filterwarnings("ignore::pyedge.DataWarning")
def test_a_calibration_stops_when_the_converter_has_died(tmp_path, monkeypatch):
    bench = Bench(Played(hiss, clock_face))
    rows = bench.host.rows

    def rows_until_it_dies():
        if bench.device.now > 4:
            bench.device.hold(eeg=100)
        return rows()

    monkeypatch.setattr(bench.host, "rows", rows_until_it_dies)
    with pytest.raises(pyedge.DeviceError, match="no good samples"):
        recorded_through(bench, tmp_path / "run.npz", 60, monkeypatch)
    assert 14 < bench.device.now < 18


def test_a_wearable_that_goes_away_leaves_what_came_before(tmp_path):
    with subprocess.Popen([*BOARD, "--speed", "10", "--tcp"], stdout=subprocess.PIPE) as board:

        def unplug(talker):
            if talker == 2:
                board.terminate()
                board.wait()

        setup = {"serial_port": board.stdout.readline().decode().strip(), "on_cue": unplug}
        try:
            with pytest.raises(pyedge.DeviceError, match=r"connection was lost.* s before that"):
                pyedge.record(tmp_path / "cut.npz", "wearable", 600, cue_every=5, **setup)
        finally:
            board.terminate()
    assert pyedge.load(tmp_path / "cut.npz").duration == pytest.approx(5, abs=0.1)


def test_one_chip_in_real_time_and_a_whole_wav_after_sigterm(tmp_path):
    command = [*BOARD, "--option", "channels=8"]
    with subprocess.Popen(
        [*command, "--sound", tmp_path / "a.wav"], stdout=subprocess.PIPE
    ) as board:
        try:
            with Wearable(board.stdout.readline().decode().strip()) as wearable:
                began, before = time.monotonic(), wearable.sensors()
                while (rows := wearable.sensors().rows - before.rows) < FS:
                    assert time.monotonic() < began + 60
                    time.sleep(0.1)
                assert before.channels == 8 and rows < (time.monotonic() - began + 0.3) * FS
        finally:
            board.send_signal(signal.SIGTERM)
    assert board.returncode == 0 and soundfile.info(tmp_path / "a.wav").duration > 0.5
    assert os.listdir(tmp_path) == ["a.wav"]  # noqa: PTH208


def test_mistakes_get_their_remedy(files, own_model, tmp_path):
    assert "need --listener" in refused("board", "--speed", "2")
    assert "device monitor" in refused("stream", files[0], "--board", "wearable")
    assert "speed is 0" in refused("board", "--listener", "--speed", "0")
    for options, cause in (
        ({"strength": "much"}, "give a number"),
        ({"strength": "nan"}, "0 or more"),
        ({"channels": "12"}, "8 or 16"),
        ({"force": "1"}, "choose from strength"),
    ):
        with pytest.raises(pyedge.InputError, match=cause):
            WearerOptions.of(options)

    def record(duration=5, **setup):
        pyedge.record(tmp_path / "no.npz", "wearable", duration, **setup)

    with virtual_board() as port, pytest.raises(pyedge.DeviceError, match="no sensors"):
        record(serial_port=port)
    with virtual_board("--listener") as port:
        for setup, cause in (
            ({}, "--serial-port"),
            ({"serial_port": port, "duration": None}, "--duration"),
            ({"serial_port": port, "audio": ["a.wav", "b.wav"]}, "its own input"),
            ({"serial_port": port, "channels": [1, 2]}, "record all its channels"),
            ({"serial_port": port, "names": ["L", "R"]}, "has 16 channels"),
        ):
            with pytest.raises(pyedge.InputError, match=cause):
                record(**setup)
        replace(own_model, envelope_kind="gammatone").save(tmp_path / "other.aad")
        assert "gammatone envelopes" in refused("flash", tmp_path / "other.aad", "--port", port)
    assert not list(tmp_path.glob("no.npz*"))
