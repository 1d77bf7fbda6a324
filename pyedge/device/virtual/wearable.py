"""The wearable's host port on a simulated listener, with its UART on a pty or a socket."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from pyedge.device.link.framing import Deframer
from pyedge.device.link.requests import Command
from pyedge.device.virtual.ads1299_model import CHANNELS, CLOCK_HERTZ, Ads1299Model
from pyedge.device.virtual.board import prepare_flash
from pyedge.device.virtual.simulated import AUDIO_DELAY, AUDIO_RATE, FS, SimulatedWearable
from pyedge.device.virtual.wires import open_wire
from pyedge.errors import InputError
from pyedge.simulation.room import Microphones, hear
from pyedge.simulation.wearer import Wearer, WearerOptions
from pyedge.sound.files import writing_steered

MAX_SPEED = 1000.0
_SLICE = 0.25  # simulated seconds that may pass between looks at the wire
_POWER_UP = 3.1  # simulated seconds until the converter is started
_TICK = 0.01  # real seconds between such looks when idle

# Simulated seconds that may pass after each of these requests before the host asks again. A reply
# holds 72 ms of rows, the wearable keeps 8 results, and it lends its decoder for only 30 s.
_LEEWAY: dict[int, float] = {
    Command.START: 0.05,
    Command.ROWS: 0.05,
    Command.RESULTS: 1.0,
    Command.PUSH: 1.0,
}
_END_OF_CUES = bytes([Command.CUE, 0])
_HOST_GONE = 15.0  # real seconds; a host on a busy computer can be held up for several


@contextmanager
def worn(
    options: WearerOptions, flash: Path | None = None, sound: Path | None = None
) -> Iterator[SimulatedWearable]:
    """A wearable that has just been switched on, on a simulated listener.

    flash: a file that keeps its parameters; without one it starts blank
    sound: a WAV file to hold what the listener hears, which is complete when the block ends
    """
    if flash is not None:
        prepare_flash(flash)
    chips, ears = options.channels // CHANNELS, options.input == "ears"
    with ExitStack() as stack:
        write = stack.enter_context(writing_steered(sound, AUDIO_RATE, ears)) if sound else None
        wearable = SimulatedWearable(
            Wearer(options, AUDIO_RATE, FS),
            chips,
            flash,
            write or (lambda heard: None),
            adc=Ads1299Model(chips, CLOCK_HERTZ * (1 + options.drift)),
            ears=ears,
        )
        yield stack.enter_context(closing(wearable))


class _Pace:
    """Runs at `speed` times real time, but never so fast that a host loses rows or results."""

    def __init__(self, speed: float) -> None:
        self._speed, self._deframer = speed, Deframer()
        self._due, self._looked_at = 0.0, time.monotonic()
        self._limit, self._limited_at = math.inf, 0.0

    def overhear(self, data: bytes, now: float) -> None:
        for request in self._deframer.feed(data):
            if self._speed > 1 and len(request) > 3 and request[3] in _LEEWAY:
                self._limit, self._limited_at = now + _LEEWAY[request[3]], time.monotonic()
            elif request[3:4] == bytes([Command.IDENTIFY]) or request[3:5] == _END_OF_CUES:
                # Another host has come, or a recording is over.
                self._limit = math.inf

    def allowance(self, now: float) -> float:
        """The simulated seconds that should pass next."""
        real = time.monotonic()
        if real > self._limited_at + _HOST_GONE:
            self._limit = math.inf
        # Time lost to a slow host or a busy computer is not made up in a rush.
        self._due = min(self._due + (real - self._looked_at) * self._speed, now + self._speed / 4)
        self._looked_at = real
        return max(0.0, min(self._due - now, self._limit - now, _SLICE))


def serve_wearable(
    announce: Callable[[str], None],
    options: WearerOptions,
    *,
    speed: float = 1.0,
    duration: float | None = None,
    flash: Path | None = None,
    sound: Path | None = None,
    tcp: bool = False,
) -> None:
    """Run a wearable until Ctrl-C or SIGTERM, or for `duration` seconds of its own time.

    `announce` is given its port. `flash` and `sound` are as for `worn`.
    """
    if not 0 < speed <= MAX_SPEED:
        raise InputError(f"the speed is {speed:g}; give a factor above 0 and up to {MAX_SPEED:g}")
    if duration is not None and not duration > 0:
        raise InputError(f"the duration is {duration:g} s; give a positive number of seconds")
    end = math.inf if duration is None else duration

    with (
        _stop_on_signals() as stop,
        worn(options, flash, sound) as device,
        closing(open_wire(tcp)) as wire,
    ):
        device.run(min(_POWER_UP, end))  # in no real time, so that a host finds it at work
        announce(wire.port)
        pace, seconds = _Pace(speed), 0.0
        while device.now < end and not stop.is_set():
            if data := wire.read(0 if seconds >= _SLICE else _TICK):
                device.receive(data)
                device.run(0)
                wire.write(device.sent())
                pace.overhear(data, device.now)
            if seconds := min(pace.allowance(device.now), max(end - device.now, 1e-6)):
                device.run(seconds)
                wire.write(device.sent())


@contextmanager
def _stop_on_signals() -> Iterator[threading.Event]:
    """An event in place of an exception, which could strike inside a call from C."""
    stop = threading.Event()
    numbers = [signal.SIGINT, signal.SIGTERM]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    handlers = {number: signal.signal(number, lambda *_: stop.set()) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def attended_advantage(options: WearerOptions, sound: Path) -> np.ndarray:
    """(seconds,) dB by which the attended talker was the louder in what a listener heard.

    `sound` is from a run of `worn` with these options and no cues. The talkers are made again,
    and their gains are found in it by least squares, so this takes nothing on the firmware's word.
    """
    heard = soundfile.read(sound, always_2d=True)[0][AUDIO_DELAY:]
    wearer = Wearer(replace(options, input="talkers"), AUDIO_RATE, FS)
    voices = wearer.sound(len(heard)).astype(np.float32)
    alone = [voices[:, [talker]] for talker in (0, 1)]
    if options.input == "ears":
        alone = [hear(v, [r]) for v, r in zip(alone, Microphones().responses, strict=True)]
    decibels = []
    for second in range(len(heard) // AUDIO_RATE):
        part = slice(second * AUDIO_RATE, (second + 1) * AUDIO_RATE)
        talkers = np.column_stack([talker[part].ravel() for talker in alone])
        gains, attended = (
            np.linalg.lstsq(talkers, heard[part].ravel())[0],
            wearer.attends(second) - 1,
        )
        decibels.append(20 * np.log10(gains[attended] / gains[1 - attended]))
    return np.array(decibels)
