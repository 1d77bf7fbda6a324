"""A simulated wearable with a host on its link, in simulated time, and worlds to put it in."""

from dataclasses import replace

import numpy as np

from pyedge.core.decoder import RESULT
from pyedge.core.native import native
from pyedge.device.link.wearable import Wearable
from pyedge.device.virtual.ads1299_model import CLOCK_HERTZ, Ads1299Model
from pyedge.device.virtual.simulated import AUDIO_RATE, SimulatedWearable
from pyedge.recording import MICROVOLTS_PER_COUNT


class Played:
    """A world made of functions from sample numbers to (samples, 2) sound and to µV."""

    def __init__(self, sound, eeg):
        self._sound, self._eeg, self._heard, self._sensed = sound, eeg, 0, 0

    def sound(self, samples):
        self._heard += samples
        return self._sound(np.arange(self._heard - samples, self._heard))

    def eeg(self, samples, cue):
        self._sensed += samples
        return self._eeg(np.arange(self._sensed - samples, self._sensed))


def clock_face(numbers):
    """EEG whose first channel counts its own samples, so that each row tells its true time."""
    eeg = np.random.default_rng(int(numbers[0])).normal(0, 10, (len(numbers), 16))
    eeg[:, 0] = numbers * MICROVOLTS_PER_COUNT
    return eeg


def hiss(numbers):
    return np.random.default_rng(int(numbers[0])).integers(-3000, 3000, (len(numbers), 2))


class _Cable:
    """Stands in for the serial port. The wearable runs for as long as it takes to answer."""

    in_waiting = 1

    def __init__(self, device):
        self.write, self._device = device.receive, device

    def read(self, _):
        self._device.run(0.0002)
        return self._device.sent()

    def close(self):
        pass


class Bench:
    """`device` is the wearable and `host` its link. `run` gathers its rows and results."""

    def __init__(self, world, drift=0.0, fitted=None, chips=2, warm=True, **hardware):
        self._heard, self._rows, self._results = [], [], []
        adc = Ads1299Model(chips if fitted is None else fitted, CLOCK_HERTZ * (1 + drift), warm)
        self.device = SimulatedWearable(world, chips, None, self._heard.append, adc=adc, **hardware)
        self.host = Wearable("loop://")
        self.host.link.close()
        self.host.link._port = _Cable(self.device)

    def start(self, model=None, steering="plain"):
        """Under the plain rule any sound gives evidence, so the results are the decoder's own."""
        if model is not None:
            self.host.set(steering=steering)
            self.host.flash(model)
        self.host.start()
        self._rows, self._results = [], []
        return self

    def run(self, seconds):
        end = self.device.now + seconds
        while self.device.now < end:
            self.device.run(min(0.5, end - self.device.now + 1e-6))
            self._rows.append(self.host.rows())
            while self._rows[-1].waiting:
                self._rows.append(self.host.rows())
            self._results.append(self.host.results())

    def rows(self, field="values"):
        return np.concatenate([getattr(rows, field) for rows in self._rows])

    @property
    def results(self):
        return np.concatenate(self._results)

    @property
    def heard(self):
        return np.concatenate(self._heard).astype(float)

    def forget_the_sound(self):
        self._heard.clear()

    def assert_the_hosts_bits(self, model):
        """The core in this process, given the wearable's rows and marks, gives its results."""
        core, values, lost = native.Decoder(model.block), self.rows(), self.rows("losses") != 0
        packed, done = b"", 0
        for row in np.flatnonzero(lost):
            packed += core.push(values[done:row])
            core.mark_gap()
            done = row
        expected = np.frombuffer(packed + core.push(values[done:]), RESULT)
        assert 0 <= len(self.results) - len(expected) <= 1  # results are read after the rows
        assert self.results[: len(expected)].tobytes() == expected.tobytes()
        return expected


def as_if_from_the_device(model):
    """For tests of timing, in which it does not matter what the model was trained on."""
    return replace(model, envelope_kind="device", envelope_scale=1.0, amplifier="wearable")


def gains_in(heard, talkers):
    """(seconds, 2) each talker's gain in the output audio, by least squares."""
    delay, size = 96, AUDIO_RATE
    return np.array(
        [
            np.linalg.lstsq(talkers[at : at + size], heard[at + delay : at + delay + size])[0]
            for at in range(0, len(heard) - size - delay, size)
        ]
    )
