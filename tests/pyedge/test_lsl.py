"""Live runs beside independent outlets and inlets of pylsl. conftest.py keeps LSL on loopback.

Outlets stamp their samples themselves and send them as fast as they like, so that no result
depends on how busy this computer is.
"""

import os
import subprocess
import sys
import threading
import time
import uuid
from contextlib import contextmanager

import numpy as np
import pytest
import soundfile

import pyedge
from pyedge import DataWarning, DeviceError, InputError
from pyedge.device.virtual.board import virtual_board
from pyedge.live.lsl import LslAmplifier
from pyedge.live.lsl_network import import_pylsl
from tests.support import ROOT, data, need

FS = 250
CHANNELS = [("T7", "microvolts", "EEG"), ("T8", "mV", "EEG")]
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def lsl():
    assert os.environ["LSLAPICFG"] == str(ROOT / "tests" / "lsl_loopback.cfg")
    try:
        return import_pylsl()
    except (InputError, DeviceError) as error:
        need(False, str(error))


@pytest.fixture
def name():
    """Tests run side by side, and all see each other's streams."""
    return f"amp-{uuid.uuid4().hex[:8]}"


def outlet(lsl, name, channels=CHANNELS, rate=FS, source=None):
    info = lsl.StreamInfo(
        name, "EEG", len(channels), rate, "double64", name if source is None else source
    )
    described = info.desc().append_child("channels")
    for channel in channels:
        node = described.append_child("channel")
        for key, value in zip(("label", "unit", "type"), channel, strict=True):
            node.append_child_value(key, value)
    return lsl.StreamOutlet(info, max_buffered=3600)


def marker_outlet(lsl, name):
    return lsl.StreamOutlet(
        lsl.StreamInfo(f"{name}-cues", "Markers", 1, 0, "string", f"{name}-cues")
    )


@contextmanager
def beside(job):
    """Run a lab's other program in a thread, and fail if it does."""
    failures = []

    def work():
        try:
            job()
        except Exception as error:
            failures.append(error)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    yield
    thread.join(60)
    assert not failures and not thread.is_alive()


def numbered(count, width=2):
    """Noise, on a ramp in the first channel that says which sample it is."""
    values = np.random.default_rng(0).normal(0, 0.1, (count, width)) * ([1] + [0.1] * (width - 1))
    values[:, 0] += np.arange(count)
    return values


def send(out, values, taken, lump=1, rate=FS):
    """In lumps that are stamped a little late, and back-dated at the nominal rate as LSL does."""
    rng = np.random.default_rng(1)
    for first in range(0, len(values), lump):
        part = slice(first, first + lump)
        late = rng.exponential(0.002) * (lump > 1)
        stamps = taken[part][-1] + late - np.arange(len(values[part]))[::-1] / rate
        out.push_chunk(values[part].tolist(), stamps.tolist())


def options(name, **more):
    return {"name": name, "markers": "none", "timeout": 60, **more}


@pytest.mark.parametrize("stamps", ["back-dated", "all alike"])
def test_markers_land_within_10_ms_through_lumps_and_a_fast_clock(lsl, name, tmp_path, stamps):
    eeg, cues, marked = outlet(lsl, name), marker_outlet(lsl, name), np.arange(130, 14_000, 997)
    listening = threading.Event()

    def lab():
        assert eeg.wait_for_consumers(60) and cues.wait_for_consumers(60)
        taken = lsl.local_clock() + np.arange(16_000) / (FS * 1.002)
        cues.push_sample(["ready"], taken[0])
        assert listening.wait(60)
        for sample in marked:
            cues.push_sample([str(sample)], taken[sample])
        time.sleep(0.5)
        send(eeg, numbered(16_000), taken, 100, FS if stamps == "back-dated" else np.inf)

    heard = LslAmplifier._marker_time
    with pytest.MonkeyPatch.context() as patch, beside(lab):
        patch.setattr(
            LslAmplifier, "_marker_time", lambda *given: (listening.set(), heard(*given))[1]
        )
        run = pyedge.record(
            tmp_path / "run.npz", "lsl", 60, options=options(name, markers=f"{name}-cues")
        )
    assert np.array_equal(np.rint(run.eeg[:, 0]), np.arange(len(run.eeg)))
    assert run.measured_fs == pytest.approx(FS * 1.002, abs=0.03) and run.amplifier == "lsl"
    assert [event.label for event in run.events[1:]] == list(map(str, marked))
    assert np.abs([event.second for event in run.events[1:]] - marked / FS).max() < 0.01


