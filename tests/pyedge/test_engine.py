"""Every path runs the one engine, and gives its bits."""

import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import pyedge
from bench import application
from bench.targets import TARGETS, run_job
from pyedge.core.decoder import read_results
from pyedge.core.host_engine import HostEngine
from pyedge.sound import render
from tests.engines import FS, RATE, SECONDS, scene, through_the_engine
from tests.support import cli, need_tools

pytestmark = pytest.mark.filterwarnings("ignore::pyedge.DataWarning")
INPUTS = pytest.mark.parametrize("input", ["talkers", "ears"])


def with_losses(recording):
    """Single samples, which are bridged, and a run of them, which is a gap."""
    eeg = recording.eeg.copy()
    eeg[[900, 1400, 1401, 4000]] = eeg[4500:4560] = np.nan
    return replace(recording, eeg=eeg)


def lead_db(gains):
    return 20 * np.log10(gains[..., 0] / gains[..., 1])


@INPUTS
def test_the_scene_has_all_that_could_differ(input, tmp_path):
    model, recording, sound = scene(tmp_path, input)
    track = through_the_engine(model, with_losses(recording), sound, input)[1]
    assert track.probabilities[:9, 0].max() > 0.8 and track.probabilities[20, 1] > 0.8
    assert track.flags[11] & pyedge.Flags.SILENT and track.flags[17] & pyedge.Flags.GAP
    assert track.has_evidence[[5, 15]].all()  # which lost single samples


