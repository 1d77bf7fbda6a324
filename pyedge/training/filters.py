"""Design the band-pass and the muscle filter."""

import numpy as np
from scipy import linalg, signal

from pyedge.design import Timing
from pyedge.errors import InputError, warn

MUSCLE_BAND = (20.0, 100.0)
MUSCLE_TAP_SUM = 2047
_Q14 = 2**14
# The high-pass lifts its own rounding by the frame rate over the band's lower edge, and the signal
# that the first difference leaves falls with that rate. Beyond these values of rate² / edge, in Hz,
# the core misses the numerical contract. They were found with `verify` on simulated EEG.
_MOST_PLAIN, _MOST_WHITENED = 25_000, 19_000
_WHITENED_EDGE = 0.5  # Hz; a whitened band with a higher edge fails at the same rates
_SAFE_RATE = 64  # above it, whether a model keeps the contract depends on its data


def design_bandpass(band: tuple[float, float], whiten: float, timing: Timing) -> np.ndarray:
    """(2, 6) sections which, after a first difference, are a second-order Butterworth band-pass.

    The difference frees one zero. It undoes the decimator's droop or, with `whiten`, tilts the
    band further. Coefficients lie on the core's Q14 grid, so that training, the reference and
    the core all run one filter.
    """
    rate = timing.rate
    _, poles, gain = signal.butter(2, band, "bandpass", fs=rate, output="zpk")
    low, high = sorted((p for p in poles if p.imag > 0), key=np.angle)
    a_low, a_high = (np.rint(np.poly([p, p.conjugate()]).real * _Q14) for p in (low, high))

    tilt = np.exp(-2 * np.pi * whiten / rate) if whiten else _undo_droop(band[1], timing)
    g_high = np.rint(a_high.sum() / 4)  # unit gain at DC
    middle = np.rint(-2 * g_high * np.cos(2 * np.pi * _stop_at(band[1], timing, whiten) / rate))
    g_low = np.rint(min(gain * _Q14**2 / max(g_high, 1), _Q14))
    last = np.rint(g_low * tilt)
    sections = np.array([[g_low, -g_low - last, last, *a_low], [g_high, middle, g_high, *a_high]])
    if min(a_low.sum(), g_low, g_high) < 4:
        raise InputError(
            f"a band of {band[0]:g} to {band[1]:g} Hz is too low or narrow for frames at "
            f"{rate:g} Hz; widen the band or lower the rate"
        )
    most = _MOST_WHITENED * min(band[0], _WHITENED_EDGE) if whiten else _MOST_PLAIN * band[0]
    if rate**2 > most:
        raise InputError(
            f"at {rate:g} frames a second, the core would round a band from {band[0]:g} Hz too "
            f"coarsely; lower the rate to {int(most**0.5)}" + ", or raise the band" * (not whiten)
        )
    if round(rate) > _SAFE_RATE:
        warn(
            f"at {rate:g} frames a second, the core's rounding may exceed the numerical contract; "
            f"check the model with `pyedge verify`, or lower the rate to {_SAFE_RATE}"
        )
    return sections / _Q14


def _stop_at(edge: float, timing: Timing, whiten: float) -> float:
    """Hz of the low-pass's zeros: half the frame rate, as in a Butterworth. A whitened band would
    lift what the decimator leaves of 50 Hz mains, so there they sit on its alias instead."""
    alias = abs(50 - round(50 / timing.rate) * timing.rate)
    return alias if whiten and timing.fs > 100 and alias > edge else timing.rate / 2


def _undo_droop(edge: float, timing: Timing) -> float:
    """The zero z for which 1 - z/q lifts `edge` Hz, against DC, by what the decimator takes."""
    lift = (np.sinc(edge / timing.fs) / np.sinc(edge / timing.rate)) ** 3
    if lift < 1.001:
        return 0.0
    half_sum = (lift**2 - np.cos(2 * np.pi * edge / timing.rate)) / (lift**2 - 1)  # (z + 1/z) / 2
    return float(half_sum - np.sqrt(half_sum**2 - 1))


def design_muscle_filter(timing: Timing) -> tuple[np.ndarray, float]:
    """(factor,) integer taps that null DC and mains and hear most of the muscle band, and their
    RMS gain in that band. Below four samples per frame there is no room, and the taps are zero."""
    taps = np.zeros(timing.factor, int)
    if timing.factor < 4 or timing.fs < 120:
        return taps, 0.0
    places = np.arange(0, timing.factor, -(-timing.factor // 16))
    t = places / timing.fs
    mains = (50, 60) if len(places) >= 6 else (55,)
    nulls = [wave(2 * np.pi * f * t) for f in mains for wave in (np.cos, np.sin)]
    free = linalg.null_space(np.array([np.ones(len(t)), *nulls]))

    frequencies = np.linspace(MUSCLE_BAND[0], min(MUSCLE_BAND[1], timing.fs / 2), 64)
    band = np.cos(2 * np.pi * frequencies * np.subtract.outer(t, t)[..., None]).mean(axis=2)
    best = free @ np.linalg.eigh(free.T @ band @ free)[1][:, -1]

    chosen = np.rint(best * (MUSCLE_TAP_SUM - len(t)) / np.abs(best).sum()).astype(int)
    chosen[np.abs(chosen).argmax()] -= chosen.sum()  # offsets must cancel exactly
    taps[places] = chosen
    return taps, float(np.sqrt(chosen @ band @ chosen))
