"""What a decoder says, window by window."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntFlag

import numpy as np


class Flags(IntFlag):
    """What was special about a window. The values are those of pyedge.h."""

    GAP = 0x01
    SILENT = 0x02
    ARTEFACT = 0x04
    DEAD = 0x08
    MASKED = 0x10
    SATURATED = 0x20
    NO_EVIDENCE = GAP | SILENT | ARTEFACT | DEAD


class ChannelFlags(IntFlag):
    RAILED = 0x01
    FLAT = 0x02
    NOISY = 0x04
    MASKED = 0x08


def flag_names(flags: IntFlag) -> list[str]:
    return [str(flag.name).lower() for flag in flags]


@dataclass(frozen=True, eq=False)
class Track:
    """
    time: (windows,) seconds of sound at which each window ends
    correlations: (windows, talkers); zero where there is no evidence
    evidence: (windows, talkers) log-likelihood in nats, up to a constant per window
    probabilities: (windows, talkers)
    speaker: (windows,) the most probable talker, from 1
    flags: (windows,) bits of `Flags`
    """

    time: np.ndarray
    correlations: np.ndarray
    evidence: np.ndarray
    probabilities: np.ndarray
    speaker: np.ndarray
    flags: np.ndarray

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, windows: slice | np.ndarray) -> "Track":
        return Track(*(getattr(self, field.name)[windows] for field in fields(self)))

    @property
    def has_evidence(self) -> np.ndarray:
        return self.flags & int(Flags.NO_EVIDENCE) == 0

    @staticmethod
    def concatenate(tracks: Sequence["Track"]) -> "Track":
        return Track(*(np.concatenate([getattr(t, f.name) for t in tracks]) for f in fields(Track)))

    def same_bits(self, other: "Track") -> bool:
        names = [field.name for field in fields(self)]
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)
