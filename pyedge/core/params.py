"""Quantise a design into a parameter block (docs/formats.md), with headroom by construction."""

import math
import struct
import zlib
from typing import NamedTuple

import numpy as np

from pyedge.core.native import native
from pyedge.design import RAIL, RAILED_SHARE, Adaptation, Design, Hearing
from pyedge.errors import InputError

VERSION = 2  # the newest
GROUP = 16  # channels that share a 32-bit partial sum
WEIGHT_SUM_LIMIT = 65535  # times a 16-bit sample, this fits 32 bits
MAX_GAIN = 1024.0
_HEADER = struct.Struct("<4sHHIIHH8BiiiII")


class Header(NamedTuple):
    magic: bytes
    version: int
    options: int
    size: int
    rate_millihertz: int
    factor: int
    window: int
    channels: int
    talkers: int
    lags: int
    components: int
    delay: int
    taps: int
    sections: int
    max_bad: int
    gain_q16: int
    log_switch_q16: int
    log_keep_q16: int
    muscle_floor: int
    rail_level: int


def quantise(design: Design) -> tuple[bytes, np.ndarray]:
    """The block, and per component the core's reconstruction over the reference's.

    It is of version 1 whenever that can hold the design, so that older boards take it.
    """
    timing, limits, filters = design.timing, design.limits, design.filters
    components, lags, channels = filters.weights.shape
    step = limits.full_scale / 2**15  # counts per unit of narrowed EEG
    newest_first = filters.weights[:, ::-1] * step * design.microvolts_per_count
    parts = [_quantise_weights(component) for component in newest_first]
    weights, sum_shifts, scales = map(np.array, zip(*parts, strict=True))

    biquads = np.zeros((len(design.sections), 6))
    biquads[:, :5] = design.sections[:, [0, 1, 2, 4, 5]] * [1, 1, 1, -1, -1]
    hearing, version = design.hearing, block_version(design)
    stage = hearing.adaptation or Adaptation(0, 0, 0)
    added = np.array([stage.fast, stage.slow, stage.floor, hearing.loudness_cost])
    arrays = [
        _pack(added * 2**16, "<i2") if version > 1 else b"",
        _pack(biquads * 2**14, "<i2"),
        _pack(np.ceil(limits.flat / step * timing.window), "<u4"),
        _pack(np.minimum(limits.noisy / step * timing.window, 2**31), "<u4"),
        _pack(np.log2(step * timing.gain), "u1"),
        _pack(limits.muscle_taps, "<i2"),
        _pack(sum_shifts, "u1"),
        _pack(np.trunc(filters.mix * 2**14), "<i2"),
        _pack(filters.envelope_taps * 2**16, "<i2"),
        _pack(weights, "<i2"),
    ]
    log_switch, log_keep = transition_logs(design.p_switch, design.talkers)
    header = Header(
        magic=b"PYEG",
        version=version,
        options=block_options(design),
        size=_HEADER.size + sum(map(len, arrays)) + 4,
        rate_millihertz=round(timing.fs * 1000),
        factor=timing.factor,
        window=timing.window,
        channels=channels,
        talkers=design.talkers,
        lags=lags,
        components=components,
        delay=timing.delay,
        taps=filters.envelope_taps.shape[1],
        sections=len(design.sections),
        max_bad=limits.max_bad,
        gain_q16=round(design.emissions.gain * 2**16),
        log_switch_q16=log_switch,
        log_keep_q16=log_keep,
        muscle_floor=round(limits.muscle_floor * timing.window / 2**10),
        rail_level=round(RAILED_SHARE * RAIL * timing.gain),
    )
    block = _HEADER.pack(*header) + b"".join(arrays)
    block += struct.pack("<I", zlib.crc32(block))
    state_bytes(block)  # the core's own validator proves the headroom
    return block, scales


def block_version(design: Design) -> int:
    """The oldest version that can hold a design."""
    return 1 if design.hearing == Hearing() else 2


def block_options(design: Design) -> int:
    """The header's option bits."""
    hearing = design.hearing
    bits = (design.weigh_activity, hearing.adaptation, hearing.uncentred, hearing.allow_silence)
    return sum(1 << place for place, bit in enumerate(bits) if bit)


def require_p_switch(p_switch: float, talkers: int, allow_zero: bool = False) -> None:
    if not (0 if allow_zero else 1e-12) <= p_switch <= 1 / talkers:
        raise InputError(
            f"p_switch is {p_switch:g} per window; with {talkers} talkers give a probability "
            f"between {0 if allow_zero else 1e-12} and {1 / talkers:.3g}"
        )


def transition_logs(p_switch: float, talkers: int) -> tuple[int, int]:
    """ln p and ln(1 - talkers × p) in Q16, as the core's tracker takes them."""
    keep = max(1 - talkers * p_switch, math.exp(-64))
    return round(math.log(p_switch) * 2**16), round(math.log(keep) * 2**16)


def state_bytes(block: bytes, pointer_bytes: int = 4) -> int:
    """RAM that the core needs for a block, which is validated on the way."""
    try:
        return int(native.Decoder(block).state_bytes(pointer_bytes))
    except ValueError as error:
        raise InputError(f"the core refuses the parameter block: {error}") from None


def describe_block(block: bytes) -> Header:
    """The header of a block that the core accepts."""
    state_bytes(block)
    return Header(*_HEADER.unpack_from(block))


def block_crc(block: bytes) -> int:
    """The checksum by which a device names its parameters."""
    return int.from_bytes(block[-4:], "little")


def _quantise_weights(weights: np.ndarray) -> tuple[np.ndarray, int, float]:
    """(lags, channels) in the block's order, as large as cannot overflow; their shift and scale."""
    padded = np.pad(weights, ((0, 0), (0, weights.shape[1] % 2)))
    groups = [padded[:, first : first + GROUP] for first in range(0, padded.shape[1], GROUP)]
    weights = np.concatenate([group.ravel() for group in groups])
    if not weights.any():
        return weights, 0, 1.0
    heaviest = max(np.abs(group).sum(axis=1).max() for group in groups)
    scale = min((WEIGHT_SUM_LIMIT - GROUP) / heaviest, 32767 / np.abs(weights).max())
    rounded = np.rint(weights * scale)
    shift = max(0, math.ceil(math.log2(np.abs(rounded).sum() / WEIGHT_SUM_LIMIT)))
    return rounded, shift, scale / 2**shift


def _pack(values: np.ndarray, dtype: str) -> bytes:
    rounded, bounds = np.rint(values), np.iinfo(dtype)
    if not ((rounded >= bounds.min) & (rounded <= bounds.max)).all():
        raise InputError("a value of the design does not fit its place in the parameter block")
    data = rounded.astype(dtype).tobytes()
    return data + bytes(-len(data) % 4)
