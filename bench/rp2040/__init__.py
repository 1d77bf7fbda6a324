"""The real RP2040 image in rp2040py, and its load in cycles. The listener is simulated."""

from collections import Counter
from dataclasses import replace

import pyedge
from bench.report import table
from bench.rp2040.pico import Pico
from bench.targets import ROOT, build, output_of
from pyedge.device.ads1299_model import Ads1299Model
from pyedge.device.simulated import AUDIO_RATE, FS
from pyedge.simulation.wearer import Wearer, WearerOptions

PARTS = {16 + 11: "audio interrupt", 16 + 13: "EEG interrupt", 0: "main loop"}
HERTZ = 61_440_000
WINDOWS = 2  # counted, once the first has set the gains moving


def _load(pico: Pico, seconds: float) -> Counter[str]:
    pico.chip.busy.clear()
    pico.chip.run(seconds)
    return Counter({name: round(pico.chip.busy[n] / seconds) for n, name in PARTS.items()})


def _wear(ears: bool) -> tuple[Counter[str], Counter[str], str]:
    """The load while it steers, the load with its EEG stopped, and its sizes."""
    folder = build(
        "rp2040",
        ROOT / "build" / "bench" / "rp2040",
        f"-DPYEDGE_EARS={ears}",
        "-DPYEDGE_POWER_UP_MS=0",
    )
    recording = pyedge.simulate(120, strength=6, switch_every=30)
    model = replace(
        pyedge.train(recording, "auditory"), envelope_kind="device", amplifier="wearable"
    )
    wearer = Wearer(WearerOptions(input="ears" if ears else "talkers"), AUDIO_RATE, FS)
    pico = Pico(folder / "firmware.uf2", wearer.sound(10 * AUDIO_RATE), Ads1299Model(warm=True))
    pico.amplifier.microvolts = iter(recording.eeg).__next__

    with pico.host() as host:
        host.flash(model)
        host.start()
        window = model.design.timing.window_samples / model.fs
        pico.chip.run(1.5 * window)
        steering = _load(pico, WINDOWS * window)
        if (sensors := host.sensors()).rows_lost or not (sensors.steering and sensors.apart):
            raise RuntimeError(f"the emulated wearable is not at work: {sensors}")
        stack = host.counters()["stack_bytes"]
        host.stop()
        pico.chip.run(0.01)
        stopped = _load(pico, 0.1)
    sections = output_of("arm-none-eabi-size", folder / "firmware.elf").split()[6:9]
    sizes = (
        f"{(folder / 'firmware.bin').stat().st_size:,} bytes of flash, "
        f"{sum(map(int, sections)):,} of RAM, and {stack:,} of its stack used."
    )
    return steering, stopped, sizes


def report() -> str:
    (talkers, stopped, _), (ears, _, sizes) = _wear(False), _wear(True)
    loads = {"ear microphones": ears, "clean talkers": talkers, "the same, EEG stopped": stopped}
    rows: list[list[object]] = [
        [name, *(load[name] for load in loads.values())] for name in PARTS.values()
    ]
    rows.append(["total", *(load.total() for load in loads.values())])
    shares = (f"{load.total() / HERTZ:.1%}" for load in loads.values())
    rows.append([f"of {HERTZ / 1e6:g} MHz", *shares])
    return f"{table(['cycles a second', *loads], rows)}\n\n{sizes}"
