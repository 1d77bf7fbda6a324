"""A study's design: cues, conditions, where the talkers are heard, and what the saved run holds."""

import re
import sys
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy import signal

import pyedge
from pyedge import DataWarning, DeviceError, InputError
from pyedge.formats.sofa import read_sofa
from pyedge.live import Setup
from pyedge.live.amplifier import import_brainflow
from pyedge.live.cues import Cues
from pyedge.simulation.speech import babble
from tests.support import FIXTURES, ROOT, cli, data, need, run

RATE, SECONDS = 8000, 24


@pytest.fixture(scope="module")
def eight():
    try:
        import_brainflow()
    except DeviceError as error:
        need(False, str(error))
    return pyedge.train(
        pyedge.simulate(240, channels=8, strength=3, switch_every=30), "auditory", p_switch=0.02
    )


@pytest.fixture(scope="module")
def voices(tmp_path_factory):
    """The second is 14 dB the softer."""
    rng, path = np.random.default_rng(0), tmp_path_factory.mktemp("voices") / "both.wav"
    sound = np.column_stack([babble(SECONDS, RATE, pitch, rng) for pitch in (110, 200)]) * [1, 0.2]
    soundfile.write(path, sound, RATE)
    return path, soundfile.read(path)[0]


def block(model, voices, folder, **setup):
    """The saved run, and the sound that was played."""
    given = {"audio": [voices[0]], "cues": "turns", "cue_every": 12, "on_cue": id, "speed": 100}
    files = {"save": folder / "run.npz", "sound": str(folder / "heard.wav")}
    (folder / "run.npz").unlink(missing_ok=True)
    list(pyedge.stream(model, "simulated", **given | files | setup))
    return pyedge.load(folder / "run.npz"), soundfile.read(folder / "heard.wav")[0]


def shares(talkers, heard, start, end):
    part = slice(round(start * RATE), round(end * RATE))
    return np.linalg.lstsq(talkers[part], heard[part])[0]


@pytest.mark.parametrize("talkers", [2, 3, 4])
def test_random_cues_are_seeded_balanced_and_varied(talkers):
    def drawn(seed):
        return Cues.of(Setup("cyton", cues="random"), talkers, 1200, 40, seed)

    cues, times = drawn(1), np.arange(0.05, 1200, 0.1)
    lengths = np.diff([*cues.starts, 1200])
    assert np.bincount(cues.talker(times))[1:] == pytest.approx(12_000 / talkers, abs=8)
    assert 20 <= lengths.min() < 25 and 50 < lengths.max() <= 60
    assert np.array_equal(drawn(1).starts, cues.starts)
    assert len({tuple(drawn(seed).talkers) for seed in range(10)}) == 10
    assert (np.diff(cues.talkers) % talkers != 1).any()  # and not in turn


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("start,talker\n0,ben\n0:07,anna\n", [0, 2, 2, 0, 1, 1]),
        ("start;end;talker\n0;4,5;ben\n9;20;anna\n", [0, 2, 0, 0, 0, 1]),
    ],
)
@pytest.mark.slow
def test_cues_come_from_a_table(eight, tmp_path, table, expected):
    (tmp_path / "cues.csv").write_text(table)
    told, design = [], {"cues": tmp_path / "cues.csv", "words": {"anna": 1, "ben": 2}}
    saved = pyedge.record(
        tmp_path / "run.npz", "simulated", 20, speed=100, on_cue=told.append, **design
    )
    assert saved.attended[[250, 750, 1500, 2000, 2500, 4000]].tolist() == expected
    assert [talker for talker in told if talker] == [2, 1]
    assert saved.events[-1] == (pytest.approx(7 if len(told) == 2 else 9, abs=0.03), "attend 1")


def test_cued_steering_follows_the_cue_and_the_saved_gains_are_those_played(
    eight, voices, tmp_path
):
    saved, heard = block(eight, voices, tmp_path, steering="cued", options={"strength": 0})
    assert (saved.condition, saved.groups) == ("cued", {"steering": "cued", "cues": "turns"})
    assert [(round(second), label) for second, label in saved.events] == [
        (0, "attend 1"),
        (12, "attend 2"),
    ]
    for start, expected in (4, [1, 0.25]), (15, [0.25, 1]):
        kept = saved.crop(start, start + 6).gains.values.mean(axis=0)
        assert shares(voices[1], heard, start, start + 6) == pytest.approx(kept, abs=0.02)
        assert kept == pytest.approx(expected, abs=0.03)

    track = pyedge.decode(eight, saved)
    assert pyedge.sound.render(
        eight, saved, track, tmp_path / "again.wav", steering="cued"
    ).same_bits(track)
    again = soundfile.read(tmp_path / "again.wav")[0]
    assert shares(voices[1], again, 16, 22) == pytest.approx([0.25, 1], abs=0.03)


@pytest.mark.slow
def test_off_leaves_the_balance_alone(eight, voices, tmp_path):
    saved, heard = block(eight, voices, tmp_path, steering="off", options={"strength": 9})
    assert np.ptp(saved.gains.values) == 0
    np.testing.assert_allclose(
        heard, voices[1].sum(axis=1)[: len(heard)] * saved.gains.values[0, 0], atol=1e-4
    )


