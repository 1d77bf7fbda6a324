"""Watch a wearable decode, without disturbing it."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from pyedge.core.decoder import read_results
from pyedge.core.params import describe_block
from pyedge.device.link.requests import Command
from pyedge.device.link.sensors import Sensors, explain_silence
from pyedge.device.link.wearable import Wearable
from pyedge.errors import DeviceError
from pyedge.track import ChannelFlags, Track

_POLL_SECONDS = 0.05
_PATIENCE = 10.0  # seconds, beyond two windows, to wait for the next


@dataclass(frozen=True, eq=False, repr=False)
class Window:
    """One result, and the wearable's state when it was read.

    index: how many windows came before it since the decoder last began
    track: the result, as a track of one window, whose time counts from that beginning
    channels: each channel's condition
    age: the seconds between its end and its being read
    """

    index: int
    track: Track
    channels: dict[str, ChannelFlags]
    sensors: Sensors
    age: float = 0.0

    @property
    def loss(self) -> float:
        return self.sensors.rows_lost / max(self.sensors.rows, 1)

    def __repr__(self) -> str:
        return f"<Window {self.index} at {self.track.time[0]:.1f} s: talker {self.track.talker[0]}>"


def monitor(wearable: Wearable) -> Iterator[Window]:
    """Each window that ends from now on. Sensors that a host had stopped are started again."""
    name = wearable.link.name
    active = wearable.identify().active_size
    sensors = wearable.sensors()
    if not active:
        raise DeviceError(
            f"{name}: it holds no model, so it only passes the sound through; "
            "store one with `pyedge flash`"
        )
    if not (sensors.running and sensors.decoding) and not wearable.start().decoding:
        raise DeviceError(f"{name}: its model does not suit its sensors; flash one that does")
    header = describe_block(wearable.read_block())
    seconds = header.window * header.factor * 1000 / header.rate_millihertz
    delay = seconds * header.delay / header.window + _POLL_SECONDS / 2
    wearable.results()  # these are old

    last = time.monotonic()
    while True:
        results, read_at = wearable.results(), time.monotonic()
        if len(results) == 0:
            if time.monotonic() > last + 2 * seconds + _PATIENCE:
                raise DeviceError(f"{name}: no results come: {_why_silent(wearable.sensors())}")
            time.sleep(_POLL_SECONDS)
            continue
        sensors, flags = wearable.sensors(), wearable.link.request(Command.CHANNELS)
        names = [f"ch{number}" for number in sensors.model_channels or range(1, len(flags) + 1)]
        channels = dict(zip(names, map(ChannelFlags, flags), strict=False))
        track = read_results(results, header.talkers, (results["index"] + 1.0) * seconds)
        for place, index in enumerate(results["index"].tolist()):
            age = time.monotonic() - read_at + delay + track.time[-1] - track.time[place]
            yield Window(index, track[place : place + 1], channels, sensors, float(age))
        last = time.monotonic()


def _why_silent(sensors: Sensors) -> str:
    if sensors.running and not sensors.decoding:
        return "it has stopped decoding, as it does when its model is corrupted; flash it again"
    return explain_silence(sensors)
