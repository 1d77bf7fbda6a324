"""What a live run is made of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from pyedge.arguments.microphones import Pair, checked_pair
from pyedge.errors import InputError, require_choice, require_one_sound
from pyedge.formats.readers import require_scale
from pyedge.safe_files import PathArg
from pyedge.sound.gain import FLOOR_DB
from pyedge.sound.rules import RULES


@dataclass(frozen=True, repr=False)
class Setup:
    """The amplifier and the sound of a live run. `record` and `stream` take these as arguments.

    Parameters
    ----------
    board : str
        The amplifier, by a BrainFlow name such as "cyton", "cyton-daisy" or "playback".
        "simulated" and "simulated-daisy" are a simulated listener behind the real driver. "lsl" is
        a stream of the Lab Streaming Layer.
    serial_port : str
        The port of the amplifier's dongle, or of a wearable that is recorded from.
    file : str or Path
        For "playback", a file in BrainFlow's layout.
    master : str
        For "playback", the amplifier that wrote the file.
    options : dict
        Other fields of BrainFlow's `BrainFlowInputParams`. A simulated amplifier takes `strength`,
        `seed`, `listener`, `mains`, `drift`, `lumps` and `loss` instead. An LSL stream takes
        `name`, `source_id`, `host`, `markers`, `timeout` and `patience`.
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
        "plain" lets it decide whoever speaks, and "off" keeps the gains equal. "cued" steers by
        the cues, and "sham" by an imagined listener.
    cues : str or Path
        Whom the listener is asked to attend to: "turns" for each talker in turn, "random" for a
        balanced order with varied lengths, "markers" for an LSL stream's, or a table of `start`
        and `talker`. By default `record` gives turns, and `stream` none.
    words : dict
        Which marker, or which word in that table, is a cue for which talker.
    seed : int
        Of random cues and of sham steering. By default one is drawn. The saved run holds it.
    present : str or list of float
        "mixed", "dichotic" for one talker to each ear, or each talker's angle in degrees to the
        right. Any of these matches the talkers' levels. By default they are mixed as they are.
    sofa : str or Path
        A file of a head's responses, for those angles. By default the head is a rigid sphere.
    publish : bool
        Whether to offer the results and the cues as LSL streams.
    listener : str
        Who listens, for the saved run.
    condition : str
        The saved run's condition. For `stream` it is by default the `steering`.
    ears : str or Path
        In place of `audio`, a file of a left and a right microphone. The engine separates the
        talkers, and plays the room in stereo.
    pair : tuple of int
        The channels of `ears` that are the left and the right microphone, counted from 1. A file
        of more than two channels needs it.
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
    cues: PathArg | None = None
    words: Mapping[str, int] = field(default_factory=dict)
    seed: int | None = None
    present: str | Sequence[float] | None = None
    sofa: PathArg | None = None
    publish: bool = False
    listener: str = ""
    condition: str = ""
    ears: PathArg | None = None
    pair: Pair | None = None

    def __post_init__(self) -> None:
        require_scale(self.scale)
        require_choice("steering", self.steering, RULES)
        require_one_sound(self.audio, self.ears)
        checked_pair(self.pair, self.ears)
        if self.ears and self.present is not None:
            raise InputError("the talkers of --ears have their places; leave --present out")
        if isinstance(self.config, str) or not all(self.config):
            raise InputError("config must be a list of commands, none of them empty")
        if not abs(self.latency) <= 2:
            raise InputError(f"the latency is {self.latency:g}; give seconds, such as 0.02")
        if self.speed != 1 and not (self.simulated and 1 < self.speed <= 100):
            raise InputError(
                "only a simulated board can run faster than real time, up to 100 times"
            )
        if self.sofa and not self.angles:
            raise InputError("--sofa places talkers at angles; give them, as in --present -60,60")
        if not all(abs(angle) <= 180 for angle in self.angles):
            raise InputError("give each angle in degrees to the right, from -180 to 180")
        if self.cues == "markers" and not (self.board.lower() == "lsl" and self.words):
            raise InputError(
                "cues from markers need --amplifier lsl, and a --talker for each marker"
            )
        if self.words and self.cues in (None, "turns", "random"):
            raise InputError("--talker names the words of --cues markers, or of a table of cues")
        if self.seed is not None and not (isinstance(self.seed, Integral) and self.seed >= 0):
            raise InputError(f"the seed is {self.seed}; give a whole number from 0")

    def __repr__(self) -> str:
        """The call that makes it, without the arguments that are at their defaults."""
        usual = vars(Setup(self.board))
        changes = [f", {k}={v!r}" for k, v in vars(self).items() if repr(v) != repr(usual[k])]
        return f"Setup({self.board!r}{''.join(changes)})"

    @property
    def angles(self) -> list[float]:
        """The talkers' degrees to the right, or none if they are not presented at angles."""
        given = self.present
        if given is None or (isinstance(given, str) and given in ("mixed", "dichotic")):
            return []
        try:
            return [
                float(angle) for angle in (given.split(",") if isinstance(given, str) else given)
            ]
        except (TypeError, ValueError):
            raise InputError(
                f"cannot present the talkers as {given!r}; give mixed, dichotic, or angles such as "
                "-60,60"
            ) from None

    @property
    def simulated(self) -> bool:
        """Whether the amplifier is a simulated one."""
        return self.board.lower().startswith("simulated")
