"""The cheap check for a better offset that `train` makes by itself."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest

import pyedge
from bench.alignment import out_of_step, unrelated
from pyedge.io import load_all
from tests.support import cli, data


def trained(recordings, **settings):
    """The model, and the offset that training names for each recording or group of them."""
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        model = pyedge.train(recordings, **settings)
    said = "".join(str(r.message) for r in remarks if "out of step" in str(r.message))
    found = re.findall(r"([+-][\d.]+) s in (.*?)(?=, [+-]|\. Nothing)", said)
    return model, {name: float(offset) for offset, name in found}


@pytest.fixture(scope="module")
def listeners():
    return load_all(data("near-ear/*.npz"))


@pytest.mark.parametrize("preset", ["paper", "tuned"])
@pytest.mark.slow
def test_real_listeners_are_warned_when_out_of_step_and_not_otherwise(listeners, preset):
    assert not any(trained(listener, preset=preset)[1] for listener in listeners)
    found = [trained(out_of_step(listener, -0.8), preset=preset)[1] for listener in listeners]
    offsets = [offset for one in found for offset in one.values()]
    assert len(offsets) >= 7 and offsets == pytest.approx([-0.8] * len(offsets), abs=0.13)


@pytest.mark.slow
def test_it_seldom_cries_wolf_where_there_is_no_response(listeners):
    rng = np.random.default_rng(0)
    given = [unrelated(listener, rng, repeats=True).crop(0, 200) for listener in listeners * 8]
    assert sum(bool(trained(recording)[1]) for recording in given) <= 1


def test_it_speaks_though_the_decoder_beats_chance_and_moves_nothing():
    given = out_of_step(pyedge.simulate(240, strength=10, switch_every=40), 0.2)
    model, found = trained(given)
    assert model.report.better_than_chance
    assert found == {"recording 1": pytest.approx(0.2, abs=0.08)}
    unchecked, nothing = trained(given, check_offset=False)
    assert unchecked.block == model.block and not nothing


def test_lags_that_were_chosen_to_reach_the_response_are_no_fault(calibration):
    assert not trained(out_of_step(calibration, 0.5), lags=(0.5, 0.75))[1]
    assert not trained(calibration, lags=(0.2, 0.25))[1]


def test_the_one_recording_that_is_out_of_step_is_named(calibration):
    parts = [replace(calibration.crop(80 * n, 80 * n + 80), name="abc"[n]) for n in range(3)]
    parts[1] = out_of_step(parts[1], -1.5)
    assert trained(parts)[1] == {"b": pytest.approx(-1.5, abs=0.1)}


def test_trials_too_short_to_tell_alone_tell_together(listeners):
    given = out_of_step(listeners[0], 1.0)
    found = trained([given.crop(start, start + 25) for start in range(0, 500, 25)])[1]
    assert found["the 20 recordings taken together"] == pytest.approx(1.0, abs=0.13)


@pytest.mark.slow
def test_the_command_says_it_once_and_evaluate_not_in_every_fold(calibration, tmp_path):
    out_of_step(calibration, 0.6).save(tmp_path / "a.npz")
    said = cli("train", tmp_path / "a.npz", "-o", tmp_path / "a.aad").stderr
    assert said.count("out of step") == 1 and "pyedge align" in said
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        pyedge.evaluate(pyedge.load(tmp_path / "a.npz"), folds=3, sweeps=False)
    assert not [remark for remark in remarks if "out of step" in str(remark.message)]
