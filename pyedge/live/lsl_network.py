"""Finding streams on the Lab Streaming Layer, and taking their samples."""

import os
import time
from contextlib import suppress
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from pyedge.errors import DeviceError, InputError, optional_import
from pyedge.formats.channels import Signal

OWN_SOURCE = f"pyedge-{os.getpid()}"  # begins the source_id of what this process publishes
_ANSWER_SECONDS = 1.0  # in which every stream on a network answers
_CHUNK = 4096


def import_pylsl() -> ModuleType:
    try:
        return optional_import("pylsl", "lsl", "the Lab Streaming Layer")
    except (RuntimeError, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise DeviceError(f"pylsl does not load here ({cause}); install liblsl") from None


@dataclass(frozen=True)
class Wanted:
    """
    name, source_id, host: of the EEG's stream; with none of them, it is the only one of type EEG
    markers: the names of the marker streams, between commas, or "none"; by default all
    timeout: seconds to wait for the stream and its first samples
    patience: seconds to wait for a stream that has stopped
    """

    name: str = ""
    source_id: str = ""
    host: str = ""
    markers: str = ""
    timeout: float = 10.0
    patience: float = 60.0

    def matches(self, info: Any) -> bool:
        pairs = (
            (self.name, info.name()),
            (self.source_id, info.source_id()),
            (self.host, info.hostname()),
        )
        is_eeg = info.type().upper() == "EEG" or bool(self.name or self.source_id)
        return is_eeg and all(wanted in ("", found) for wanted, found in pairs)


class Inlet:
    """One stream's samples, with their stamps on this computer's LSL clock."""

    def __init__(self, info: Any) -> None:
        self.info, self.name = info, info.name()
        self.inlet = import_pylsl().StreamInlet(info)
        self._correction: float | None = None
        self._held: tuple[list[Any], list[float]] = [], []

    def pull(self) -> tuple[list[Any], np.ndarray]:
        """Samples wait until LSL knows their sender's clock."""
        with suppress(RuntimeError, TimeoutError):  # lost, or no correction yet
            while (chunk := self.inlet.pull_chunk(0.0, _CHUNK))[1]:
                self._held[0].extend(chunk[0])
                self._held[1].extend(chunk[1])
        with suppress(RuntimeError, TimeoutError):
            self._correction = self.inlet.time_correction(0.0)
        if self._correction is None:
            return [], np.empty(0)
        (samples, stamps), self._held = self._held, ([], [])
        return samples, np.array(stamps) + self._correction


def find_eeg(resolver: Any, wanted: Wanted) -> Any:
    """The one stream that matches, or an error that lists what there is."""
    began = time.monotonic()
    while True:
        time.sleep(0.05)
        waited, streams = time.monotonic() - began, resolver.results()
        found = [s for s in streams if wanted.matches(s) and not holds_text(s)]
        if waited >= wanted.timeout or (found and waited >= _ANSWER_SECONDS):
            break
    if len(found) == 1:
        return found[0]
    listed = "; ".join(sorted(map(_described, found or streams)))
    if found:
        raise InputError(
            f"{len(found)} LSL streams match: {listed}. Choose one with --option name=, "
            "source_id= or host="
        )
    what = " ".join(filter(None, (wanted.name, wanted.source_id, wanted.host))) or "of type EEG"
    raise DeviceError(
        f"no LSL stream {what} was found in {wanted.timeout:g} s. "
        + (
            f"There are {listed}. Choose with --option name=NAME"
            if listed
            else "There are none; start the amplifier's program, and check the network"
        )
    )


def holds_text(info: Any) -> bool:
    return bool(info.channel_format() == import_pylsl().cf_string)


def _described(info: Any) -> str:
    source = f", source_id {info.source_id()}" * bool(info.source_id())
    facts = f"{info.type()}, {info.channel_count()} channels, host {info.hostname()}{source}"
    return f"{info.name()} ({facts})"


def signals_of(info: Any) -> list[Signal]:
    found, channel = [], info.desc().child("channels").child("channel")
    while not channel.empty():
        found.append(Signal(*(channel.child_value(key) for key in ("label", "unit", "type"))))
        channel = channel.next_sibling("channel")
    return found if len(found) == info.channel_count() else [Signal("")] * info.channel_count()