@pytest.mark.slow
def test_sham_ignores_the_listener_and_its_seed_is_saved(eight, voices, tmp_path):
    drawn, _ = block(eight, voices, tmp_path, steering="sham", options={"strength": 9})
    seed = int(drawn.groups["seed"])
    deaf, _ = block(eight, voices, tmp_path, steering="sham", seed=seed, options={"strength": 0})
    other, _ = block(eight, voices, tmp_path, steering="sham", seed=seed + 1)
    assert np.array_equal(drawn.gains.values, deaf.gains.values)
    assert not np.array_equal(drawn.gains.values, other.gains.values)


def test_sham_moves_the_gains_as_much_as_real_steering_and_to_no_avail(eight, voices):
    from pyedge.sound.rules import rule_for

    listening = pyedge.simulate(1500, channels=8, strength=3, switch_every=60, seed=5)
    track, rng = pyedge.decode(eight, listening), np.random.default_rng(0)
    talk = np.column_stack([babble(10, RATE, pitch, rng) for pitch in (110, 200)]).reshape(
        10, RATE, 2
    )
    sign, found = 3 - 2 * listening.attended[(track.time * 250).astype(int) - 1], {}
    for name in "conversation", "sham":
        rule, leads = rule_for(eight, pyedge.sound.Talkers(voices[0]), name, -12, seed=3), []
        for window in range(len(track)):
            heard = rule.engine.voices_at(np.linspace(window - 1, window, 250))
            rule.decoding.judge(track[window : window + 1], heard)
            rule.end_window(heard)
            rule.engine.audio(talk[window % 10])
            leads.append(-np.diff(20 * np.log10(rule.engine.gains))[0])
        found[name] = np.abs(leads).mean(), np.abs(np.diff(leads)).mean(), np.mean(leads * sign)
    assert found["sham"][:2] == pytest.approx(found["conversation"][:2], rel=0.25)
    assert found["conversation"][2] > 6 and abs(found["sham"][2]) < 3


@pytest.mark.slow
def test_dichotic_talkers_are_matched_in_level_and_keep_their_ears(eight, voices, tmp_path):
    _, heard = block(eight, voices, tmp_path, present="dichotic", steering="off")
    assert 20 * np.log10(heard[:, 0].std() / heard[:, 1].std()) == pytest.approx(0, abs=1)
    _, steered = block(eight, voices, tmp_path, present="dichotic", steering="cued")
    (left, into_right), (into_left, right) = shares(heard, steered, 4, 10)
    assert (
        right / left == pytest.approx(0.25, abs=0.03)
        and max(abs(into_right), abs(into_left)) < 0.01
    )


def cues_of_place(talker, heard):
    """The right ear's delay in ms and its level in dB against the left's, for this talker."""
    hertz, crossed = signal.csd(talker[:, None], heard, RATE, nperseg=512, axis=0)
    ratio, band = crossed[:, 1] / crossed[:, 0], (hertz > 150) & (hertz < 600)
    weights = np.abs(crossed[band, 0])
    delay = -np.average(np.angle(ratio[band]) / (2 * np.pi * hertz[band]), weights=weights)
    power = (np.abs(crossed[hertz > 700]) ** 2).sum(axis=0)
    return 1000 * delay, 10 * np.log10(power[1] / power[0])


@pytest.mark.filterwarnings("ignore:.*clockwise")
@pytest.mark.parametrize("head", ["sphere", "measured"])
@pytest.mark.slow
def test_talkers_at_angles_stay_in_place_while_steered(eight, tmp_path, head):
    noise = np.random.default_rng(0).normal(0, 0.1, (SECONDS * RATE, 2))
    noise *= np.sin(np.arange(len(noise))[:, None] / RATE * [11, 14]) ** 2
    soundfile.write(tmp_path / "noise.wav", noise, RATE)
    sofa = data("rooms/*Anechoic*")[0] if head == "measured" else None
    saved, heard = block(
        eight, [tmp_path / "noise.wav"], tmp_path, present=(-60, 30), sofa=sofa, steering="cued"
    )
    assert saved.groups["present"] == "-60,30"
    for part in slice(3 * RATE, 11 * RATE), slice(15 * RATE, 23 * RATE):
        left, right = (cues_of_place(talker, heard[part]) for talker in noise[part].T)
        # At low frequencies a head of radius r delays by 3 r sin(angle) / c: 0.68 and 0.39 ms.
        assert (left[0], right[0]) == pytest.approx((0.68, -0.39), abs=0.13)
        assert left[1] < -4 and right[1] > 2


def sofa_file(path, source, view=((1, 0, 0),), kind="spherical"):
    """Each direction has a click of its own height, and the ear that faces it is the louder."""
    import h5py

    clicks = np.zeros((3, 2, 32))
    clicks[:, :, 4] = [[2, 1], [3, 3], [1, 4]]  # left, ahead, right
    with h5py.File(path, "w") as file:
        file["Data.IR"], file["Data.SamplingRate"], file["Data.Delay"] = clicks, [RATE], [[0, 2]]
        file["SourcePosition"], file["ListenerView"] = source, view
        file["SourcePosition"].attrs["Type"] = kind
    return path


