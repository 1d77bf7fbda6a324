"""The wearable under real timing and with real electrodes."""

import numpy as np
import pytest
from scipy import signal

import pyedge
from pyedge.device.virtual.simulated import FS
from pyedge.recording import MICROVOLTS_PER_COUNT
from pyedge.track import Flags
from tests.board.wearables import Bench, Played, as_if_from_the_device, clock_face, hiss
from tests.support import d_prime, data


@pytest.fixture(scope="module")
def suited(model):
    return as_if_from_the_device(model)


def make_late(device, interrupt, seconds):
    """The next interrupt of that kind."""
    device.run(device.adc.next_ready / 1e9 - device.now + 0.0003)  # so that none is pending
    device.run(0.0002 * (device.now % 0.002 < 0.0001))
    due = device.adc.next_ready / 1e9 - device.now if interrupt == "eeg" else -device.now % 0.002
    device.hold(**{interrupt: due + seconds})


@pytest.mark.parametrize(
    ("interrupt", "seconds"),
    [("audio", 0.0011), ("audio", 0.0017), ("eeg", 0.0011), ("eeg", 0.0028)],
)
def test_a_late_interrupt_that_loses_no_sample_costs_nothing(interrupt, seconds):
    def loudness(numbers):
        return 1.1 + np.sin(numbers / 300)

    world = Played(lambda numbers: hiss(numbers) * loudness(numbers)[:, None], clock_face)
    bench = Bench(world, 0.002).start()
    for _ in range(30):
        make_late(bench.device, interrupt, seconds)
        bench.run(0.25)
    rows, sensors = bench.rows(), bench.host.sensors()
    assert sensors.rows_lost == sensors.rows_bridged == 0 and (np.diff(rows[:, 0]) == 1).all()
    assert np.corrcoef(rows[:, 16], loudness(rows[:, 0] * 64 / 1.002) ** 0.6)[0, 1] > 0.95


@pytest.mark.parametrize("mains", [50, 60])
@pytest.mark.parametrize("lost", [1, 5])
def test_lost_samples_are_bridged_through_the_hum_and_counted(mains, lost):
    hum = np.sin(2 * np.pi * mains * 1.004 * np.arange(3000)[:, None] / FS + np.arange(16))
    eeg = 1000 * hum + 30_000 + np.random.default_rng(0).normal(0, 1, hum.shape)
    bench = Bench(Played(hiss, eeg.__getitem__)).start()
    for _ in range(10):
        bench.run(0.5)
        bench.device.adc.slip(0, lost)
    bench.run(0.5)
    found, sensors = bench.rows()[:, :16] * MICROVOLTS_PER_COUNT, bench.host.sensors()
    first = np.abs(eeg - found[0]).max(axis=1).argmin()
    assert (sensors.rows_bridged, sensors.rows_lost) == (10 * lost, 0)
    assert (
        np.abs(found - eeg[first:][: len(found)]).max() < 30
    )  # a held sample would be off by 1000


def test_holes_are_gaps_and_mask_no_healthy_channel(calibration):
    hum = np.sin(2 * np.pi * 50 * np.arange(len(calibration.eeg)) / FS)[:, None]
    eeg = calibration.eeg + hum * 4000 * (np.arange(16) < 4)
    model = pyedge.train(pyedge.Recording(eeg, FS, calibration.envelopes, calibration.attended))
    bench = Bench(Played(hiss, eeg.__getitem__)).start(as_if_from_the_device(model))
    for _ in range(20):
        bench.run(0.7)
        bench.device.adc.slip(0, 22)
    bench.run(3)
    flags = bench.results["flags"]
    assert (flags[:13] & Flags.GAP).all() and (flags & Flags.ARTEFACT).sum() > 3 * Flags.ARTEFACT
    assert not bench.results["masked"].any() and not flags[-1]


@pytest.mark.parametrize("fault", ["leads_off with normal counts", "railed with no leads_off"])
def test_a_bad_electrode_is_reported_and_masked(fault, suited, recording):
    eeg = recording.eeg.copy()
    bench = Bench(Played(hiss, eeg.__getitem__)).start(suited)
    if fault.startswith("railed"):
        eeg[:, 10] = -2e5
    else:
        bench.device.adc.loosen(electrodes=1 << 10)
    bench.run(4)
    sensors = bench.host.sensors()
    assert sensors.leads_off == (11,) and not sensors.reference_off
    assert (bench.results["flags"][-1], bench.results["masked"][-1]) == (Flags.MASKED, 1)

    eeg[:] = recording.eeg
    bench.device.adc.loosen()
    bench.run(7)
    assert not bench.host.sensors().leads_off and not bench.results["flags"][-1]


