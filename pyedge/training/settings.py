"""The choices behind a model, and their limits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from pyedge.design import Adaptation, Hearing, Timing
from pyedge.errors import InputError, require_choice, warn

METHODS = ("ls", "ridge", "lasso", "cca")
MAX_MODEL_CHANNELS, MAX_LAGS, MAX_DELAY, MAX_COMPONENTS = 128, 64, 255, 10
MAX_FACTOR, MAX_WINDOW, MAX_WEIGHTS = 1024, 4096, 4608
SLOW_SECONDS, FLOOR = 10.0, 0.3  # of the adaptation stage; both optima are broad
_Q16, _LEAST_FAST = 2**16, 1 / 32


@dataclass(frozen=True, repr=False)
class Settings:
    """The choices behind a model. `pyedge.train` and `pyedge.evaluate` take each as an argument.

    The defaults are those of the preset "paper". `Settings.of` gives any preset's.

    Parameters
    ----------
    method : str
        How the decoder is fitted: "ls" (least squares with Ledoit-Wolf shrinkage), "ridge",
        "lasso", or "cca" (canonical correlation analysis).
    penalty : float
        The ridge or lasso strength: a multiple of the mean of the diagonal of X'X for ridge, and
        of the largest X'y for lasso. By default it is chosen from the data.
    average : str
        "covariances" fits once to the trials' average; "decoders" averages a decoder per trial.
    components : int
        The number of components under "cca", up to 10.
    channels : list of str or int
        Use only these channels, by name or by number from 1.
    select : int
        Keep this many channels, by dropping the least useful one at a time. By default all
        are kept.
    rate : float
        The frames per second to which EEG and envelopes are decimated, as nearly as a whole factor
        allows.
    lags : tuple of float
        The first and the last second after the sound at which the EEG is read.
    window : float
        The seconds per decision.
    band : tuple of float
        The edges of the band-pass in Hz.
    whiten : float
        The frequency in Hz above which the band is tilted up by 6 dB an octave, or 0 for no tilt.
    weigh_activity : bool
        Whether each talker's evidence is scaled by how active that talker was in the window.
    switch_rate : float
        The tracker's chance per second that attention moves to one given other talker. More
        is faster, but less steady.
    p_switch : float
        The same chance per window. It overrides `switch_rate`.
    adapt : float
        Each envelope is divided by its level over this many recent seconds; 0 turns that off.
    uncentred : bool
        Whether correlations are taken about zero, and not about each window's means.
    allow_silence : bool
        Whether the other talkers still give evidence in a window in which one is silent.
    loudness_cost : float
        With `weigh_activity`, the score that a talker forfeits for being louder than usual, per
        unit of activity above one; from 0 to 0.49.
    shrink_gain : bool
        Whether the factor that turns correlations into evidence is drawn towards a typical one, by
        as much as it is uncertain.
    steady : float
        Choose the fastest `p_switch` that holds this accuracy between switches, such as 0.97.
    least_penalty : float
        The lightest penalty that cross-validation may choose.
    microvolts_per_count : float
        The size of one count of the converter that will feed the model. By default it is an
        ADS1299's at a gain of 24, which is 0.02235, or a multiple of that if the EEG needs one.

    Examples
    --------
    >>> settings = pyedge.Settings.of("auditory", window=2.0)
    >>> settings.method, settings.band, settings.window
    ('ridge', (0.4, 12.0), 2.0)
    >>> pyedge.train(recording, **vars(settings)).report.method
    'ridge'
    """

    method: str = "ls"
    penalty: float | None = None
    average: str = "covariances"
    components: int = 4
    channels: Sequence[str | int] | None = None
    select: int | None = None
    rate: float = 32.0
    lags: tuple[float, float] = (0.0, 0.25)
    window: float = 1.0
    band: tuple[float, float] = (1.0, 9.0)
    whiten: float = 0.0
    weigh_activity: bool = False
    switch_rate: float = 0.001
    p_switch: float | None = None
    adapt: float = 0.0
    uncentred: bool = False
    allow_silence: bool = False
    loudness_cost: float = 0.0
    shrink_gain: bool = False
    steady: float | None = None
    least_penalty: float = 0.0
    microvolts_per_count: float | None = None

    def __post_init__(self) -> None:
        require_choice("method", self.method, METHODS)
        require_choice("average", self.average, ("covariances", "decoders"))
        for name in ("rate", "window", "switch_rate", "penalty", "select", "microvolts_per_count"):
            value = getattr(self, name)
            if value is not None and not 0 < value < 1e9:
                raise InputError(f"{name} is {value}; give a positive number")
        if len(self.lags) != 2 or not -10 <= self.lags[0] <= self.lags[1] <= 10 or self.lags[1] < 0:
            raise InputError(f"lags are {self.lags}; give a first and last second, as (0, 0.25)")
        if len(self.band) != 2 or not 0.1 <= self.band[0] < self.band[1]:
            raise InputError(f"band is {self.band}; give two rising frequencies from 0.1 Hz")
        if self.whiten != 0 and not self.whiten >= 0.5:
            raise InputError(f"whiten is {self.whiten}; give 0, or a frequency from 0.5 Hz")
        if isinstance(self.adapt, bool) and self.adapt:
            raise InputError("adapt is a time; give seconds, as 0.15, or 0 for no adaptation")
        if self.adapt != 0 and not 0.05 <= self.adapt <= 1:
            raise InputError(f"adapt is {self.adapt}; give 0.05 to 1 s, or 0 for no adaptation")
        if not 0 <= self.loudness_cost <= 0.49:
            raise InputError(f"loudness_cost is {self.loudness_cost}; give 0 to 0.49")
        if not 0 <= self.least_penalty <= 0.1:
            raise InputError(f"least_penalty is {self.least_penalty}; give 0 to 0.1")
        if self.steady is not None and not 0.5 < self.steady < 1:
            raise InputError(f"steady is {self.steady}; give a share between 0.5 and 1, as 0.97")
        if self.steady is not None and self.p_switch is not None:
            raise InputError("steady chooses p_switch; give only one of them")
        if not 1 <= self.components <= MAX_COMPONENTS:
            raise InputError(f"components is {self.components}; give 1 to {MAX_COMPONENTS}")
        if self.method == "cca" and self.average == "decoders":
            raise InputError("CCA components cannot be averaged; use average='covariances'")
        if isinstance(self.channels, str):
            raise InputError("channels must be a list of names, not one string")

    def __repr__(self) -> str:
        """The shortest call of `of` that gives these settings."""

        def call(preset: str) -> str:
            usual = vars(PRESETS[preset])
            changes = [f", {k}={v!r}" for k, v in vars(self).items() if repr(v) != repr(usual[k])]
            return f"Settings.of({preset!r}{''.join(changes)})"

        return min(map(call, PRESETS), key=len)

    @staticmethod
    def of(preset: str = "paper", **changes: Any) -> "Settings":
        """Take a preset's settings, and change some of them.

        Parameters
        ----------
        preset : str
            The preset to start from: "paper", "tuned", or the recommended "auditory".
        **changes
            New values by their names. None leaves the preset's value.

        Returns
        -------
        Settings
            What `pyedge.train` would use with the same arguments.
        """
        require_choice("preset", preset, PRESETS)
        for name in changes:
            require_choice("setting", name, [field.name for field in fields(Settings)])
        given = {name: value for name, value in changes.items() if value is not None}
        settings = replace(PRESETS[preset], **given)
        is_whole = len(changes) == len(fields(Settings))  # as from vars(settings)
        for name, why in settings._ignored().items():
            if given.get(name) and not is_whole:
                warn(f"{name} has no effect {why}")
        return settings

    def _ignored(self) -> dict[str, str]:
        """The settings that the others leave without effect, each with the reason."""
        ignored = {}
        if self.method != "cca":
            ignored["components"] = f"with the method {self.method}; it belongs to the method cca"
        if self.method not in ("ridge", "lasso") or self.penalty is not None:
            ignored["least_penalty"] = "unless cross-validation chooses a ridge or lasso penalty"
        if self.p_switch is not None:
            ignored["switch_rate"] = "beside p_switch, which overrides it"
        if self.steady is not None:
            ignored["switch_rate"] = "beside steady, which chooses p_switch"
        if not self.weigh_activity:
            ignored["loudness_cost"] = "without weigh_activity"
        return ignored

    def timing(self, fs: float) -> Timing:
        """Work out the frames, window and lags that these settings give at a sample rate.

        Parameters
        ----------
        fs : float
            The EEG's sample rate in Hz.

        Returns
        -------
        Timing
            The settings, rounded to whole samples and frames.

        Raises
        ------
        InputError
            If the window, lags or band are beyond what the core takes at this rate.
        """
        factor = min(max(1, round(fs / self.rate)), MAX_FACTOR)
        rate = fs / factor
        first, last = (round(seconds * rate) for seconds in self.lags)
        timing = Timing(fs, factor, round(self.window * rate), first, last - first + 1)
        if not 3 <= timing.window <= MAX_WINDOW:
            raise InputError(
                f"a window of {self.window:g} s is {timing.window} frames at {rate:g} Hz; "
                f"give {3 / rate:.2g} to {math.floor(MAX_WINDOW / rate)} s"
            )
        if timing.lags > MAX_LAGS or timing.delay > MAX_DELAY:
            raise InputError(
                f"lags of {self.lags} s are frames {first} to {last} at {rate:g} Hz; the core "
                f"takes {MAX_LAGS} lags, up to frame {MAX_DELAY}, so narrow them or lower the rate"
            )
        if self.band[1] >= 0.49 * rate:
            raise InputError(
                f"the band ends at {self.band[1]:g} Hz, too high for frames at {rate:g} Hz; "
                "raise the rate or lower the band"
            )
        return timing

    def hearing(self, timing: Timing) -> Hearing:
        """Work out how the core treats the envelopes under these settings.

        Parameters
        ----------
        timing : Timing
            What `timing` returned.

        Returns
        -------
        Hearing
            Values on the core's Q16 grid, so that training, the reference and the core all run
            the same stage.
        """
        stage = None
        if self.adapt:
            fast, slow = (-math.expm1(-1 / (timing.rate * s)) for s in (self.adapt, SLOW_SECONDS))
            if fast < _LEAST_FAST:
                raise InputError(
                    f"adapting over {self.adapt:g} s takes too many frames at {timing.rate:g} Hz; "
                    f"lower the rate to {math.floor(31 / self.adapt)}, or shorten adapt"
                )
            stage = Adaptation(*map(_on_grid, (fast, slow, FLOOR)))
        cost = _on_grid(self.loudness_cost) if self.weigh_activity else 0.0
        return Hearing(stage, bool(self.uncentred), bool(self.allow_silence), cost)

    def envelope_taps(self, timing: Timing) -> int:
        """Count the frames of envelope that the decoder filters.

        Parameters
        ----------
        timing : Timing
            What `timing` returned.

        Returns
        -------
        int
            The frames in the last 250 ms for CCA, and 1 for the methods that take it as it is.
        """
        if self.method != "cca":
            return 1
        return min(max(round(0.25 * timing.rate) + 1, self.components), MAX_LAGS)


def _on_grid(share: float) -> float:
    return min(round(share * _Q16), _Q16 // 2 - 1) / _Q16


PRESETS = {
    "paper": Settings(),
    "tuned": Settings(band=(0.5, 12.0), whiten=3.5, weigh_activity=True, switch_rate=0.002),
    "auditory": Settings(
        method="ridge",
        least_penalty=0.001,  # lighter ones gain nothing, and their weights cancel beyond 16 bits
        band=(0.4, 12.0),  # a lower edge gains a little on cleaned EEG, and loses more to drift
        whiten=3.0,
        weigh_activity=True,
        switch_rate=0.005,
        adapt=0.15,
        uncentred=True,
        allow_silence=True,
        loudness_cost=0.15,
        shrink_gain=True,
    ),
}
