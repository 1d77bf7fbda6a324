"""What each of BrainFlow's EEG boards delivers, as of its release 5.24.

The counters and units come from the source of each board's driver. The layouts are repeated here
because files must open where BrainFlow does not load; a test holds them to BrainFlow's own.
"""

import re
from dataclasses import dataclass, replace

from pyedge.acquisition.counters import BYTE, DAISY, GANGLION, UNENDING, Counter
from pyedge.errors import warn


@dataclass(frozen=True)
class BoardKind:
    """
    fs, rows: its usual rate, and the rows of BrainFlow's layout, of which time is the last but one
    channels, first: how many of those rows are EEG, and the first that is
    counter: None if the driver counts on the host, or the count also covers other sensors
    proven: false if the driver passes on a count whose firmware could not be read, so that the
        count is watched before it is believed
    microvolts: per unit of its EEG
    trigger: the row of a trigger input
    """

    fs: float
    rows: int
    channels: int
    counter: Counter | None
    proven: bool = True
    microvolts: float = 1.0
    first: int = 1
    counter_row: int = 0
    trigger: int | None = None
    time_from_end: int = 2

    @property
    def eeg_rows(self) -> range:
        return range(self.first, self.first + self.channels)

    @property
    def time_row(self) -> int:
        return self.rows - self.time_from_end

    @property
    def marker_row(self) -> int:
        return self.rows - 3 + self.time_from_end


def _watched(fs: float, rows: int, channels: int, counter: Counter = BYTE) -> BoardKind:
    return BoardKind(fs, rows, channels, counter, proven=False)


def _ant(fs: float, rows: int, channels: int) -> BoardKind:
    return BoardKind(fs, rows, channels, UNENDING, microvolts=1e6, trigger=rows - 3)


_MUSE = Counter(1, 2**16, samples=12)

BOARDS = {
    "cyton": BoardKind(250, 24, 8, BYTE),
    "cyton-daisy": BoardKind(125, 32, 16, DAISY),
    # Its count is made on the host, but goes on through a file from which rows were lost.
    "synthetic": BoardKind(250, 32, 16, BYTE),
    "cyton-wifi": BoardKind(1000, 24, 8, BYTE),
    "cyton-daisy-wifi": BoardKind(1000, 32, 16, BYTE),
    "ganglion": BoardKind(200, 15, 4, GANGLION),
    "ganglion-native": BoardKind(200, 15, 4, GANGLION),
    "ganglion-wifi": _watched(1600, 25, 4),
    "galea": replace(_watched(250, 29, 16), first=9),
    "ntl-wifi": BoardKind(250, 25, 8, BYTE),
    "neuropawn-knight": _watched(125, 13, 8),
    "neuropawn-knight-imu": _watched(125, 22, 8),
    "freeeeg32": _watched(512, 35, 32),
    "freeeeg128": _watched(256, 131, 128),
    "ironbci-32": _watched(512, 35, 32),
    "unicorn": BoardKind(250, 19, 8, UNENDING, first=0, counter_row=15),
    "muse-2016": BoardKind(256, 7, 4, _MUSE),
    "muse-2016-bled": BoardKind(256, 7, 4, _MUSE),
    "muse-2": BoardKind(256, 8, 4, _MUSE),
    "muse-2-bled": BoardKind(256, 8, 4, _MUSE),
    "muse-s": BoardKind(256, 8, 4, _MUSE),
    "muse-s-bled": BoardKind(256, 8, 4, _MUSE),
    "muse-s-athena": BoardKind(256, 11, 4, None),
    "notion-1": _watched(250, 12, 8, Counter(1, 250)),
    "notion-2": _watched(250, 12, 8, Counter(1, 250)),
    "crown": _watched(256, 12, 8),
    "brainbit": BoardKind(250, 12, 4, None),
    "brainbit-bled": _watched(250, 8, 4, Counter(1, 2**11, samples=2)),
    "callibri-eeg": BoardKind(250, 4, 1, None),
    "enophone": _watched(250, 7, 4, Counter(1, 2**16)),
    "brainalive": replace(_watched(250, 17, 8), time_from_end=1),
    "explore-4-chan": _watched(250, 8, 4, Counter(1, 256, samples=33)),
    "explore-8-chan": _watched(250, 12, 8, Counter(1, 256, samples=16)),
    "explore-plus-8-chan": _watched(250, 12, 8, Counter(1, 256, samples=16)),
    "explore-plus-32-chan": _watched(250, 36, 32, Counter(1, 256, samples=4)),
    "aavaa-v3": _watched(50, 17, 8),
    "pieeg": BoardKind(250, 11, 8, None),
    "biolistener": _watched(500, 13, 8, UNENDING),
    "synchroni-uno-1-channels": _watched(250, 4, 1, UNENDING),
    "synchroni-trio-3-channels": _watched(250, 6, 2, UNENDING),
    "synchroni-octo-8-channels": _watched(250, 11, 7, UNENDING),
    "synchroni-pento-8-channels": _watched(250, 11, 8, UNENDING),
    "ob5000-8-channels": _watched(250, 11, 8, UNENDING),
    "ob3000-24-channels": _watched(500, 27, 23, UNENDING),
    "ant-neuro-ee-211": _ant(2000, 70, 64),
    "ant-neuro-ee-212": _ant(2000, 38, 32),
    "ant-neuro-ee-213": _ant(2000, 22, 16),
    "ant-neuro-ee-214": _ant(2000, 62, 32),
    "ant-neuro-ee-215": _ant(2000, 94, 64),
    "ant-neuro-ee-221": _ant(16000, 22, 16),
    "ant-neuro-ee-222": _ant(16000, 38, 32),
    "ant-neuro-ee-223": _ant(16000, 62, 32),
    "ant-neuro-ee-224": _ant(16000, 70, 64),
    "ant-neuro-ee-225": _ant(16000, 94, 64),
    "ant-neuro-ee-411": _ant(2000, 14, 8),
    "ant-neuro-ee-430": _ant(512, 14, 8),
    "ant-neuro-ee-511": _ant(4096, 34, 24),
}


def plain_name(name: str) -> str:
    """'CYTON_DAISY_BOARD' and 'cyton-daisy' are both 'cytondaisy'."""
    plain = re.sub(r"[\W_]|board", "", name.lower())
    return {"daisy": "cytondaisy", "knight": "neuropawnknight", "playback": "playbackfile"}.get(
        plain, plain
    )


def kind_of(name: str) -> BoardKind | None:
    """A board by any spelling of its name; None if it is newer than this table."""
    return next((k for known, k in BOARDS.items() if plain_name(known) == plain_name(name)), None)


def warn_of_its_driver(name: str) -> None:
    if plain_name(name) == "pieeg":
        warn(
            "BrainFlow's PiEEG driver gets negative samples wrong, so they come out rectified or "
            "huge, and its scale is half the true one; do not trust this EEG"
        )