def test_a_lost_reference_is_reported(suited, recording):
    bench = Bench(Played(hiss, recording.eeg.__getitem__)).start(suited)
    bench.device.adc.loosen(reference=True)
    bench.run(3)
    assert bench.host.sensors().reference_off and bench.results["flags"][-1] & Flags.DEAD


def test_the_watchdog_fires_when_the_audio_hangs_while_the_converter_keeps_failing():
    bench = Bench(Played(hiss, clock_face), fitted=1)
    bench.device.run(3)
    bench.device.hold(audio=100)
    for _ in range(50):
        bench.host.identify()  # which wakes the main loop, as a failing converter's edges would
        bench.device.run(0.1)
    assert bench.device.watchdog_restarts == 1


def test_from_cold_the_sound_and_the_link_run_while_the_converter_waits():
    bench = Bench(Played(hiss, clock_face), warm=False)
    bench.device.run(1)
    assert bench.host.sensors().powering_up and bench.heard[-8000:].std() > 1000
    bench.device.run(3)
    assert bench.host.sensors().rows > 0 and bench.device.adc.complaint() is None


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::pyedge.DataWarning")
def test_real_eeg_bears_lost_samples_and_late_interrupts():
    """Each talker is noise with the real envelope, and the EEG is given offsets and mains."""
    scores, shares = [], []
    for file in data("near-ear/*.npz")[::2]:
        real = pyedge.load(file)
        eeg, envelopes = (
            signal.resample_poly(x, FS, round(real.fs)) for x in (real.eeg, real.envelopes)
        )
        hum = np.sin(2 * np.pi * 50.03 * np.arange(len(eeg))[:, None] / FS + np.arange(16) / 16)
        eeg = eeg + 500 * hum + np.linspace(-40_000, 40_000, 16)
        loudness = (envelopes.clip(0) / envelopes.max()) ** (1 / 0.6)
        labels = real.attended[np.arange(len(eeg)) * round(real.fs) // FS]
        runs = [worn(eeg, loudness, labels, troubled) for troubled in (False, True)]

        margins = [[], []]
        for start in range(0, 500, 100):
            rest = [
                runs[0].crop(a, b)
                for a, b in ((0, start), (start + 100, runs[0].duration))
                if b > a
            ]
            model = pyedge.train(rest, "auditory")
            for found, run in zip(margins, runs, strict=True):
                track = pyedge.decode(model, run)
                sign = np.where(run.attended[((track.time - 0.5) * FS).astype(int)] == 1, 1, -1)
                held_out = (track.time - 0.5 - start) // 100 == 0
                found.extend((sign * (track.evidence[:, 0] - track.evidence[:, 1]))[held_out])
        scores.append([d_prime(np.array(found)) for found in margins])
        shares.append(np.mean(np.array(margins[1]) != 0))
    clean, troubled = np.mean(scores, axis=0)
    print(f"d' {clean:.3f} and {troubled:.3f}; {np.mean(shares):.1%} of windows give evidence")
    assert min(shares) >= 0.9 and troubled > 0.95 * clean > 0.3


def worn(eeg, loudness, labels, troubled):
    """The rows that the wearable's decoder gets. Troubled, it loses 1 % of the samples singly, and
    has a late interrupt of each kind every second."""
    world = Played(
        lambda n: 8 * hiss(n) * loudness[n // 64 % len(eeg)], lambda n: eeg[n % len(eeg)]
    )
    bench, rng = Bench(world).start(), np.random.default_rng(0)
    first = round(bench.device.now * FS) + 4
    while bench.device.now < 498:
        for interrupt in "audio", "eeg":
            for wait in np.diff(np.sort(np.r_[0, rng.uniform(0, 0.4, rng.poisson(1.65)), 0.4])):
                bench.device.run(wait)
                bench.device.adc.slip(0, int(troubled))
            bench.device.adc.slip(0, 0)
            if troubled:
                make_late(bench.device, interrupt, 0.0011)
        bench.run(0.2)
        bench.forget_the_sound()
    rows, sensors = bench.rows().astype(float), bench.host.sensors()
    assert 0.01 * troubled <= sensors.rows_bridged / sensors.rows <= 0.012 * troubled
    rows[bench.rows("losses") != 0] = np.nan
    rows = np.pad(rows, ((first, 0), (0, 0)), "edge")
    return pyedge.Recording(
        rows[:, :16] * MICROVOLTS_PER_COUNT,
        FS,
        rows[:, 16:],
        labels[: len(rows)],
        envelope_kind="device",
    )
