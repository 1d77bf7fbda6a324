"""What `pyedge.align` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from pyedge.recording import Recording

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Alignment:
    """When the sound was really heard, as `pyedge.align` returns it.

    The sound that was at second t was heard at second `offset + (1 + slip) × t` of the EEG.

    Attributes
    ----------
    offset : float
        The offset in seconds, which is positive if the sound came later than the recording said,
        as in `pyedge convert --offset`. It is 0 if a listener's own latency could explain it.
    slip : float
        How much longer a second of sound lasts by the EEG's clock; 0.001 is 0.1 %.
    significant : bool
        Whether a response was found. If not, `offset` and `slip` are only a best guess.
    recording : Recording
        The recording with sound and labels moved onto the EEG. It is unchanged unless significant.
        Of several trials, it is the first.
    p_value : float
        How often unrelated sound fits as well somewhere in the search. It is 0.01 at the least.
    offsets : ndarray of shape (offsets,)
        The offsets that were tried, in seconds.
    evidence : ndarray of shape (offsets,)
        The response at each, in standard deviations above chance. It is taken at the slip found
        or, unless significant, at whichever slip is best.
    threshold : float
        The evidence that a significant peak exceeds.
    recordings : list of Recording
        Every trial that was given, moved as `recording` is.
    """

    offset: float
    slip: float
    significant: bool
    recording: Recording
    p_value: float
    offsets: np.ndarray
    evidence: np.ndarray
    threshold: float
    recordings: list[Recording] = field(default_factory=list)

    def __repr__(self) -> str:
        found = f"offset {self.offset:+.2f} s, slip {100 * self.slip:+.3f} %"
        return f"<Alignment: {found if self.significant else 'no response'}, p {self.p_value:.2f}>"

    @property
    def latency(self) -> float | None:
        """The seconds to give as `--latency`, if a response was found in a live run's recording."""
        return self.recording.latency if self.significant else None

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw the evidence against the offset, with the level that chance reaches.

        Parameters
        ----------
        axes : matplotlib.axes.Axes
            Where to draw. By default a new pyplot figure is made.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.
        """
        if axes is None:
            from matplotlib import pyplot

            axes = pyplot.subplots(figsize=(7, 3), layout="constrained")[1]
        title = "No response found"
        axes.plot(self.offsets, self.evidence, color="#0072b2", label="evidence")
        axes.axhline(self.threshold, color="grey", linestyle="--", label="reach of chance")
        if self.significant:
            title = f"Offset {self.offset:+.2f} s, slip {100 * self.slip:+.3f} %"
            axes.axvline(self.offset, color="#d55e00", label="offset found")
        axes.set(
            title=title,
            xlabel="Seconds by which the sound came later than the recording says",
            ylabel="Standard deviations",
        )
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False)
        return axes
