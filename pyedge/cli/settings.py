"""The model's settings as options, which `train` and `evaluate` share."""

import inspect
import re
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any, NamedTuple

from typer import Context, Option

from pyedge.cli.options import CHANNELS, split_list


class _Setting(NamedTuple):
    kind: Any
    metavar: str
    panel: str
    text: str = ""  # only for those that `Settings` does not describe
    names: tuple[str, ...] = ()

    def option(self) -> Any:
        option = Option(*self.names, metavar=self.metavar, rich_help_panel=self.panel)
        return Annotated[self.kind | None, option]


_DECODER, _SIGNALS = "Model: the preset and the fit", "Model: filtering"
_TRACKER, _SWITCHES = "Model: following attention", "Model: on or off"
_PAIR = tuple[float, float]
# By the names of `pyedge.train`'s arguments. A test holds this to every field of `Settings`.
_SETTINGS = {
    "preset": _Setting(
        str,
        "NAME",
        _DECODER,
        "The settings to start from, which the options here change: auditory "
        "(recommended), tuned, or paper (the published method). Default: paper.",
    ),
    "method": _Setting(str, "NAME", _DECODER),
    "penalty": _Setting(float, "X", _DECODER),
    "least_penalty": _Setting(float, "X", _DECODER),
    "average": _Setting(str, "WHAT", _DECODER),
    "components": _Setting(int, "N", _DECODER),
    "select": _Setting(int, "N", CHANNELS),
    "rate": _Setting(float, "HZ", _SIGNALS),
    "lags": _Setting(_PAIR, "FROM TO", _SIGNALS),
    "band": _Setting(_PAIR, "LOW HIGH", _SIGNALS),
    "whiten": _Setting(float, "HZ", _SIGNALS),
    "microvolts_per_count": _Setting(float, "X", _SIGNALS),
    "window": _Setting(float, "SECONDS", _TRACKER),
    "envelope": _Setting(
        str,
        "KIND",
        _SIGNALS,
        "Compute the envelopes anew from the recording's audio: gammatone, as in the "
        "papers, or device, as the firmware does it. Default: as recorded.",
    ),
    "adapt": _Setting(float, "SECONDS", _SIGNALS),
    "weigh_activity": _Setting(bool, "", _SWITCHES),
    "loudness_cost": _Setting(float, "X", _TRACKER),
    "uncentred": _Setting(bool, "", _SWITCHES),
    "allow_silence": _Setting(bool, "", _SWITCHES),
    "shrink_gain": _Setting(bool, "", _SWITCHES),
    "switch_rate": _Setting(float, "CHANCE", _TRACKER),
    "p_switch": _Setting(float, "CHANCE", _TRACKER),
    "steady": _Setting(float, "SHARE", _TRACKER),
    "unsupervised": _Setting(
        bool,
        "",
        _DECODER,
        "Also train on EEG without labels, by guessing who is attended.",
        ("--unsupervised",),
    ),
    "check_offset": _Setting(
        bool, "", _SWITCHES, "Have `train` warn if EEG and sound seem out of step. Default: on."
    ),
}
SETTINGS = {name: setting.option() for name, setting in _SETTINGS.items()}


def described(name: str) -> str:
    """A setting's help with the presets' values. Only --help pays for importing those."""
    from pyedge.training.settings import PRESETS, Settings

    presets: dict[str, list[str]] = {}
    for preset, settings in PRESETS.items():
        if (value := getattr(settings, name, None)) is not None:
            presets.setdefault(_worded(value), []).append(preset)
    values = [f"{value} for {' and '.join(own)}" for value, own in presets.items()]
    default = ", ".join(values if len(values) > 1 else presets)
    text = _SETTINGS[name].text or _entry(inspect.getdoc(Settings) or "", name)
    return text + f" Default: {default}." * bool(default)


def _entry(docstring: str, name: str) -> str:
    """A parameter's description, with the other settings that it names spelt as options."""
    found = re.search(rf"^{name} : .*((?:\n .+)+)", docstring, re.M)
    text = " ".join(found[1].split()).replace('"', "") if found else ""
    return re.sub(r"`(\w+)`", lambda other: "--" + other[1].replace("_", "-"), text)


def _worded(value: Any) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, tuple):
        return " to ".join(map(_worded, value))
    return value if isinstance(value, str) else f"{value:g}"


def with_settings(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command an option for every setting. It reads them with `settings_from`."""

    @wraps(command)
    def run(**options: Any) -> None:
        command(**{name: value for name, value in options.items() if name not in SETTINGS})

    own = inspect.signature(command)
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option)
        for name, option in SETTINGS.items()
    ]
    vars(run)["__signature__"] = own.replace(parameters=[*own.parameters.values(), *added])
    run.__annotations__ = command.__annotations__ | SETTINGS
    return run


def settings_from(context: Context) -> dict[str, Any]:
    """The model settings given to a command, as arguments of `pyedge.train`."""
    given = {name: context.params[name] for name in SETTINGS}
    given["channels"] = split_list(context.params["channels"])
    given["unsupervised"] = given["unsupervised"] or None
    return {name: value for name, value in given.items() if value not in (None, ())}
