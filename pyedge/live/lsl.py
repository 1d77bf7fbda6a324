"""EEG and markers from the Lab Streaming Layer, behind the same methods as an `Amplifier`."""

import re
import time
from typing import Any, Self

import numpy as np

from pyedge.acquisition.counters import BYTE
from pyedge.acquisition.timebase import nominal_rate
from pyedge.arguments.arrays import checked_rate
from pyedge.arguments.channels import numbered_channels
from pyedge.errors import DeviceError, InputError, warn
from pyedge.formats.channels import COUNTER, MARKERS
from pyedge.formats.lsl_streams import holds_markers, marker_label, names_of, sort_channels
from pyedge.formats.readers import Options
from pyedge.live.amplifier import LONGEST_LOOK, STALL_SECONDS
from pyedge.live.lsl_network import (
    OWN_SOURCE,
    Inlet,
    Wanted,
    find_eeg,
    holds_text,
    import_pylsl,
    signals_of,
)
from pyedge.live.setup import Setup
from pyedge.simulation.options import parse_options

BOARD = "lsl"
_FIRST_SECONDS = 2.0  # of samples, by which channels and the rate are judged
_OTHER_CLOCK_SECONDS = 60.0  # between a stamp and this computer's LSL clock
_WRONG_RATE = 0.15