def test_only_eeg_is_eeg_and_triggers_become_events(lsl, name, tmp_path):
    others = [("AccX", "g", "ACC"), ("Trigger", "", ""), ("Battery", "", "")]
    eeg, values = outlet(lsl, name, [others[0], *CHANNELS, *others[1:]]), numbered(2500, 5)
    values[:, [0, 1]], values[:, 3:] = values[:, [1, 0]], [0, 80]
    values[1000:1010, 3] = 7

    def lab():
        assert eeg.wait_for_consumers(60)
        send(eeg, values, lsl.local_clock() + np.arange(2500) / FS, 10)

    with beside(lab), pytest.warns(DataWarning, match="leaving out what is not EEG: Trigger"):
        run = pyedge.record(tmp_path / "run.npz", "lsl", 6, options=options(name))
    assert run.channels == ["T7", "T8"] and run.events == [(pytest.approx(4, abs=0.003), "7")]
    np.testing.assert_allclose(run.eeg, values[: len(run.eeg), 1:3] * [1, 1000])


def test_real_eeg_gives_the_decisions_of_its_file_and_an_inlet_gets_them(lsl, name, tmp_path):
    whole = pyedge.load(data("near-ear/*.npz")[0])
    model, recording = pyedge.train(whole, "auditory"), whole.crop(200, 300)
    channels = [(n, "uV", "EEG") for n in whole.channels] + [
        (f"envelope_{t}", "", "") for t in "12"
    ]
    eeg, received, start = outlet(lsl, name, channels, 64), [], []

    def recorder():
        [found] = lsl.resolve_bypred(f"source_id='pyedge-{os.getpid()}-Attention'", 1, 60)
        inlet = lsl.StreamInlet(found)
        inlet.open_stream(60)
        received.append(inlet.info(60).get_channel_labels())
        assert eeg.wait_for_consumers(60)
        start.append(lsl.local_clock())
        send(eeg, np.c_[recording.eeg, recording.envelopes], start[0] + np.arange(6400) / 64, 1, 64)
        while len(received) < 99 and (sample := inlet.pull_sample(60))[0]:
            received.append(sample)

    with beside(recorder):
        updates = list(
            pyedge.stream(
                model, "lsl", 99, options=options(name), publish=True, save=tmp_path / "run.npz"
            )
        )
    track = pyedge.Track.concatenate([update.track for update in updates])
    assert len(track) == 98 and track.same_bits(pyedge.decode(model, recording)[:98])
    assert track.same_bits(pyedge.decode(model, pyedge.load(tmp_path / "run.npz")))

    labels, values = received[0], np.array([sample for sample, _ in received[1:]])
    columns = dict(zip(labels, values.T, strict=True))
    assert np.array_equal(columns["probability_2"], track.probabilities[:, 1])
    assert np.array_equal(columns["evidence_1"], track.evidence[:, 0])
    assert np.array_equal(columns["flags"], track.flags) and np.isnan(columns["gain_1"]).all()
    errors = [stamp for _, stamp in received[1:]] - (start[0] + track.time)
    assert np.median(np.abs(errors)) < 0.002