@INPUTS
def test_pieces_of_any_length_give_the_same_bits(input, tmp_path):
    model, recording, sound = scene(tmp_path, input)
    whole, track = through_the_engine(model, recording, sound, input)
    engine, heard, tracks = pyedge.Engine(model, RATE, input), [], []
    cuts = np.sort(np.random.default_rng(0).integers(0, len(sound), 300))
    samples = np.split(recording.eeg, cuts * FS // RATE + 1)
    for eeg, piece in zip(samples, np.split(sound, cuts), strict=True):
        engine.eeg(eeg)
        heard.append(engine.audio(piece / 2**15))
        tracks.append(engine.poll())
    assert np.array_equal(np.concatenate(heard), whole)
    assert pyedge.Track.concatenate(tracks).same_bits(track)


@INPUTS
@pytest.mark.parametrize(("steering", "start"), [("conversation", 0), ("plain", -0.0131)])
def test_render_gives_the_engines_bits(input, steering, start, tmp_path):
    model, recording, sound = scene(tmp_path, input, start=start)
    recording = with_losses(recording)
    heard, track = through_the_engine(model, recording, sound, input, steering=steering)
    for given in None, pyedge.decode(model, recording):
        steered = render(model, recording, given, tmp_path / "heard.wav", steering=steering)
        rendered = soundfile.read(tmp_path / "heard.wav", dtype="int16")[0]
        assert steered[: len(track)].same_bits(track) and len(rendered) == len(sound)
        assert np.array_equal(rendered[:-32], heard[32:])


@pytest.mark.slow
@INPUTS
@pytest.mark.parametrize("target", ["m0", "m4"])
def test_the_wearable_gives_the_engines_bits_and_hands_them_to_its_port(input, target, tmp_path):
    need_tools(*TARGETS[target].tools)
    model, recording, sound = scene(tmp_path, input)
    times = np.arange(0.005, SECONDS, 1 / 250.4)[: len(recording.eeg)]
    times = np.round(times + np.random.default_rng(0).uniform(0, 5e-5, len(times)), 6)
    kept = np.isfinite(with_losses(recording).eeg[:, 0])
    eeg, times = recording.eeg[kept], times[kept]
    counts = np.rint(eeg / model.design.microvolts_per_count)
    job = application.job_of(model.block, sound, counts, times)
    program = application.program(target, input, tmp_path)
    worn = application.Output.of(run_job("m4", program, job, tmp_path))

    engine = pyedge.Engine(model, RATE, input)
    engine.eeg(eeg, times)
    heard, track = engine.audio(sound).ravel(), engine.poll()
    assert read_results(worn.results, 2, track.time).same_bits(track) and worn.rows_lost > 50
    powers = np.cumprod(np.r_[1, np.full(len(heard) - 1, 31)].astype(np.uint32), dtype=np.uint32)
    assert worn.hash == (powers[::-1] * heard.view(np.uint16)).sum(dtype=np.uint32)


@INPUTS
def test_stream_gives_the_engines_bits_and_its_saved_run_decodes_to_them(input, tmp_path):
    model, recording, sound = scene(tmp_path, input, channels=8)
    rows = np.zeros((len(recording.eeg), 24))
    rows[:, 0], rows[:, 1:9] = np.arange(len(rows)) % 256, recording.eeg
    np.savetxt(tmp_path / "raw.csv", rows, "%.6f", "\t")
    setup = {"ears": recording.ears} if input == "ears" else {"audio": recording.audio}
    setup |= {"file": tmp_path / "raw.csv", "master": "cyton", "sound": str(tmp_path / "live.wav")}
    updates = list(pyedge.stream(model, "playback", save=tmp_path / "run.npz", **setup))
    live, saved = (
        pyedge.Track.concatenate([u.track for u in updates]),
        pyedge.load(tmp_path / "run.npz"),
    )

    heard, track = through_the_engine(model, saved, sound, input)
    played = soundfile.read(tmp_path / "live.wav", dtype="int16")[0][: len(sound) - 100]
    assert live.same_bits(track) and np.array_equal(played, heard[32:][: len(sound) - 100])
    assert render(model, saved, None, tmp_path / "again.wav").same_bits(live)
    (tmp_path / f"{input}.wav").unlink()
    assert pyedge.decode(model, saved).same_bits(live)
    ideal = pyedge.decode(model, saved, "float")
    np.testing.assert_allclose(ideal.probabilities, live.probabilities, atol=0.02)
    assert np.array_equal(ideal.has_evidence, live.has_evidence)
    assert (
        pyedge.decode(model, replace(saved, voices=None)).has_evidence[11] != live.has_evidence[11]
    )
    assert pyedge.decode(model, saved.crop(9.92, 20)).has_evidence[[1, 6]].tolist() == [False, True]


def test_eeg_that_comes_after_its_sound_is_lost_and_keeps_the_time(tmp_path):
    model, recording, sound = scene(tmp_path)
    eeg, engine = np.split(recording.eeg, SECONDS), pyedge.Engine(model)
    for second, piece in enumerate(np.split(sound, SECONDS)):
        if second != 3:
            engine.eeg(eeg[second])
        engine.audio(piece)
        if second == 3:
            with pytest.warns(pyedge.DataWarning, match="call `eeg` before `audio`"):
                engine.eeg(eeg[second])
    track, whole = engine.poll(), through_the_engine(model, recording, sound)[1]
    assert len(track) == len(whole) and track.flags[3] & pyedge.Flags.GAP
    np.testing.assert_allclose(track.correlations[15:], whole.correlations[15:], atol=0.05)


def test_channels_are_found_by_name(tmp_path):
    model, recording, sound = scene(tmp_path)
    turned, names = replace(recording, eeg=recording.eeg[:, ::-1]), np.array(model.channels)[::-1]
    track = through_the_engine(model, turned, sound, channels=names)[1]
    assert track.same_bits(through_the_engine(model, recording, sound)[1])


def test_results_that_come_in_a_lump_all_count(tmp_path):
    model = pyedge.train(pyedge.simulate(60, channels=8, strength=4, switch_every=20), window=0.25)
    setup = {"speed": 20, "options": {"lumps": 0.7}, "duration": 8}
    flags = [update.track.flags[0] for update in pyedge.stream(model, "simulated", **setup)]
    assert len(flags) > 25 and np.mean(np.array(flags[8:]) == 0) > 0.9


def test_the_edges_of_gaps_mask_no_channel(tmp_path):
    model, recording, _ = scene(tmp_path)
    eeg = recording.eeg.copy()
    for window in range(3, 9):  # three electrodes drift during each gap
        eeg[248 * window + 150 :][:10] = np.nan
        eeg[248 * window + 160 :, :3] += 1000 * (-1) ** window
    recording = replace(recording, eeg=eeg)
    alone, steered = pyedge.decode(model, recording), render(model, recording, None, tmp_path / "a")
    assert alone.flags[10] & pyedge.Flags.MASKED and not (steered.flags & pyedge.Flags.MASKED).any()


def test_plain_lets_go_of_dead_eeg(tmp_path):
    model, recording, sound = scene(tmp_path)
    eeg = recording.eeg.copy()
    eeg[7 * FS :] = np.nan
    render(model, replace(recording, eeg=eeg), None, tmp_path / "heard.wav", steering="plain")
    heard = soundfile.read(tmp_path / "heard.wav")[0]
    before, after = (
        lead_db(np.linalg.lstsq(sound[a * RATE : b * RATE], heard[a * RATE : b * RATE])[0])
        for a, b in ((6, 8), (17, 24))
    )
    assert before > 8 and abs(after) < 0.1


def test_a_smoothed_track_is_followed_and_the_references_is_tracked_again(tmp_path):
    model, recording, _ = scene(tmp_path)
    fixed, ideal = (pyedge.decode(model, recording, engine) for engine in ("fixed", "float"))
    nearly = replace(fixed, probabilities=0.999 * fixed.probabilities + 0.0005)
    steered = [render(model, recording, t, tmp_path / "a.wav") for t in (nearly, fixed, ideal)]
    assert steered[0].same_bits(nearly) and not steered[2].has_evidence[11]
    np.testing.assert_allclose(steered[2].probabilities, steered[1].probabilities, atol=0.02)


def test_the_models_track_is_gated_whichever_recording_gives_the_sound(tmp_path):
    model, recording, _ = scene(tmp_path)
    track, path = pyedge.decode(model, recording), tmp_path / "a.wav"
    wanted, bare = render(model, recording, None, path), pyedge.Recording(recording.eeg, FS)
    assert track.has_evidence[11] and not wanted.has_evidence[11]
    assert render(model, bare, track, path, recording.audio).same_bits(wanted)
    assert render(model, recording, track[:20], path).same_bits(wanted[:20])


def test_talkers_at_angles_are_limited_and_not_clipped(tmp_path):
    t = np.arange(4 * 8000) / 8000
    bursts = np.sin(2 * np.pi * 200 * t) * (t % 0.4 < 0.2)
    talkers = np.c_[bursts, bursts] * 0.99
    engine = HostEngine(None, 8000, steering="off")
    left, right = engine.binaural(talkers, np.array([talkers, talkers / 4])).T / 2**15
    part = slice(3400, 4600)
    spectrum = np.abs(np.fft.rfft(left[part])) ** 2
    assert left.max() > 0.99 and 1 - spectrum[30] / spectrum.sum() < 1e-4
    np.testing.assert_allclose(right, left / 4, atol=1e-4)


@INPUTS
def test_verify_runs_the_engine_and_sees_a_fault_in_its_limiter(input, tmp_path, monkeypatch):
    model, recording, _ = scene(tmp_path, input)
    verdict = pyedge.verify(model, recording.crop(0, 24))
    assert verdict.passed and verdict["steer"].snr_db > 30 and verdict["judge"].error > 0
    monkeypatch.setattr(
        "pyedge.reference.limiter.gains", lambda peaks, *_: np.ones(16 * len(peaks))
    )
    assert not pyedge.verify(model, recording)["steer"].passed


def test_evaluate_reports_the_tracker_that_is_heard(tmp_path):
    _, recording, _ = scene(tmp_path)
    labels = 1 + np.arange(len(recording.eeg)) // (12 * FS) % 2
    recording = replace(recording, attended=labels)
    options = {"folds": 3, "sweeps": False, "preset": "auditory", "rivals": ["conversation"]}
    result = pyedge.evaluate(recording, **options)
    assert [row["method"] for row in result.summary["methods"]] == ["HMM, forward", "conversation"]
    [listener] = result.listeners
    heard = listener.series.rivals["conversation"]
    np.testing.assert_allclose(heard[:7], listener.probabilities[:7], atol=0.01)
    assert heard[11, 0] < listener.probabilities[11, 0] - 0.1  # a lone talker is no evidence
    with pytest.raises(pyedge.InputError, match="names no sound"):
        pyedge.evaluate(replace(recording, audio=()), **options)


@pytest.mark.slow
def test_an_option_without_effect_is_named(files, tmp_path):
    assert not cli("decode", *files).stderr
    said = cli("decode", *files, "--steering", "plain", "--floor", -6, "--baud", 9600).stderr
    assert "--floor, --steering have no effect without --render" in said
    assert "--baud has no effect without --port" in said
    done = cli("stream", files[0], "--board", "synthetic", "--duration", 1.5, "--steering", "off")
    assert "--steering has no effect without --audio" in done.stderr
    assert json.loads(done.stdout.splitlines()[0])["flags"]
    simulated = "--board", "simulated", "--duration", 9, "--speed", 20, "--master", "cyton"
    said = cli("record", *simulated, "-o", tmp_path / "run.npz").stderr
    assert "--master has no effect with a simulated amplifier" in said
    cli("decode", *files, "-o", table := tmp_path / "track.csv")
    said = cli("track", table, "--probabilities", "--estimate", "labels").stderr
    assert "--estimate has no effect on a table of probabilities" in said


def test_an_argument_without_effect_is_named(model):
    for call, words in (
        (lambda: pyedge.Engine(model, window=5, p_switch=0.1), "window and p_switch have no"),
        (lambda: pyedge.Engine(model, talkers=3), "talkers has no effect with a model"),
        (lambda: pyedge.Engine(channels=["Cz"]), "channels has no effect without a model"),
        (lambda: pyedge.Engine(mix=False, ceiling=-20), "ceiling has no effect"),
        (lambda: pyedge.Engine(input="levels").set(guard="on"), "guard has no effect"),
    ):
        with pytest.warns(pyedge.DataWarning) as said:
            call()
        assert any(words in str(warning.message) for warning in said)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda m: pyedge.Engine(m, 4000), "the rate is 4000"),
        (lambda m: pyedge.Engine(m, 48000, "ears"), "rate of 16000"),
        (lambda m: pyedge.Engine(m, block=999), "1 to 320 samples"),
        (lambda m: pyedge.Engine(m, flor=-3), "unknown setting 'flor'"),
        (lambda m: pyedge.Engine(m, choice=3), "there are 2 talkers"),
        (lambda m: pyedge.Engine(talkers=5), "give 2 to 4"),
        (lambda m: pyedge.Engine().eeg(np.zeros((9, 16))), "without a model"),
        (lambda m: pyedge.Engine(m).eeg(np.zeros((9, 3))), "has 3 channels"),
        (lambda m: pyedge.Engine(m).eeg(np.zeros((2, 16)), [1, 1]), "must rise"),
        (lambda m: pyedge.Engine(m).audio(np.zeros(64)), "give 2 columns"),
        (lambda m: pyedge.Engine(m).audio(np.zeros((64, 2), int)), "as int16"),
        (lambda m: pyedge.Engine(m).audio(np.zeros((32, 2)), [[1, 0]]), "mix=False"),
        (lambda m: pyedge.Engine().evidence([np.nan, 0]), "finite evidence"),
        (lambda m: pyedge.Engine(m, "ears"), "the rate is ears"),
        (lambda m: pyedge.Engine(talkers=2.0), "give 2 to 4"),
        (lambda m: pyedge.Engine().evidence([1, 0], -1), "bits of pyedge.Flags"),
        (lambda m: (e := pyedge.Engine(m)).eeg(np.ones((9, 16))) or e.evidence([1, 0]), "own EEG"),
    ],
)
def test_bad_input_is_named(call, cause, model):
    with pytest.raises(pyedge.InputError, match=cause):
        call(model)