@pytest.mark.parametrize(
    "layout",
    [
        {"source": [[90, 0, 1], [0, 0, 1], [270, 0, 1]]},
        {"source": [[0, 2, 0], [2, 0, 0], [0, -2, 0]], "kind": "cartesian"},
        {"source": [[0, 0, 1]], "view": [[0, -1, 0], [1, 0, 0], [0, 1, 0]]},  # the head turns
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_sofa_files_directions_are_the_standards(tmp_path, layout):
    path = sofa_file(tmp_path / "head.sofa", **layout)
    left, right = read_sofa(path, [-88, 90], RATE)
    assert (left.max(axis=0).tolist(), right.max(axis=0).tolist()) == ([2, 1], [1, 4])
    assert np.diff(left.argmax(axis=0)) == 2
    with pytest.raises(InputError, match="45° from 45°"):
        read_sofa(path, [45], RATE)


def test_a_sofa_file_that_counts_clockwise_is_named():
    with pytest.warns(DataWarning, match="run clockwise"):
        [ears] = read_sofa(data("rooms/*Room_A*")[0], [90], 16_000)
    assert ears[:, 1].std() > 2 * ears[:, 0].std()


@pytest.mark.parametrize(
    ("setup", "cause"),
    [
        ({"present": "left"}, "mixed, dichotic, or angles"),
        ({"present": "-60,0,60"}, "an angle for each of the 2"),
        ({"sofa": "head.sofa"}, "give them, as in --present"),
        ({"cues": "randon"}, "give turns, random, markers or a table"),
        ({"cues": "markers", "words": {"left": 1}}, "need --amplifier lsl"),
        ({"steering": "cued", "board": "synthetic"}, "needs --cues"),
        ({"seed": -1}, "whole number from 0"),
    ],
)
def test_a_design_that_cannot_be_is_named(eight, voices, setup, cause):
    with pytest.raises(InputError, match=cause):
        next(pyedge.stream(eight, **{"board": "simulated", "audio": [voices[0]]} | setup))


def test_a_journal_keeps_the_design_the_events_and_the_gains_wherever_it_is_cut(tmp_path):
    whole = (FIXTURES / "journal_v2.partial").read_bytes()
    saved = pyedge.load(FIXTURES / "journal_v2.partial")
    assert (saved.listener, saved.condition, saved.groups) == ("anna", "sham", {"seed": "7"})
    assert saved.events == [(1.5, "go")] and (saved.gains.values == [1, 0.25]).all()
    for length in len(whole) - 3, len(whole) - 700:
        (tmp_path / "cut.partial").write_bytes(whole[:length])
        cut = pyedge.load(tmp_path / "cut.partial")
        assert len(cut.eeg) > 370 and np.array_equal(cut.eeg, saved.eeg[: len(cut.eeg)])
    saved.save(tmp_path / "run.npz")
    assert np.array_equal(pyedge.load(tmp_path / "run.npz").gains.seconds, saved.gains.seconds)
    assert replace(saved, eeg=saved.eeg[:9], envelopes=None, attended=None).gains


@pytest.mark.slow
def test_the_commands_take_the_design(eight, voices, tmp_path):
    eight.save(tmp_path / "model.aad")
    design = (
        "--cues",
        "random",
        "--cue-every",
        6,
        "--seed",
        5,
        "--present",
        "-45,45",
        "--listener",
        "P1",
    )
    rig = "--board", "simulated", "--speed", 100, "--audio", voices[0]
    shown = cli(
        "stream",
        tmp_path / "model.aad",
        *rig,
        *design,
        "--steering",
        "sham",
        "--save",
        tmp_path / "a.npz",
    )
    cli("record", *rig, *design, "--condition", "practice", "-o", tmp_path / "b.npz")
    streamed, recorded = pyedge.load(tmp_path / "a.npz"), pyedge.load(tmp_path / "b.npz")
    assert shown.stderr.count(">>> Attend") == 4 and streamed.events == recorded.events
    assert (streamed.listener, streamed.condition, recorded.condition) == ("P1", "sham", "practice")
    cli(
        "decode",
        tmp_path / "model.aad",
        tmp_path / "a.npz",
        "--render",
        tmp_path / "a.wav",
        "--steering",
        "sham",
    )


@pytest.mark.slow
def test_the_example_runs_a_whole_study(eight, tmp_path):
    printed = run(sys.executable, ROOT / "examples" / "study.py", tmp_path)
    advantage = {name: float(db) for name, db in re.findall(r"^(\w+) .* (\S+) dB$", printed, re.M)}
    assert advantage["conversation"] > 5 and advantage["off"] == 0
    assert advantage["sham"] < advantage["conversation"] - 3
    assert "attended talker&#x27;s gain" in (tmp_path / "report.html").read_text()
