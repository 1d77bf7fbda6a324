"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

from pyedge.errors import InputError

ModelFile = Annotated[Path, Argument(metavar="MODEL", help="A model from `pyedge train`.")]
RecordingFile = Annotated[Path, Argument(metavar="REC", help="A recording.")]
RecordingOut = Annotated[Path, Option("--output", "-o", metavar="REC", help="The .npz to write.")]
CsvOut = Annotated[
    Path | None, Option("--output", "-o", metavar="CSV", help="Default: standard output.")
]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Channels = Annotated[str | None, Option(help="Names or numbers, as in T7,T8 or 1-8,12.")]
Port = Annotated[str, Option(help="A serial port, or any pyserial URL such as socket://host:port.")]
MaybePort = Annotated[str | None, Option(help="Run on the board at this port.")]
Baud = Annotated[int, Option(min=300, max=100_000_000, help="Of the board's port.")]
BAUD = 921_600


def _setting(text: str, *names: str) -> Any:
    return Option(*names, help=text, rich_help_panel="Model settings (defaults: the preset's)")


Preset = Annotated[str, _setting("paper or tuned.")]
Method = Annotated[str | None, _setting("ls, ridge, lasso or cca.")]
Penalty = Annotated[float | None, _setting("Fix the ridge or lasso strength.")]
Average = Annotated[str | None, _setting("covariances or decoders.")]
Components = Annotated[int | None, _setting("CCA components, up to 10.")]
Select = Annotated[int | None, _setting("Keep this many channels, chosen greedily.")]
Rate = Annotated[float | None, _setting("Frames per second to decimate to.")]
Lags = Annotated[tuple[float, float] | None, _setting("First and last second after the sound.")]
Band = Annotated[tuple[float, float] | None, _setting("Band-pass in Hz.")]
Window = Annotated[float | None, _setting("Seconds per decision.")]
PSwitch = Annotated[float | None, _setting("Chance of a switch per window.")]
_SETTINGS = (
    "method",
    "penalty",
    "average",
    "components",
    "select",
    "rate",
    "lags",
    "band",
    "window",
    "p_switch",
)


def settings_from(context: Context) -> dict[str, Any]:
    """The model settings given to a command, as arguments of `pyedge.train`."""
    given = {name: context.params[name] for name in _SETTINGS}
    given["channels"] = split_list(context.params["channels"])
    return {name: value for name, value in given.items() if value not in (None, ())}


def split_list(text: str | None) -> list[str] | None:
    """'T7,1-3' as ['T7', '1', '2', '3']. Spaces separate only where there is no comma."""
    if text is None:
        return None
    items: list[str] = []
    for item in filter(None, map(str.strip, text.split("," if "," in text else None))):
        first, _, last = item.partition("-")
        is_range = first.isdecimal() and last.isdecimal() and int(first) <= int(last) <= 9999
        items += map(str, range(int(first), int(last) + 1)) if is_range else [item]
    return items


def check_outputs(outputs: list[Path | None], inputs: list[Path]) -> None:
    """Before any work: each output can be written, and would not replace an input."""
    from pyedge.io.files import require_writable

    for output in filter(None, outputs):
        require_writable(output)
        if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
            raise InputError(f"{output}: it is also an input; choose another name for the output")
