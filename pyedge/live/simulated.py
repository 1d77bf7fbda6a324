"""A simulated listener in a live run: it hears the talkers, obeys the cues, and wears a Cyton."""

import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import soundfile

from pyedge.errors import InputError, require_choice
from pyedge.live.amplifier import Amplifier
from pyedge.live.cues import Cues
from pyedge.live.setup import Setup
from pyedge.simulation.cyton import ADC_RATE, Cyton, require_pty
from pyedge.simulation.listener import Listener, amplify
from pyedge.simulation.options import ListenerOptions, parse_options
from pyedge.simulation.speech import babble
from pyedge.sound.ears import Ears
from pyedge.sound.envelopes import envelopes_of
from pyedge.sound.talkers import Talkers

_AUDIO_RATE = 8000
_LONGEST_SECONDS = 7200
_DRIVER_SECONDS = 1.0  # to wait at a time for the driver to deliver a step
_STEP_SECONDS = 0.05  # at real time; steps grow with the root of the speed, to half a second


@dataclass(frozen=True, kw_only=True)
class Simulation(ListenerOptions):
    """
    lumps: seconds between deliveries
    loss: share of packets lost
    """

    lumps: float = 0.0
    loss: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require("lumps", 0 <= self.lumps <= 0.7, "0 to 0.7 seconds")
        self.require("loss", 0 <= self.loss < 1, "a share from 0 to below 1")

    @staticmethod
    def of(options: Mapping[str, Any]) -> "Simulation":
        return parse_options(Simulation, options, "a simulated board")


@contextmanager
def simulated_talkers(
    count: int, seconds: float, options: Mapping[str, Any]
) -> Iterator[list[Path]]:
    """Temporary files of speech-like sound."""
    _require_possible(seconds)
    rng = np.random.default_rng([Simulation.of(options).seed, 3])
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"talker{n}.wav") for n in range(count)]
        for path, pitch in zip(paths, (110, 210, 150, 260), strict=False):
            soundfile.write(path, babble(max(seconds, 1), _AUDIO_RATE, pitch, rng), _AUDIO_RATE)
        yield paths


def _require_possible(seconds: float) -> None:
    """Fail before the talkers and the EEG are made, which takes a while."""
    require_pty().close()
    if seconds > _LONGEST_SECONDS:
        raise InputError(f"a simulated run lasts at most {_LONGEST_SECONDS} s; give a --duration")


class SimulatedBoard:
    """`driver` and `port` are what BrainFlow needs to open it."""

    def __init__(self, setup: Setup, talkers: Talkers | Ears, cues: Cues, seconds: float) -> None:
        name = setup.board.lower().replace("_", "-")
        require_choice("simulated board", name, ("simulated", "simulated-daisy"))
        _require_possible(seconds)
        daisy, chosen = name.endswith("daisy"), Simulation.of(setup.options)
        head, fs = Listener(16 if daisy else 8, chosen.listener), float(ADC_RATE)
        self.driver, self.channels = "cyton-daisy" if daisy else "cyton", head.channels

        times = np.arange(round((seconds + 1) * fs)) / fs
        envelopes = envelopes_of(talkers, fs).at(times)
        # The brain keeps the sound's time, so one seed gives the same EEG whatever the board does.
        true_fs, rng = fs * (1 + chosen.drift), np.random.default_rng([chosen.seed, 4])
        brain = head.background(len(times), fs, rng)
        brain += chosen.strength * head.response(envelopes, cues.talker(times), fs)
        idle = np.zeros((round((seconds + 60) * true_fs), len(head.channels)))
        self.cyton = Cyton(
            amplify(idle, true_fs, chosen.mains, rng),
            true_fs,
            brain=brain,
            lumps=chosen.lumps,
            loss=chosen.loss,
            stepped=setup.speed != 1,
        )
        self.port = self.cyton.port

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.cyton.close()


class SteppedAmplifier(Amplifier):
    """Reads a simulated board that runs faster than real time, on the simulation's own clock.

    On this computer's clock, the speed would stretch every hiccup into seconds of lost EEG. So
    time takes a step once the driver has delivered the last, and a busy computer is only slower.
    """

    def __init__(self, setup: Setup, cyton: Cyton, speed: float) -> None:
        super().__init__(setup)
        self._cyton, self._speed = cyton, speed
        self._second = self._next_step = 0.0
        self._arrivals = np.empty(0)  # of the rows that were sent, and not yet read

    def from_wall(self, unix_time: Any) -> Any:
        return unix_time

    def now(self) -> float:
        return self._second

    def _fetch(self) -> np.ndarray:
        if len(self._arrivals) == 0:
            self._step()
        deadline = time.monotonic() + _DRIVER_SECONDS
        while self._board.get_board_data_count() < len(self._arrivals):
            if time.monotonic() > deadline:
                break
            time.sleep(0.0005)
        data = super()._fetch()
        stamps, self._arrivals = np.split(self._arrivals, [data.shape[1]])
        data[self._layout["timestamp_channel"]] = stamps
        return data

    def _step(self) -> None:
        step = _STEP_SECONDS * self._speed**0.5
        time.sleep(max(self._next_step - time.monotonic(), 0))
        self._second, self._next_step = self._second + step, time.monotonic() + step / self._speed
        numbers, arrivals = self._cyton.send_until(self._second)
        # With a Daisy, the driver gives a row for each odd packet.
        self._arrivals = arrivals[numbers % 2 == 1] if self.board == "cytondaisy" else arrivals
