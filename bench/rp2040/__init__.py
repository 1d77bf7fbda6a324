"""The real RP2040 image in rp2040py, and its load in cycles. The listener is simulated."""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import pyedge
from bench.application import SEEDS
from bench.processor import FOLDER
from bench.report import table
from bench.rp2040.pico import Pico
from bench.targets import build, output_of
from pyedge.core.separator import HOP, Separator
from pyedge.device.virtual.ads1299_model import Ads1299Model
from pyedge.device.virtual.simulated import AUDIO_RATE, FS
from pyedge.simulation.room import Room, hear
from pyedge.simulation.wearer import Wearer, WearerOptions

# By the number of the exception.
PARTS = {"audio interrupt": (16 + 11,), "EEG interrupts": (16 + 12, 16 + 13), "main loop": (0,)}
HERTZ = 61_440_000
SETTLING_SECONDS = 2.1  # until the gains move, and the row clock has learnt the converter's rate


class Worn(NamedTuple):
    """Cycles a second by part, while it steers and with its EEG stopped; and its bytes."""

    steering: Counter[str]
    stopped: Counter[str]
    flash: int
    ram: int
    stack: int


def _load(pico: Pico, seconds: float) -> Counter[str]:
    pico.chip.busy.clear()
    pico.chip.run(seconds)
    busy = {name: sum(pico.chip.busy[n] for n in numbers) for name, numbers in PARTS.items()}
    return Counter({name: round(cycles / seconds) for name, cycles in busy.items()})


def _sound(input: str, third: bool) -> np.ndarray:
    """A third source is a machine on the left, which hisses about as loud as a talker."""
    options = WearerOptions(input=input, seed=SEEDS[input])
    sound = Wearer(options, AUDIO_RATE, FS).sound(10 * AUDIO_RATE)
    if not third:
        return sound
    noise = np.random.default_rng(0).normal(size=(len(sound), 1))
    machine = hear(noise, [Room(reflection=0.4).response(-85)])[: len(sound)]
    sound = np.rint(sound + machine * sound.std() / machine.std() * 0.65).astype(np.int16)
    if not Separator().push(sound).scenes["third_q7"][2 * AUDIO_RATE // HOP :].all():
        raise RuntimeError("the third source is not found")
    return sound


def wear(ears: bool, third: bool = False) -> Worn:
    folder = build(
        "rp2040",
        FOLDER / f"rp2040-{'ears' if ears else 'talkers'}",
        f"-DPYEDGE_EARS={ears}",
        "-DPYEDGE_POWER_UP_MS=0",
    )
    recording = pyedge.simulate(120, strength=6, switch_every=30)
    model = replace(
        pyedge.train(recording, "auditory"), envelope_kind="device", amplifier="wearable"
    )
    sound = _sound("ears" if ears else "talkers", third)
    pico = Pico(folder / "firmware.uf2", sound, Ads1299Model(warm=True))
    pico.amplifier.microvolts = iter(recording.eeg).__next__

    with pico.host() as host:
        host.flash(model)
        host.start()
        window = model.design.timing.window_samples / model.fs
        pico.chip.run(SETTLING_SECONDS)
        steering = _load(pico, window)
        if (sensors := host.sensors()).rows_lost or not (sensors.steering and sensors.apart):
            raise RuntimeError(f"the emulated wearable is not at work: {sensors}")
        stack = host.counters()["stack_bytes"]
        host.stop()
        pico.chip.run(0.01)
        stopped = _load(pico, 0.1)
    sections = output_of("arm-none-eabi-size", folder / "firmware.elf").split()[6:9]
    flash = (folder / "firmware.bin").stat().st_size
    return Worn(steering, stopped, flash, sum(map(int, sections)), stack)


def report() -> str:
    with ProcessPoolExecutor(2) as pool:
        talkers, ears = pool.map(wear, (False, True))
    loads = {
        "with a third source": wear(True, third=True).steering,
        "ear microphones": ears.steering,
        "clean talkers": talkers.steering,
        "the same, EEG stopped": talkers.stopped,
    }
    sizes = (
        f"{ears.flash:,} bytes of flash, {ears.ram:,} of RAM, and {ears.stack:,} of its stack used."
    )
    rows: list[list[object]] = [[name, *(load[name] for load in loads.values())] for name in PARTS]
    rows.append(["total", *(load.total() for load in loads.values())])
    shares = (f"{load.total() / HERTZ:.1%}" for load in loads.values())
    rows.append([f"of {HERTZ / 1e6:g} MHz", *shares])
    return f"{table(['cycles a second', *loads], rows)}\n\n{sizes}"
