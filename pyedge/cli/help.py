"""What `--help` shows beyond each command's own words: examples, and the presets' values."""

import re
from typing import Any

from typer.core import TyperCommand, TyperGroup

from pyedge.cli.settings import SETTINGS, described

# By each command's name, after `pyedge`. A test holds them to the commands' options.
EXAMPLES = {
    "demo": ["-o demo"],
    "simulate": ["--adapting --duration 300 -o calibration.npz"],
    "info": ["run.edf", "me.aad --json"],
    "convert": [
        "run.edf --audio anna.wav ben.wav --labels cues.csv -o run.npz",
        "session.bdf --trials trials.csv -o trials",
    ],
    "separate": ["ears.wav -o talkers.wav"],
    "align": ["run.npz -o aligned.npz", "trials -o aligned"],
    "train": ["trial1.npz trial2.npz --preset auditory -o me.aad"],
    "evaluate": ["trial*.npz --preset auditory --report report.html"],
    "decode": ["me.aad listening.npz -o track.csv"],
    "track": ["scores.csv --smoother forward-backward -o track.csv"],
    "verify": ["me.aad listening.npz"],
    "record": [
        "--amplifier cyton --serial-port COM3 --audio a.wav b.wav -o me.npz",
        "--amplifier simulated --duration 300 --speed 20 -o me.npz",
        "--amplifier lsl --option name=EEG --audio a.wav b.wav --cues random -o me.npz",
    ],
    "stream": [
        "me.aad --amplifier cyton --serial-port COM3 --audio a.wav b.wav",
        "me.aad --amplifier simulated --port /dev/ttyACM0 --check",
        "me.aad --amplifier lsl --audio a.wav b.wav --cues random --steering sham --publish",
    ],
    "export": ["me.aad -o firmware/pyedge"],
    "board": ["--listener --speed 10"],
    "flash": ["me.aad --port /dev/ttyACM0"],
    "device info": ["--port /dev/ttyACM0 --self-test"],
    "device set": ["--port /dev/ttyACM0 ceiling=-10 input=ears"],
    "device choose": ["2 --port /dev/ttyACM0"],
    "device monitor": ["--port /dev/ttyACM0 --windows 60"],
}


def examples_of(command: str) -> str | None:
    """A paragraph each, since some releases of typer join the lines of one."""
    lines = [f"pyedge {command} {arguments}" for arguments in EXAMPLES.get(command, ())]
    return "\n\n".join([f"Example{'s' * (len(lines) > 1)}:", *lines]) if lines else None


def _plain_flags(params: list[Any]) -> list[Any]:
    """A flag takes no value, but some releases of typer print <bool> after it."""
    for param in params:
        if getattr(param, "is_flag", False):
            param.metavar = ""
    return params


class HelpfulCommand(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _plain_flags(super().get_params(ctx))

    def format_help(self, ctx: Any, formatter: Any) -> None:
        options: dict[Any, Any] = {param.name: param for param in self.params}
        if options.keys() >= SETTINGS.keys():
            for name in SETTINGS:
                options[name].help = described(name)
        # Some releases of typer keep the docstring's line ends, whatever the terminal's width.
        self.help = re.sub(r"(?<=\S)\n(?=\S)", " ", self.help or "")
        self.epilog = examples_of(ctx.command_path.partition(" ")[2])
        super().format_help(ctx, formatter)


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _plain_flags(super().get_params(ctx))
