"""The brain's responses to the attended and the ignored speech, and their picture."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from pyedge.errors import InputError, optional_import

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FEWEST_PLACES = 4
_BLUE, _ORANGE = "#0072b2", "#d55e00"


@dataclass(frozen=True, eq=False, repr=False)
class Responses:
    """How each channel follows speech, as `Model.responses` holds it.

    These are forward models, or temporal response functions, fitted to the training data. A
    decoder's weights also cancel noise, so only these show where and when the brain responds.

    Attributes
    ----------
    lags : ndarray of shape (lags,)
        The seconds after the sound.
    channels : list of str
        The channels' names.
    attended : ndarray of shape (lags, channels)
        The filtered EEG for each unit of the attended talker's filtered envelope, whose RMS is 1.
        If no labels were given, it is the response to the mean of all the talkers.
    ignored : ndarray of shape (lags, channels) or None
        The same for an ignored talker. It is None if no labels were given.
    """

    lags: np.ndarray
    channels: list[str]
    attended: np.ndarray
    ignored: np.ndarray | None

    def __repr__(self) -> str:
        return f"<Responses: {len(self.channels)} channels, largest at {1000 * self.peak:.0f} ms>"

    @property
    def peak(self) -> float:
        """The lag in seconds at which the attended response has most power over the channels."""
        return float(self.lags[_power(self.attended).argmax()])


def mean_responses(parts: Sequence[Responses]) -> Responses:
    """Each channel over the parts that have it, at the lags of the first."""
    lags, names = parts[0].lags, list(dict.fromkeys(n for part in parts for n in part.channels))

    def mean(curves: list[np.ndarray | None]) -> np.ndarray:
        columns: dict[str, list[np.ndarray]] = {name: [] for name in names}
        for part, curve in zip(parts, curves, strict=True):
            for name, values in zip(part.channels, np.asarray(curve).T, strict=True):
                columns[name].append(np.interp(lags, part.lags, values))
        return np.column_stack([np.mean(own, axis=0) for own in columns.values()])

    ignored = [part.ignored for part in parts]
    has_ignored = all(curve is not None for curve in ignored)
    attended = mean([part.attended for part in parts])
    return Responses(lags, names, attended, mean(ignored) if has_ignored else None)


def draw_responses(
    responses: Responses, figure: "Figure", layout: Sequence[str] = (), montage: Any = None
) -> None:
    """Every channel over lags, their RMS, and scalp maps at the peak if places are known."""
    curves = {"the attended talker": responses.attended, "an ignored talker": responses.ignored}
    if responses.ignored is None:
        curves = {"all talkers (no labels)": responses.attended}
    info = _places(responses.channels, layout or responses.channels, montage)
    grid = figure.add_gridspec(len(curves), 2, width_ratios=(3, 1 if info else 0.001))
    limit = max(float(np.abs(np.asarray(curve)).max()) for curve in curves.values()) or 1.0
    milliseconds, peak = 1000 * responses.lags, int(_power(responses.attended).argmax())

    for row, (name, curve) in enumerate(curves.items()):
        values, axes = np.asarray(curve), figure.add_subplot(grid[row, 0])
        axes.plot(milliseconds, values, color="0.7", linewidth=0.7)
        colour = (_BLUE, _ORANGE)[row]
        axes.plot(milliseconds, _power(values) ** 0.5, color=colour, label="RMS of the channels")
        axes.axvline(0, color="0.3", linewidth=0.7)
        axes.set_title(f"Response to {name}", loc="left")
        axes.set(xlim=milliseconds[[0, -1]], ylim=(-1.1 * limit, 1.1 * limit), ylabel="filtered µV")
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, loc="lower right")
        if row == 0:
            largest = int(np.abs(values[peak]).argmax())
            spot = milliseconds[peak], values[peak, largest]
            axes.annotate(responses.channels[largest][:24], spot, parse_math=False, fontsize=8)
        if info:
            shown = values[peak, [responses.channels.index(name) for name in info.ch_names]]
            _draw_map(figure.add_subplot(grid[row, 1]), shown, info, limit, milliseconds[peak])
    axes.set_xlabel("EEG after the sound (ms)")


def _power(curves: np.ndarray) -> np.ndarray:
    return np.asarray((curves**2).mean(axis=1))


def _draw_map(axes: "Axes", values: np.ndarray, info: Any, limit: float, lag: float) -> None:
    import mne

    # Only near the electrodes, since a few around the ears say nothing of the rest of the head.
    options = {"cmap": "RdBu_r", "vlim": (-limit, limit), "contours": 0, "extrapolate": "local"}
    mne.viz.plot_topomap(values, info, axes=axes, image_interp="linear", show=False, **options)
    axes.set_title(f"at {lag:.0f} ms")


def _places(channels: list[str], layout: Sequence[str], montage: Any) -> Any:
    """An `mne.Info` of the channels that have a known place, or None if too few have."""
    if montage is None and not find_spec("mne"):
        return None
    mne = optional_import("mne", "files", "a scalp map")
    is_given = montage is not None
    if isinstance(montage, mne.Info):
        montage = montage.get_montage()
    elif not is_given:
        montage = _standard(mne, layout)
    elif isinstance(montage, str) and montage in mne.channels.get_builtin_montages():
        montage = mne.channels.make_standard_montage(montage)
    if not isinstance(montage, mne.channels.DigMontage):
        raise InputError("montage must be an MNE montage, the name of one, or an Info that has one")

    places = {name.casefold(): xyz for name, xyz in montage.get_positions()["ch_pos"].items()}
    # Two names of one place, such as T3 and T7, cannot both be drawn.
    known = {tuple(places[n.casefold()]): n for n in channels if n.casefold() in places}
    if len(known) < (_FEWEST_PLACES if is_given else max(_FEWEST_PLACES, 0.75 * len(channels))):
        if is_given:
            raise InputError(
                f"the montage places {len(known)} of the channels {', '.join(channels)}, and a "
                f"map takes {_FEWEST_PLACES}; name them as the montage does"
            )
        return None
    info = mne.create_info(list(known.values()), 1.0, "eeg")
    return info.set_montage(montage, match_case=False, verbose="error")


def _standard(mne: Any, layout: Sequence[str]) -> Any:
    """BioSemi's A1, B1, … lie elsewhere on each size of cap, so only a whole cap tells which."""
    names = mne.channels.get_builtin_montages()
    if (cap := f"biosemi{len(layout)}") in names:
        montage = mne.channels.make_standard_montage(cap)
        if set(montage.ch_names) == set(layout):
            return montage
    # MNE 1.13 renamed the 10-05 system's montage.
    return mne.channels.make_standard_montage(
        "colin27_1005" if "colin27_1005" in names else "standard_1005"
    )
