"""A trained decoder: its float design, its parameter block, and how to feed it."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from pyedge.arguments.channels import find_channels, numbered_channels
from pyedge.design import Design
from pyedge.errors import InputError
from pyedge.responses import Responses, draw_responses

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RATE_TOLERANCE = 0.015  # covers amplifiers' clocks, and stretches the lags by 4 ms at most


@dataclass(frozen=True, repr=False)
class TrainingReport:
    """How a decoder did on windows that were held out of its fit. This is `Model.report`.

    Attributes
    ----------
    method : str
        How the decoder was fitted: "ls", "ridge", "lasso" or "cca".
    preset : str
        The preset from which training started.
    seconds : float
        The length of the training data.
    folds : int
        The number of parts that were held out in turn.
    windows : int
        The number of held-out windows in which the attended talker and another are heard.
    accuracy : float
        The share of them in which the attended talker had the most evidence, from 0 to 1. Each
        talker's attended time weighs the same, here and in d'.
    chance_level : float
        The accuracy that a decoder blind to attention exceeds one time in twenty. It is 1 if the
        design cannot show attention.
    d_prime : float
        The mean of the attended talker's lead over another, divided by its standard deviation.
    penalty : float
        The ridge or lasso strength, relative to the data's scale.
    interval : tuple of float or None
        After training without labels, the range in which the accuracy lies. The accuracy and d'
        are then estimates, and the chance level is that of a plain guess.
    steady_accuracy : float or None
        If the setting `steady` chose `p_switch`, the accuracy to expect between switches.
    switch_seconds : float or None
        In that case, the time that the tracker should take to follow an artificial switch.
    accuracy_interval : tuple of float or None
        The 95 % interval of the accuracy. Like those below, it is None in an older model's report.
    d_prime_interval : tuple of float or None
        The same of d'.
    switch_interval : tuple of float or None
        The same of `switch_seconds`.
    p_value : float or None
        How often a decoder blind to attention does as well. It is None without labels.
    confound : str
        Why the design cannot show attention, as when one talker is attended throughout; else "".
    """

    method: str
    preset: str
    seconds: float
    folds: int
    windows: int
    accuracy: float
    chance_level: float
    d_prime: float
    penalty: float
    interval: tuple[float, float] | None = None
    steady_accuracy: float | None = None
    switch_seconds: float | None = None
    accuracy_interval: tuple[float, float] | None = None
    d_prime_interval: tuple[float, float] | None = None
    switch_interval: tuple[float, float] | None = None
    p_value: float | None = None
    confound: str = ""

    def __repr__(self) -> str:
        level = "no claim" if self.confound else f"chance level {self.chance_level:.1%}"
        return (
            f"<TrainingReport: {'' if self.interval is None else 'an estimated '}"
            f"{self.accuracy:.1%} of {self.windows} windows right, "
            f"{level}, d' {self.d_prime:.3f}>"
        )

    @property
    def better_than_chance(self) -> bool:
        """Whether the held-out windows show attention.

        They do if the accuracy, or without labels the lower end of `interval`, exceeds the chance
        level.
        """
        return (self.accuracy if self.interval is None else self.interval[0]) > self.chance_level


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A trained decoder, as `pyedge.train` and `Model.load` return it.

    It holds the decoder twice: in floating point for the reference, and in fixed point for the
    C core.

    Attributes
    ----------
    design : Design
        The timing, filters and tracker in float64, which the reference runs.
    block : bytes
        The parameter block, which the core runs and which is flashed to a board.
    output_scale : ndarray of shape (components,)
        The size of the core's reconstructed envelope over that of the reference's.
    channels : list of str
        The names of its channels, in the order in which the core takes them.
    layout : list of str
        All channels of the training data, of which `channels` may be a few.
    envelope_scale : float
        The core's integer counts per unit of the training data's envelopes.
    envelope_kind : str
        "gammatone", "device", or "" if the envelopes came from elsewhere.
    report : TrainingReport
        How well it did on held-out windows.
    amplifier : str
        What recorded its training data, as far as that is known. Several are joined by commas.
    responses : Responses or None
        How each channel follows the attended and the ignored talker. An older model has none.

    Examples
    --------
    >>> model.report.better_than_chance
    True
    >>> model.weights.shape
    (1, 9, 16)
    >>> model.save("me.aad")
    >>> pyedge.Model.load("me.aad")
    <Model: 16 channels at 250 Hz, 9 lags, 2 talkers>
    """

    design: Design
    block: bytes
    output_scale: np.ndarray
    channels: list[str]
    layout: list[str]
    envelope_scale: float
    envelope_kind: str
    report: TrainingReport
    amplifier: str = ""
    responses: Responses | None = None

    def __repr__(self) -> str:
        return (
            f"<Model: {len(self.channels)} channels at {self.fs:g} Hz, "
            f"{self.design.timing.lags} lags, {self.talkers} talkers>"
        )

    @property
    def fs(self) -> float:
        """The sample rate in Hz of the EEG that the model takes."""
        return self.design.timing.fs

    @property
    def talkers(self) -> int:
        """The number of talkers that the model chooses among."""
        return self.design.talkers

    @property
    def weights(self) -> np.ndarray:
        """The weights on band-passed EEG in µV, of shape (components, lags, channels).

        Only a model fitted by CCA has more than one component.
        """
        return self.design.filters.weights

    @property
    def lags(self) -> np.ndarray:
        """The seconds after the sound at which the decoder reads the EEG, of shape (lags,)."""
        return self.design.timing.lag_seconds

    def plot(self, montage: Any = None) -> "Figure":
        """Draw the responses to the attended and the ignored talker, and their scalp maps.

        A brain's response rises after 0 ms, peaks between about 50 and 250 ms, and is larger for
        the attended talker. One that peaks at 0 ms may be the sound leaking into a cable.

        Parameters
        ----------
        montage : str or mne.channels.DigMontage or mne.Info, optional
            The channels' places. By default the maps are drawn if MNE is installed, and the
            channels have names of the 10-05 system or of a whole BioSemi cap.

        Returns
        -------
        matplotlib.figure.Figure
            A new pyplot figure.

        Raises
        ------
        InputError
            If the model was saved before models kept their responses, or the montage does not
            place its channels.

        Examples
        --------
        >>> model.plot().savefig("responses.png")
        """
        from matplotlib import pyplot

        if self.responses is None:
            raise InputError("this model was saved without its responses; train it again")
        figure = pyplot.figure(figsize=(8, 5), layout="constrained")
        try:
            draw_responses(self.responses, figure, self.layout, montage)
        except InputError:
            pyplot.close(figure)
            raise
        return figure

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model to a file that `Model.load` and the commands read.

        Parameters
        ----------
        path : str or Path
            The file, by convention with the suffix .aad. An existing file is replaced.
        """
        from pyedge.formats.model_file import write_model

        write_model(self, path)

    @staticmethod
    def load(path: str | PathLike[str]) -> "Model":
        """Read a model that `save` or `pyedge train` wrote.

        Parameters
        ----------
        path : str or Path
            The model's file.

        Returns
        -------
        Model
            The model, which decodes to the same bits as the one that was saved.

        Raises
        ------
        InputError
            If the file is missing, damaged or not a model.
        """
        from pyedge.formats.model_file import read_model

        return read_model(path)

    def columns_in(self, names: Sequence[str] | None, count: int) -> list[int]:
        """Find the model's channels among the columns of some EEG.

        Names decide. If either side has none, the columns must be the model's channels, or
        all those of its training data, in order.

        Parameters
        ----------
        names : list of str or None
            The columns' names, if they have any.
        count : int
            The number of columns.

        Returns
        -------
        list of int
            The column, from 0, of each of the model's channels.

        Raises
        ------
        InputError
            If a channel is missing.
        """
        if names is not None:
            numbered = [list(n) == numbered_channels(len(n)) for n in (names, self.layout)]
            if set(self.channels) <= set(names) or not any(numbered):
                return find_channels(self.channels, names)
        if count == len(self.layout) != len(self.channels):
            return find_channels(self.channels, self.layout)
        if count == len(self.channels):
            return list(range(count))
        raise InputError(
            f"the EEG has {count} channels and the model takes {len(self.channels)} "
            f"({', '.join(self.channels)}); name the channels, or train on these"
        )

    def require_rate(self, fs: float) -> None:
        """Refuse a sample rate that differs from the model's by more than 1.5 %.

        Parameters
        ----------
        fs : float
            The EEG's sample rate in Hz.

        Raises
        ------
        InputError
            If the model cannot decode EEG at this rate.
        """
        if abs(fs / self.fs - 1) > RATE_TOLERANCE:
            raise InputError(
                f"the sample rate is {fs:g} Hz and the model's is {self.fs:g} Hz; "
                f"resample with `pyedge convert --resample {self.fs:g}`, or train at this rate"
            )