def test_cues_and_gains_are_published(lsl, tmp_path):
    model = pyedge.train(pyedge.simulate(120, channels=8, strength=4, switch_every=30))
    inlets, given = {}, []

    def connect(talker):
        """The first cue has gone out by now, so a recorder that starts here misses that one."""
        given.append(talker)
        for kind in {"Markers", "Attention"} - set(inlets):
            [found] = lsl.resolve_bypred(f"source_id='pyedge-{os.getpid()}-{kind}'", 1, 60)
            inlets[kind] = lsl.StreamInlet(found)
            inlets[kind].open_stream(60)

    setup = {"cues": "turns", "cue_every": 6, "steering": "cued", "speed": 20, "publish": True}
    updates = list(pyedge.stream(model, "simulated", 20, on_cue=connect, **setup))
    cues = [inlets["Markers"].pull_sample(60) for _ in given[1:]]
    results = [inlets["Attention"].pull_sample(60) for _ in updates]
    assert [cue for cue, _ in cues] == [["attend 2"], ["attend 1"], ["attend 2"]]
    assert np.array_equal([values[4:6] for values, _ in results], [u.gains for u in updates])
    assert np.diff([stamp for _, stamp in results]) == pytest.approx(0.992, abs=0.02)
    began = results[0][1] - 0.992
    assert [stamp - began for _, stamp in cues] == pytest.approx([6, 12, 18], abs=0.3)


