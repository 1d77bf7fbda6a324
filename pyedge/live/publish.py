"""Offer results and cues as streams of the Lab Streaming Layer, for another program to record."""

import time
from collections.abc import Iterable, Iterator
from functools import reduce
from operator import or_
from typing import Any, Self

import numpy as np

from pyedge.device.link.monitor import Window
from pyedge.live.lsl_network import OWN_SOURCE, import_pylsl
from pyedge.track import ChannelFlags, Flags, Track

RESULTS, CUES = "pyedge", "pyedge cues"
_FLUSH_SECONDS = 0.3  # an outlet that closes drops what it has not sent


def cue_label(talker: int) -> str:
    return f"attend {talker}" if talker else "rest"


class Publisher:
    """Times are given as ages: the seconds by which something lies before now."""

    def __init__(self, talkers: int = 0) -> None:
        """With no `talkers` there are no results, and only cues are offered."""
        self._lsl = import_pylsl()
        self._cues = self._outlet(CUES, "Markers", "string", [("cue", "")])
        self._results: Any = None
        if talkers:
            self._offer_results(talkers)

    def _offer_results(self, talkers: int) -> None:
        each = [
            (f"{name}_{talker}", unit)
            for name, unit in (("probability", "share"), ("evidence", "nats"), ("gain", "factor"))
            for talker in range(1, talkers + 1)
        ]
        rest = [("talker", "number"), ("flags", "bits"), ("bad_channels", "count")]
        rest += [("channel_flags", "bits"), ("loss", "share")]
        self._results = self._outlet(RESULTS, "Attention", "double64", each + rest)

    def _outlet(self, name: str, kind: str, form: str, channels: list[tuple[str, str]]) -> Any:
        """Its rate is irregular, so that no recorder moves the stamps onto a grid."""
        info = self._lsl.StreamInfo(name, kind, len(channels), 0, form, f"{OWN_SOURCE}-{kind}")
        described = info.desc().append_child("channels")
        for label, unit in channels:
            channel = described.append_child("channel")
            channel.append_child_value("label", label).append_child_value("unit", unit)
            channel.append_child_value("type", kind)
            for flag in {"flags": Flags, "channel_flags": ChannelFlags}.get(label, ()):
                channel.append_child_value("bit", f"{flag.value} {str(flag.name).lower()}")
        return self._lsl.StreamOutlet(info)

    def cue(self, talker: int, age: float = 0.0) -> None:
        self._cues.push_sample([cue_label(talker)], self._lsl.local_clock() - age)

    def result(
        self,
        window: Track,
        gains: Iterable[float],
        channels: Iterable[ChannelFlags],
        loss: float,
        age: float,
    ) -> None:
        bad = [int(flags) for flags in channels if flags]
        faults = window.flags[0], len(bad), reduce(or_, bad, 0), loss
        values = np.r_[
            window.probabilities[0], window.evidence[0], *gains, window.talker[0], faults
        ]
        self._results.push_sample(values.tolist(), self._lsl.local_clock() - age)

    def relay(self, windows: Iterable[Window]) -> Iterator[Window]:
        """Pass a wearable's windows on, and offer each. Its cue is read only with a window."""
        cue = 0
        for window in windows:
            sensors, channels = window.sensors, window.channels.values()
            self.result(window.track, sensors.gains, channels, window.loss, window.age)
            if sensors.cue != cue:
                self.cue(cue := sensors.cue)
            yield window

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if any(outlet and outlet.have_consumers() for outlet in (self._cues, self._results)):
            time.sleep(_FLUSH_SECONDS)
        del self._cues, self._results
