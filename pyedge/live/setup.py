"""What a live run is made of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pyedge.disk.files import PathArg
from pyedge.errors import InputError, require_choice
from pyedge.io.options import require_scale
from pyedge.sound.conversation import RULES
from pyedge.sound.gains import FLOOR_DB


@dataclass(frozen=True, repr=False)
class Setup:
    """The amplifier and the sound of a live run. `record` and `stream` take these as arguments.

    Parameters
    ----------
    board : str
        The amplifier, by a BrainFlow name such as "cyton", "cyton-daisy" or "playback".
        "simulated" and "simulated-daisy" are a simulated listener behind the real driver.
    serial_port : str
        The port of the amplifier's dongle, or of a wearable that is recorded from.
    file : str or Path
        For "playback", a file in BrainFlow's layout.
    master : str
        For "playback", the amplifier that wrote the file.
    options : dict
        Other fields of BrainFlow's `BrainFlowInputParams`. A simulated amplifier takes `strength`,
        `seed`, `listener`, `mains`, `drift`, `lumps` and `loss` instead.
    channels : list of str or int
        The amplifier's channels to keep, by number from 1. By default all are kept.
    names : list of str
        A name for each of those channels.
    audio : list of str or Path
        A file for each talker, or one file with a channel for each talker.
    sound : str
        Where the mix goes: an output's name or number, "default", "null", or a .wav file.
    latency : float
        The seconds by which the EEG arrives late, less any delay of the sound after the sound card.
    floor_db : float
        The gain in dB of a talker whose probability is zero.
    speed : float
        For a simulated amplifier, how many times faster than real time to run, up to 100.
    config : list of str
        Commands for BrainFlow's `config_board`, which are sent in this order before the run.
    scale : float
        A factor on the EEG, for an amplifier whose values are not µV.
    steering : str
        For `stream`: "conversation" lets the EEG decide only between talkers who speak at once,
        "plain" lets it decide whoever speaks, and "off" keeps the gains equal.
    """

    board: str
    serial_port: str = ""
    file: PathArg | None = None
    master: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    channels: Sequence[str | int] | None = None
    names: Sequence[str] | None = None
    audio: Sequence[PathArg] = ()
    sound: str | None = None
    latency: float = 0.0
    floor_db: float = FLOOR_DB
    speed: float = 1.0
    config: Sequence[str] = ()
    scale: float = 1.0
    steering: str = "conversation"

    def __post_init__(self) -> None:
        require_scale(self.scale)
        require_choice("steering", self.steering, RULES)
        if isinstance(self.config, str) or not all(self.config):
            raise InputError("config must be a list of commands, none of them empty")
        if not abs(self.latency) <= 2:
            raise InputError(f"the latency is {self.latency:g}; give seconds, such as 0.02")
        if self.speed != 1 and not (self.simulated and 1 < self.speed <= 100):
            raise InputError(
                "only a simulated board can run faster than real time, up to 100 times"
            )

    def __repr__(self) -> str:
        """The call that makes it, without the arguments that are at their defaults."""
        usual = vars(Setup(self.board))
        changes = [f", {k}={v!r}" for k, v in vars(self).items() if repr(v) != repr(usual[k])]
        return f"Setup({self.board!r}{''.join(changes)})"

    @property
    def simulated(self) -> bool:
        """Whether the amplifier is a simulated one."""
        return self.board.lower().startswith("simulated")