class LslAmplifier:
    """Connects at once, since only the stream and its first samples can say what it holds.

    A row of `read` is the EEG, then any envelopes that the stream carries, then its triggers.
    Times are seconds from the connection, on this computer's LSL clock.
    """

    board, replays, finished, proven = BOARD, False, False, False

    def __init__(self, setup: Setup, keep: list[str]) -> None:
        self._wanted = parse_options(Wanted, setup.options, "an LSL stream")
        if setup.config or setup.serial_port or setup.file:
            raise InputError("an LSL stream takes no --config, --serial-port or --file")
        self._lsl = import_pylsl()
        self._origin, self._offset = self._lsl.local_clock(), 0.0
        self._resolver = self._lsl.ContinuousResolver()
        self._eeg = Inlet(find_eeg(self._resolver, self._wanted))
        self._markers: dict[str, Inlet] = {}
        self._marks: list[tuple[float, str]] = []
        self._silence, self._read_at, self._looked_at = 0.0, time.monotonic(), 0.0
        self._source = f"the LSL stream {self._eeg.name}"
        try:
            self._signals = signals_of(self._eeg.inlet.info(self._wanted.timeout))
        except (RuntimeError, TimeoutError):
            raise DeviceError(
                f"{self._source} is listed, but does not answer; check any firewall"
            ) from None
        self._first = self._first_rows()
        self._describe(setup, keep)
        if missing := set(self._marker_names) - {one.name for one in self._markers.values()}:
            warn(f"no marker stream {', '.join(sorted(missing))} yet; taking it when it comes")

    def _first_rows(self) -> tuple[np.ndarray, np.ndarray]:
        values, stamps = np.empty((0, len(self._signals))), np.empty(0)
        deadline = time.monotonic() + self._wanted.timeout + _FIRST_SECONDS
        while (
            not (len(stamps) and np.ptp(stamps) >= _FIRST_SECONDS) and time.monotonic() < deadline
        ):
            samples, new = self._eeg.pull()
            if len(new) and not len(stamps):
                self._check_clock(float(new[0]))
            values, stamps = np.vstack([values, *samples]), np.r_[stamps, new]
            self._listen()
            time.sleep(0.02)
        if len(stamps) < 2:
            raise DeviceError(f"{self._source} sends nothing; start its amplifier")
        return values, stamps

    def _check_clock(self, stamp: float) -> None:
        """Some programs stamp with the time of day, of which LSL's correction knows nothing."""
        if abs(lead := self._lsl.local_clock() - stamp) > _OTHER_CLOCK_SECONDS:
            unix = self._lsl.local_clock() - time.time()
            self._offset = unix if abs(lead - unix) < 1 else lead
            warn(
                f"{self._source} is not stamped by LSL's clock; let `pyedge align` check its delay"
            )

    def _describe(self, setup: Setup, keep: list[str]) -> None:
        (values, stamps), signals = self._first, self._signals
        stated, measured = self._eeg.info.nominal_srate(), nominal_rate(stamps)
        if stated and measured and abs(measured / stated - 1) > _WRONG_RATE and np.ptp(stamps) > 1:
            warn(f"{self._source} states {stated:g} Hz; taking the {measured:g} Hz of its stamps")
            stated = 0
        if not (stated or measured):
            raise InputError(f"{self._source} states no sample rate, and its stamps give none")
        self.fs = checked_rate(stated or measured)

        numbered = {
            int(m[1]): n
            for n, s in enumerate(signals)
            if (m := re.fullmatch(r"(?i)env(?:elope)?[ _]?(\d)", s.name))
        }
        sounds = [numbered[n] for n in sorted(numbered)] if sorted(numbered)[:2] == [1, 2] else []
        rest = [n for n in range(len(signals)) if n not in sounds]
        options = Options(channels=setup.channels, keep=keep)
        eeg, others = sort_channels(
            [signals[n] for n in rest], values[:, rest], options, self._source
        )
        eeg, others = [rest[n] for n in eeg], {rest[n]: kind for n, kind in others.items()}
        triggers = [n for n, kind in others.items() if kind == MARKERS]
        self._counts = next((n for n, kind in others.items() if kind == COUNTER), None)
        self.counter = None if self._counts is None else BYTE  # which is then watched, and learnt

        self.names = names_of([signals[n] for n in eeg]) or [
            numbered_channels(len(signals))[n] for n in eeg
        ]
        self._columns, self.talkers = [*eeg, *sounds, *triggers], len(sounds)
        self.channels = len(self._columns)
        self._factors = np.ones(self.channels)
        self._factors[: len(eeg)] = [setup.scale * signals[n].microvolts for n in eeg]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for one in (self._eeg, *self._markers.values()):
            one.inlet.close_stream()
        self._markers.clear()
        del self._eeg, self._resolver  # their threads end with them

    def start(self) -> None:
        self._read_at = time.monotonic()

    def now(self) -> float:
        return float(self._lsl.local_clock() - self._origin)

    @property
    def is_stalled(self) -> bool:
        return self._silence > STALL_SECONDS

    def read(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Rows, counters and times of what has come since the last call."""
        (samples, stamps), (first, earlier) = self._eeg.pull(), self._first
        values = np.vstack([first, np.reshape(samples, (-1, first.shape[1]))])
        stamps, self._first = np.r_[earlier, stamps], (first[:0], earlier[:0])
        self._watch(len(stamps) > 0)
        self._listen()
        counts = (
            np.zeros(len(values))
            if self._counts is None
            else np.nan_to_num(values[:, self._counts])
        )
        return (
            values[:, self._columns] * self._factors,
            counts,
            stamps + self._offset - self._origin,
        )

    def markers(self) -> list[tuple[float, str]]:
        """The time and the label of each that has come since the last call."""
        marks, self._marks = self._marks, []
        return marks

    def _watch(self, has_come: bool) -> None:
        was_stalled, before = self.is_stalled, self._read_at
        self._read_at = time.monotonic()
        if has_come and was_stalled:
            warn(
                f"{self._source} is back after {self._silence:.1f} s; what it did not send is a gap"
            )
        self._silence = (
            0.0 if has_come else self._silence + min(self._read_at - before, LONGEST_LOOK)
        )
        if self.is_stalled and not was_stalled:
            warn(f"{self._source} has stopped, at {self.now():.0f} s; waiting for it")
        if self._silence > max(self._wanted.patience, STALL_SECONDS):
            raise DeviceError(f"{self._source} has sent nothing for {self._silence:.0f} s")

    def _listen(self) -> None:
        """Take the markers that came, and now and then look for streams that are new."""
        if time.monotonic() > self._looked_at + LONGEST_LOOK:
            self._looked_at = time.monotonic()
            self._adopt(self._resolver.results())
        for one in self._markers.values():
            for sample, stamp in zip(*one.pull(), strict=True):
                if label := marker_label(sample):
                    self._marks.append((self._marker_time(one.name, stamp), label))

    def _marker_time(self, name: str, stamp: float) -> float:
        """By LSL's clock, or by the EEG's if that is another; else by its arrival."""
        now = self.now()
        moment = min(
            (stamp - self._origin + x for x in (0, self._offset)), key=lambda t: abs(t - now)
        )
        if abs(moment - now) < 60 * _OTHER_CLOCK_SECONDS:
            return float(moment)
        warn(
            f"the markers of {name} are on another clock than the EEG; timing them by their arrival"
        )
        return now

    @property
    def _marker_names(self) -> list[str]:
        return [n.strip() for n in self._wanted.markers.split(",") if n.strip() not in ("", "none")]

    def _adopt(self, streams: list[Any]) -> None:
        own, names = self._eeg.info, self._marker_names
        for info in streams:
            is_marked = info.nominal_srate() == 0 and holds_markers(
                info.name(), info.type(), holds_text(info)
            )
            is_wanted = info.name() in names if self._wanted.markers else is_marked
            # LSL itself reconnects to a stream that comes back with the same source_id.
            key = f"{info.name()}/{info.source_id() or info.uid()}"
            if (
                is_wanted
                and key not in self._markers
                and not info.source_id().startswith(OWN_SOURCE)
            ):
                self._markers[key] = Inlet(info)
            is_new = info.uid() != own.uid() and not (
                own.source_id() and info.source_id() == own.source_id()
            )
            if (
                self.is_stalled
                and is_new
                and _shape(info) == _shape(own)
                and self._wanted.matches(info)
            ):
                self._eeg = Inlet(info)
                return


def _shape(info: Any) -> tuple[Any, ...]:
    return info.name(), info.hostname(), info.channel_count(), info.nominal_srate()
