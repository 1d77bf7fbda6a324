"""Training filters the EEG anew whenever it reads it, and must read what the reference computes."""

import tempfile
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import pyedge
from pyedge import reference
from pyedge.core import frontend
from pyedge.core.batch import block_of
from pyedge.reference.bandpass import bandpass
from pyedge.reference.dc import remove_dc
from pyedge.track import Flags
from pyedge.training import stretches, unsupervised
from pyedge.training.prepare import prepare
from pyedge.training.settings import Settings

pytestmark = pytest.mark.filterwarnings("ignore::pyedge.DataWarning")


def damaged(fs):
    recording = pyedge.simulate(120, fs=fs, channels=6, seed=3)
    eeg = recording.eeg.copy()
    eeg[4] += 30_000  # clips before the first window
    eeg[20 * fs : 37 * fs, 1] = np.nan
    eeg[50 * fs : 52 * fs] = np.nan
    eeg[70 * fs : 85 * fs, 2] = 187_500
    eeg[100 * fs :, 4] -= 20_000
    return replace(recording, eeg=eeg)


@pytest.mark.parametrize(("fs", "rate"), [(32, 32), (125, 32), (500, 32)])
@pytest.mark.parametrize("channels", [None, ["6", "3", "2", "5"]])
def test_any_slice_is_the_references(monkeypatch, fs, rate, channels):
    recording = replace(damaged(fs), channels=list("123456"))
    model = pyedge.train(recording, rate=rate, channels=channels)
    design, block = model.design, block_of(model, recording)
    trace = reference.run(design, block.rows, block.gaps, model.output_scale[0])
    expected = bandpass(trace.eeg, design.sections) * design.microvolts_per_count

    monkeypatch.setattr(frontend, "_BLOCK_VALUES", 7 * 6 * design.timing.window_samples)
    eeg = prepare([recording], Settings(rate=rate, channels=channels)).trials[0].eeg
    assert eeg.shape == expected.shape
    for rows in slice(2500, 2800), slice(0, 1), slice(700, 2400), slice(9, 9), slice(None):
        np.testing.assert_allclose(eeg[rows], expected[rows], atol=1e-6)

    shared = int(Flags.MASKED | Flags.SATURATED | Flags.DEAD)
    assert np.array_equal(eeg.flags & shared, trace.track.flags & shared)
    assert eeg.masked.any() and (eeg.flags & int(Flags.SATURATED)).any()


@pytest.mark.parametrize("every", [1, 4, 11])
def test_limits_come_from_the_windows_that_the_reference_sees(monkeypatch, every):
    recording = pyedge.simulate(60, channels=4)
    model = pyedge.train(recording)
    timing, block = model.design.timing, block_of(model, recording)
    trace = reference.run(model.design, block.rows, block.gaps, model.output_scale[0])
    monkeypatch.setattr(frontend, "_BLOCK_VALUES", 7 * 4 * timing.window_samples)
    changes = prepare([recording], Settings()).trials[0].eeg._changes
    np.testing.assert_allclose(
        np.concatenate(list(changes.sample(every))),
        timing.by_window(remove_dc(trace.decimated[:, :4]))[::every],
        atol=1e-6,
    )


@pytest.mark.parametrize("settings", [{}, {"method": "cca"}, {"unsupervised": True}])
def test_the_size_of_the_pieces_does_not_change_the_model(monkeypatch, settings):
    recording = damaged(125)
    whole = pyedge.train(recording, **settings)
    monkeypatch.setattr(stretches, "_PIECE_VALUES", 1000)
    monkeypatch.setattr(unsupervised, "_BYTES_IN_MEMORY", 20_000)  # under half of them
    monkeypatch.setattr(unsupervised, "_SEGMENTS_AT_ONCE", 1)
    cut = pyedge.train(recording, **settings)
    np.testing.assert_allclose(cut.weights, whole.weights, atol=1e-5 * np.abs(whole.weights).max())
    assert cut.report.d_prime == pytest.approx(whole.report.d_prime, rel=1e-4)


def test_a_temporary_folder_that_cannot_be_used_is_named(monkeypatch, tmp_path):
    monkeypatch.setattr(unsupervised, "_BYTES_IN_MEMORY", 1000)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with pytest.raises(OSError, match=r"temporary file \(No such file.*TMPDIR"):
        pyedge.train(pyedge.simulate(30, channels=4), unsupervised=True)


@pytest.mark.parametrize("guessing", [False, True])
@pytest.mark.slow
def test_no_copy_of_the_eeg_is_held(monkeypatch, guessing):
    def peak(recording):
        tracemalloc.start()
        pyedge.train(recording, unsupervised=guessing)
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    monkeypatch.setattr(stretches, "_PIECE_VALUES", 2**17)
    monkeypatch.setattr(unsupervised, "_BYTES_IN_MEMORY", 2**20)
    rng = np.random.default_rng(0)
    long = pyedge.Recording(rng.normal(0, 9, (2**17, 64)), 32, rng.random((2**17, 2)), attended=1)
    short = long.crop(0, long.duration / 4)
    assert peak(long) - peak(short) < (long.eeg.nbytes - short.eeg.nbytes) / 5
