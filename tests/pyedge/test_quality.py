"""Bad electrodes, muscles and silence. Every case also holds the core to the reference."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import pyedge
from pyedge import Flags
from pyedge.track import ChannelFlags

pytestmark = pytest.mark.filterwarnings("ignore::pyedge.DataWarning")
SPAN = slice(20 * 250 + 100, 30 * 250 + 100)
FAULTS = {
    "railed": (lambda x, rng: np.full_like(x, 187_500), ChannelFlags.RAILED),
    "flat": (lambda x, rng: np.broadcast_to(x[:1], x.shape), ChannelFlags.FLAT),
    "noisy": (lambda x, rng: x + rng.normal(0, 2000, x.shape), ChannelFlags.NOISY),
}


def decode(model, recording, **changes):
    changed = replace(recording, **changes)
    verdict = pyedge.verify(model, changed)
    assert verdict.passed, [check for check in verdict.checks if not check.passed]
    return pyedge.decode(model, changed)


def spoilt(recording, fault, channels):
    eeg = recording.eeg.copy()
    eeg[SPAN, channels] = FAULTS[fault][0](eeg[SPAN, channels], np.random.default_rng(0))
    return eeg


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_channel_is_masked_and_taken_back(model, recording, fault):
    eeg = spoilt(recording, fault, [2, 11])
    track, clean = decode(model, recording, eeg=eeg), pyedge.decode(model, recording)
    assert (track.flags[23:30] & Flags.MASKED).all()
    assert track.has_evidence[23:30].all()
    assert not track.flags[:20].any() and not track.flags[36:].any()
    np.testing.assert_allclose(track.correlations[39:], clean.correlations[39:], atol=0.002)

    decoder = pyedge.Decoder(model)
    decoder.push(eeg[: 26 * 250], recording.envelopes[: 26 * 250])
    bad = {name: flags for name, flags in decoder.channel_flags().items() if flags}
    assert list(bad) == ["R3", "L4"]
    assert all(FAULTS[fault][1] | ChannelFlags.MASKED in flags for flags in bad.values())


@pytest.mark.parametrize("fault", FAULTS)
def test_dead_electrodes_give_no_evidence_and_recover_at_once(model, recording, fault):
    track = decode(model, recording, eeg=spoilt(recording, fault, slice(None)))
    assert (track.flags[21:30] & Flags.DEAD).all()
    assert not track.evidence[21:30].any()
    assert not track.flags[31:].any()


def test_nothing_but_rails_stays_at_even_odds(model, recording):
    track = decode(model, recording, eeg=np.full_like(recording.eeg, -187_500))
    assert not track.evidence.any()
    np.testing.assert_allclose(track.probabilities, 0.5, atol=1e-4)


def test_one_pop_costs_one_window_and_is_counted(model, recording):
    eeg = recording.eeg.copy()
    eeg[5150:, 4] += 30_000
    track, decoder = decode(model, recording, eeg=eeg), pyedge.Decoder(model)
    assert np.flatnonzero(track.flags).tolist() == [20]
    assert track.flags[20] == Flags.ARTEFACT | Flags.SATURATED
    decoder.push(eeg, recording.envelopes)
    assert (
        1 <= decoder.counters()["clipped_samples"] <= 4
    )  # three frames of CIC, and the difference


@pytest.mark.parametrize("band", [(20, 100), (40, 120), (5, 100)])
def test_a_jaw_clench_gives_no_evidence(model, recording, band):
    burst = np.random.default_rng(0).normal(size=(750, 16))
    burst = signal.sosfilt(signal.butter(4, band, "band", fs=250, output="sos"), burst, axis=0)
    eeg = recording.eeg.copy()
    eeg[5024:5774] += 150 * burst / burst.std()
    track = decode(model, recording, eeg=eeg)
    assert (track.flags[20:23] & Flags.ARTEFACT).all()
    assert not track.evidence[20:23].any()
    assert track.has_evidence[25:].all()


def test_steady_interference_is_accepted_in_the_end(model, recording):
    hum = 60 * np.sin(2 * np.pi * 100 * np.arange(len(recording.eeg)) / 250)
    hum[:2500] = 0
    assert decode(model, recording, eeg=recording.eeg + hum[:, None]).has_evidence[30:].all()


@pytest.mark.parametrize("talkers", [[0], [0, 1]])
@pytest.mark.parametrize("level", [0, 0.4])
def test_silence_gives_no_evidence(model, recording, talkers, level):
    envelopes = recording.envelopes.copy()
    envelopes[SPAN, talkers] = level
    track = decode(model, recording, envelopes=envelopes)
    assert (track.flags[22:30] == Flags.SILENT).all()
    assert not track.evidence[22:30].any()
    assert track.has_evidence[31:].all()
