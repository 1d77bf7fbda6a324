"""No warning is hidden, and real feedback is stopped: the whole engine, on real sounds."""

from importlib.util import find_spec

import numpy as np
import pytest

import pyedge
from tests.board.wearables import Bench, Played, clock_face
from tests.support import data, need

RATE = 16000
EVERYWHERE = pytest.mark.parametrize(
    ("input", "level"), [(i, x) for i in ("talkers", "ears") for x in ("line", "microphone")]
)


@pytest.fixture(scope="module")
def hazards():
    need(find_spec("h5py") and find_spec("pystoi"), "h5py and pystoi are not installed")
    data("sounds/*.flac"), data("readers/*.flac")
    from bench import hazards

    return hazards


@EVERYWHERE
def test_no_warning_loses_more_than_the_floor_whatever_came_before(input, level, hazards):
    scenes = hazards.scenes(list(hazards.warnings()))
    lowest, mean, over = np.array([hazards.warning_db(*s, input, level) for s in scenes]).T
    assert lowest.min() > (-12.5 if input == "ears" else -12.1)  # a mask is less exact than a gain
    assert (over > 13).sum() > 10 and (over + mean)[over > 13].min() > 0


@pytest.mark.parametrize("input", ["talkers", "ears"])
def test_steering_gives_way_while_the_guard_ducks(input, hazards):
    """The tone is loud enough to be tested, and comes from the side that is turned down."""
    t = np.arange(10 * RATE) / RATE
    sound = hazards._room("talk", input, 10) * 0.003
    tone = 0.9 * np.sin(2 * np.pi * 1000 * t) * (t > 6)
    sound += np.outer(tone, [0.3 * (input == "ears"), 1])
    found = {}
    for guard in "on", "off":
        heard = pyedge.Engine(None, RATE, input, choice=1, guard=guard).audio(sound) / 2**15
        side = heard.reshape(len(t), -1)[int(6.1 * RATE) :, -1]
        found[guard] = 20 * np.log10(side.reshape(-1, 160).std(axis=1) / (0.9 / np.sqrt(2)))
    assert found["on"].min() > -12.3 and np.abs(found["on"] - found["off"]).max() > 0.1


def test_the_wearers_off_passes_everything(hazards):
    t = np.arange(4 * RATE) / RATE
    ears = np.rint(np.outer(30000 * np.sin(2 * np.pi * 3100 * t), [1, 0.5])).astype(np.int16)
    for settings, is_untouched in ({}, False), ({"choice": "off"}, True), ({"guard": False}, True):
        heard = pyedge.Engine(None, RATE, "ears", **settings).audio(ears)
        assert np.array_equal(heard[32:], ears[:-32]) == is_untouched


@EVERYWHERE
def test_talk_is_never_taken_for_feedback(input, level, hazards):
    talk_db, ceiling = hazards.LEVELS[level]
    sound = hazards._room("talk", input, 60) * 10 ** (talk_db / 20)
    on, off = (
        pyedge.Engine(None, RATE, input, ceiling=ceiling, guard=guard).audio(sound)
        for guard in (True, False)
    )
    assert np.array_equal(on, off)


@pytest.mark.parametrize(("floor", "level"), [(-12, 0.25), (-20, 0.12), (-40, 0.03)])
def test_deep_steering_does_not_make_steady_sound_suspect(floor, level):
    noise = np.random.default_rng(0).uniform(-level, level, (4 * RATE, 2)) * [1, 0.1]
    on, off = (
        pyedge.Engine(floor=floor, ramp=0.02, choice=1, guard=guard).audio(noise)
        for guard in (True, False)
    )
    assert np.array_equal(on, off)


@EVERYWHERE
@pytest.mark.parametrize("loop_db", [6, 12, 20])
def test_feedback_is_held_at_the_level_of_the_talk(loop_db, input, level, hazards):
    def level_db(**settings):
        return hazards.mean_db(hazards.howl(loop_db, input, level, **settings))

    assert level_db() < 3 and level_db(guard="off") > 20


@pytest.mark.parametrize(("floor", "loop_db"), [(-1, 12), (-3, 12), (-6, 20), (-40, 20)])
def test_feedback_is_stopped_under_other_floors(floor, loop_db, hazards):
    assert hazards.mean_db(hazards.howl(loop_db, "talkers", "line", floor=floor)) < 3


def test_feedback_is_stopped_in_a_microphone_that_is_turned_down(hazards):
    assert hazards.mean_db(hazards.howl(18, "talkers", "line", choice="2")) < 3


@pytest.mark.parametrize("input", ["talkers", "ears"])
def test_an_alarm_is_heard_while_feedback_is_held_down(input, hazards):
    t = np.arange(16 * RATE) / RATE
    alarm = 10 ** (15 / 20) * np.sqrt(2) * np.sin(2 * np.pi * 520 * t) * (t > 11)
    assert hazards.howl(6, input, "line", outside=alarm)[11:].min() > 2.5


@pytest.mark.parametrize("ears", [False, True])
def test_the_wearable_passes_an_alarm_after_two_minutes_of_ticking(ears, hazards):
    tick = np.resize(hazards.warnings()["clock-tick-1"], 120 * RATE)
    alarm = hazards.warnings()["smoke alarm"] * 10 ** (-15 / 20)
    sound = np.r_[tick / np.abs(tick).max() * 10 ** (-55 / 20), alarm] * 2**15
    bench = Bench(Played(lambda n: np.outer(sound[n % len(sound)], [0, 1]), clock_face), ears=ears)
    bench.host.stop()
    bench.device.run(125 - bench.device.now)
    heard = bench.heard.reshape(len(bench.heard), -1)[121 * RATE : 124 * RATE, -1]
    assert 20 * np.log10(heard.std() / 2**15) + 15 > (-0.5 if ears else -4.5)