@pytest.mark.filterwarnings("ignore::pyedge.DataWarning")
def test_a_wearables_monitor_publishes(lsl, tmp_path):
    with virtual_board("--listener", "--speed", "10") as port:
        run = pyedge.record(
            tmp_path / "run.npz", "wearable", 30, serial_port=port, cue_every=7, on_cue=id
        )
        with pyedge.Board(port) as board:
            board.flash(pyedge.train(run))
        command = [sys.executable, "-m", "pyedge", "device", "monitor", "--port", port, "--publish"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as monitor:
            try:
                [found] = lsl.resolve_bypred(f"source_id='pyedge-{monitor.pid}-Attention'", 1, 60)
                values, stamp = lsl.StreamInlet(found).pull_sample(60)
            finally:
                monitor.terminate()
    assert sum(values[:2]) == pytest.approx(1, abs=0.001) and 0.2 < min(values[4:6]) <= 1
    assert stamp < lsl.local_clock() - 0.25


def test_markers_can_carry_the_cues(lsl, name, tmp_path, monkeypatch):
    eeg, cues, listening = outlet(lsl, name), marker_outlet(lsl, name), threading.Event()
    heard = LslAmplifier._marker_time
    monkeypatch.setattr(LslAmplifier, "_marker_time", lambda *a: (listening.set(), heard(*a))[1])

    def lab():
        assert eeg.wait_for_consumers(60) and cues.wait_for_consumers(60)
        start = lsl.local_clock()
        for second, word in (1, "Left"), (6, "blink"), (8, "right"), (14, "stop"):
            cues.push_sample([word], start + second)
        assert listening.wait(60)
        time.sleep(0.5)
        send(eeg, numbered(5000), start + np.arange(5000) / FS)

    design = {"cues": "markers", "words": {"left": 1, "right": 2, "stop": 0}}
    with beside(lab):
        run = pyedge.record(
            tmp_path / "run.npz", "lsl", 16, options=options(name, markers=f"{name}-cues"), **design
        )
    assert run.attended[FS // 2 :: FS].tolist() == [0] * 3 + [1] * 5 + [0] * 2 + [2] * 4 + [0] * 2


@pytest.mark.parametrize("source", ["the same", ""], ids=["with a source_id", "without"])
def test_a_stream_that_vanishes_and_comes_back_leaves_a_gap(
    lsl, name, tmp_path, source, monkeypatch
):
    values, source, read, seen = numbered(6000), source and name, LslAmplifier.read, []
    outlets = [outlet(lsl, name, source=source)]
    has_all, is_missed = threading.Event(), threading.Event()

    def watched(amplifier):
        seen.append(len((rows := read(amplifier))[0]))
        if sum(seen) == 2000:
            has_all.set()
        if amplifier.is_stalled:
            is_missed.set()
        return rows

    def lab():
        assert outlets[0].wait_for_consumers(60)
        taken = lsl.local_clock() + np.arange(6000) / FS
        send(outlets[0], values[:2000], taken[:2000], 10)
        assert has_all.wait(60)
        outlets.clear()
        assert is_missed.wait(60)
        outlets.append(outlet(lsl, name, source=source))
        assert outlets[0].wait_for_consumers(60)
        send(outlets[0], values[3000:], taken[3000:], 10)

    monkeypatch.setattr(LslAmplifier, "read", watched)
    monkeypatch.setattr(LslAmplifier, "now", lambda _: 0.0)  # the run's time never runs out
    with beside(lab), pytest.warns(DataWarning) as said:
        run = pyedge.record(tmp_path / "run.npz", "lsl", 20, options=options(name))
    said = " ".join(str(warning.message) for warning in said)
    assert "has stopped" in said and "is back" in said and "samples were lost" in said
    lost = np.isnan(run.eeg[:, 0])
    assert lost[2000:2999].all() and lost.sum() < 1030
    assert np.abs(run.eeg[~lost, 0] - np.flatnonzero(~lost)).max() < 2.5


def test_a_stream_that_never_comes_back_ends_in_a_gap_or_an_error(lsl, name, tmp_path):
    eeg = outlet(lsl, name)

    def lab():
        assert eeg.wait_for_consumers(60)
        send(eeg, numbered(1000), lsl.local_clock() - 4 + np.arange(1000) / FS, 10)

    with beside(lab), pytest.warns(DataWarning, match=r"has stopped|were lost"):
        run = pyedge.record(tmp_path / "run.npz", "lsl", 5, options=options(name))
    assert run.duration == pytest.approx(5, abs=0.05) and np.isnan(run.eeg[1000:]).all()

    eeg = outlet(lsl, f"{name}-2")
    with (
        beside(lab),
        pytest.warns(DataWarning),
        pytest.raises(DeviceError, match=r"4\.0 s before that"),
    ):
        pyedge.record(tmp_path / "b.npz", "lsl", 900, options=options(f"{name}-2", patience=3))


def test_stamps_of_the_time_of_day_still_pair_the_sound_with_the_eeg(lsl, name, tmp_path):
    eeg, sound = outlet(lsl, name), np.random.default_rng(0).normal(0, 0.1, (16_000, 2))
    soundfile.write(tmp_path / "both.wav", sound, 8000)

    def lab():
        assert eeg.wait_for_consumers(60)
        send(eeg, numbered(20_000), time.time() + np.arange(20_000) / FS, 10)

    with beside(lab), pytest.warns(DataWarning, match="not stamped by LSL's clock"):
        setup = {"audio": [tmp_path / "both.wav"], "sound": "null", "on_cue": id}
        run = pyedge.record(tmp_path / "run.npz", "lsl", options=options(name), **setup)
    assert run.duration == pytest.approx(2, abs=0.02) and run.envelopes[10:-2].all()


def test_none_or_several_streams_are_listed(lsl, name, tmp_path):
    both = [outlet(lsl, name, source=source) for source in (f"{name}-a", f"{name}-b")]
    assert len(lsl.resolve_byprop("name", name, len(both), 60)) == 2
    with pytest.raises(InputError, match=rf"2 LSL streams match: .*{name}-a.*{name}-b.*source_id="):
        pyedge.record(tmp_path / "run.npz", "lsl", 1, options=options(name))
    with pytest.raises(DeviceError, match=rf"no LSL stream other .* {name} \(EEG, 2 channels"):
        pyedge.record(tmp_path / "run.npz", "lsl", 1, options=options("other", timeout=3))
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("flags", [("--board", "lsl"), ("--board", "synthetic", "--publish")])
def test_without_pylsl_one_line_says_how_to_install_it(flags, tmp_path):
    code = "import sys; sys.modules['pylsl'] = None; from pyedge.cli import main; main()"
    arguments = "record", *flags, "--duration", "1", "-o", tmp_path / "a.npz"
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, text=True)
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and "'.[lsl]'" in done.stderr
