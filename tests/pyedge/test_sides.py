"""The attended side stays with its samples, wherever a recording goes."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import pyedge
from pyedge import DataWarning, InputError, Recording
from pyedge.formats.convert import resampled
from pyedge.formats.loading import join
from pyedge.training.alignment.find import moved
from tests.support import FIXTURES, cli


@pytest.fixture(scope="module")
def sided():
    return pyedge.simulate(40, channels=4, switch_every=20, mains=0, lateral=0.3)


def follows_the_talker(recording):
    return np.array_equal(recording.attended_side, np.array([0, -1, 1])[recording.attended])


def test_it_follows_cropping_joining_resampling_and_shifting(sided):
    assert follows_the_talker(sided.crop(15, 30).pick([1]))
    assert follows_the_talker(resampled(sided, 64))
    assert follows_the_talker(moved(sided, 1.5, 0.001))
    joined = join([replace(sided, attended_side=None), sided], "both").attended_side
    assert joined.tolist() == [0] * 10_000 + sided.attended_side.tolist()


def test_it_is_an_optional_array_of_format_1(sided, tmp_path):
    cli(
        "simulate", "--duration", 4, "--switch-every", 2, "--lateral", 0.3, "-o", tmp_path / "a.npz"
    )
    assert follows_the_talker(pyedge.load(tmp_path / "a.npz"))
    assert np.load(tmp_path / "a.npz")["format"] == 1

    replace(sided, attended_side=None).save(tmp_path / "b.npz")
    assert "attended_side" not in np.load(tmp_path / "b.npz")
    assert pyedge.load(FIXTURES / "recording_v1.npz").attended_side is None


def test_what_is_no_side_is_refused(sided):
    eeg = np.zeros((3, 1))
    assert Recording(eeg, 64, attended_side="left").attended_side.tolist() == [-1] * 3
    assert Recording(eeg, 64, attended_side=[1, np.nan, -1]).attended_side.tolist() == [1, 0, -1]
    for wrong in ([1, 2, 2], [1, -1], "L", ["left"] * 3):
        with pytest.raises(InputError, match="attended_side"):
            Recording(eeg, 64, attended_side=wrong)
    with pytest.warns(DataWarning, match="leaving the sides out"):  # a caller that knows no sides
        assert (
            replace(sided, eeg=eeg, envelopes=None, attended=None, channels=None).attended_side
            is None
        )


def test_the_simulated_alpha_is_larger_on_the_attended_side_and_only_when_asked_for(sided):
    power = [signal.welch(half, 250, nperseg=250, axis=0)[1][10] for half in np.split(sided.eeg, 2)]
    right_over_left = [own[:2].sum() / own[2:].sum() for own in power]
    assert right_over_left[0] < 0.7 and right_over_left[1] > 1.4
    assert pyedge.simulate(1).attended_side is None
    with pytest.raises(InputError, match="lateral takes"):
        pyedge.simulate(10, talkers=3, lateral=0.3)
