"""pyedge record and stream"""

import signal
import sys
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

import pyedge
from pyedge.cli import options as o
from pyedge.cli.output import note
from pyedge.errors import InputError, require_choice

_AMPLIFIER, _NO_AMPLIFIER = "The EEG amplifier", "Playback and simulation"
_SOURCES = (
    "The amplifier's kind: cyton, cyton-daisy or any other BrainFlow name; lsl for an LSL stream; "
    "playback for a file; simulated or simulated-daisy for a simulated listener"
)
_NAMES = "--amplifier", "--board"
Board = Annotated[
    str, Option(*_NAMES, metavar="NAME", help=f"{_SOURCES}.", rich_help_panel=_AMPLIFIER)
]
Duration = Annotated[
    float | None, Option(metavar="SECONDS", help="How long to run. Default: as long as the audio.")
]
File = Annotated[
    Path | None,
    Option(
        "--file",
        metavar="FILE",
        help="For --amplifier playback: the EEG to replay, in BrainFlow's own file layout.",
        rich_help_panel=_NO_AMPLIFIER,
    ),
]
Master = Annotated[
    str,
    Option(
        metavar="NAME",
        help="For --amplifier playback: the kind of amplifier that wrote the file.",
        rich_help_panel=_NO_AMPLIFIER,
    ),
]
Options = Annotated[
    list[str] | None,
    Option(
        "--option",
        metavar="NAME=VALUE",
        help="A field of BrainFlowInputParams, such as mac_address; or, for a simulated "
        "amplifier, strength, seed, listener, mains, drift, lumps or loss; or, for an LSL stream, "
        "name, source_id, host, markers, timeout or patience. Repeat it for more.",
        rich_help_panel=_AMPLIFIER,
    ),
]
Sound = Annotated[
    str | None,
    Option(
        metavar="OUTPUT",
        help="Where to play: a sound device's name or number, a .wav file, or null for "
        "nowhere. Default: the system's output, or null for playback and simulation.",
        rich_help_panel=o.SOUND,
    ),
]
Latency = Annotated[
    float,
    Option(
        metavar="SECONDS",
        help="How late the EEG arrives, less any delay of the headphones; about 0.02 on a "
        "Cyton. `pyedge align` measures it.",
        rich_help_panel=_AMPLIFIER,
    ),
]
Speed = Annotated[
    float,
    Option(
        metavar="FACTOR",
        help="For a simulated amplifier: how many times faster than real time to run, up to 100.",
        rich_help_panel=_NO_AMPLIFIER,
    ),
]
Config = Annotated[
    list[str] | None,
    Option(
        metavar="COMMAND",
        help="A command to send to the amplifier before the run, through BrainFlow's "
        "config_board. Repeat it for more.",
        rich_help_panel=_AMPLIFIER,
    ),
]
Cues = Annotated[
    str | None,
    Option(
        metavar="KIND",
        help="Whom to ask the listener to attend to: turns; random, for a balanced order with "
        "varied lengths; markers, for an LSL stream's; or a table of start and talker. Default: "
        "turns for record, and none for stream.",
        rich_help_panel=o.STUDY,
    ),
]
CueEvery = Annotated[
    float,
    Option(
        metavar="SECONDS",
        help="How long the listener is asked to attend to one talker, on average.",
        rich_help_panel=o.STUDY,
    ),
]
Words = Annotated[
    list[str] | None,
    Option(
        metavar="WORD=TALKER",
        help="Which marker, or which word in the table, is a cue for which talker, as in left=1. "
        "Repeat it for each; people who get the same number are one talker.",
        rich_help_panel=o.STUDY,
    ),
]
Present = Annotated[
    str | None,
    Option(
        metavar="HOW",
        help="mixed; dichotic, for one talker to each ear; or each talker's degrees to the right, "
        "as in -60,60. All three match the talkers' levels. Default: mix them as they are.",
        rich_help_panel=o.SOUND,
    ),
]
Sofa = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="A SOFA file of a head's responses, for the angles of --present. Default: a sphere.",
        rich_help_panel=o.SOUND,
    ),
]


def _show_cue(talker: int) -> None:
    from pyedge.live.cues import cue_words

    note(f">>> {cue_words(talker)}")


def _name_unused(context: Context) -> None:
    given = context.params
    board, is_stream = given["board"].lower(), "steering" in given
    is_simulated = board.startswith("simulated")
    has_sound = given["audio"] or given["ears"] or is_simulated
    if not has_sound and board != "wearable":
        unused = ["sound", *(["steering", "floor"] if is_stream else ["envelope", "cue_every"])]
        o.name_unused(context, unused, "without --audio or --ears")
    if is_stream and not (given["cues"] or is_simulated or given["steering"] == "sham"):
        o.name_unused(context, ["cue_every"], "without --cues")
    if given["cues"] != "random" and given.get("steering") != "sham":
        o.name_unused(context, ["seed"], "without random cues or sham steering")
    if is_simulated:
        o.name_unused(context, ["serial_port", "file", "master"], "with a simulated amplifier")
    if is_stream and given["save"] is None:
        o.name_unused(context, ["listener", "condition"], "without --save")


def _setup_from(context: Context, output: Path | None) -> dict[str, Any]:
    """The arguments of `Setup`. From here on, being told to terminate is a Ctrl-C."""
    from pyedge.formats.guard import guard_outputs

    given = context.params
    options = o.split_settings(given["options"], "--option")
    audio = [Path(path) for path in given["audio"] or ()]
    named = (given.get(name) for name in ("file", "model_file", "cues", "sofa", "ears"))
    inputs = [Path(path) for path in (*audio, *named) if path]
    wav = Path(given["sound"]) if str(given["sound"]).lower().endswith(".wav") else None
    guard_outputs([(output, "recording"), (wav, "steered sound")], inputs, given["force"])
    _name_unused(context)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    return {
        **{
            name: given[name]
            for name in ("serial_port", "file", "master", "sound", "latency", "speed", "scale")
        },
        **{name: given[name] for name in ("cues", "seed", "present", "sofa", "publish", "ears")},
        **{name: given[name] or "" for name in ("listener", "condition")},
        "pair": o.split_microphones(given["pair"]),
        "words": o.split_talkers(given["talker"]),
        "cue_every": given["cue_every"],
        "on_cue": _show_cue,
        "options": options,
        "channels": o.split_list(given["channels"]),
        "names": o.split_names(given["names"]),
        "audio": audio,
        "config": tuple(given["config"] or ()),
    }


def record(
    context: Context,
    board: Annotated[
        str,
        Option(
            *_NAMES,
            metavar="NAME",
            help=f"{_SOURCES}; or wearable for a pyedge board with its own sensors.",
            rich_help_panel=_AMPLIFIER,
        ),
    ],
    output: o.RecordingOut,
    duration: Duration = None,
    serial_port: Annotated[
        str,
        Option(
            "--serial-port",
            "--port",
            metavar="PORT",
            help="The serial port from which the EEG comes: that of the amplifier's dongle, or "
            "of the wearable. `pyedge device ports` lists them.",
            rich_help_panel=_AMPLIFIER,
        ),
    ] = "",
    channels: o.Channels = None,
    names: o.Names = None,
    audio: o.Audio = None,
    ears: o.Ears = None,
    pair: o.Pair = None,
    envelope: o.Envelope = "gammatone",
    present: Present = None,
    sofa: Sofa = None,
    cues: Cues = None,
    cue_every: CueEvery = 60.0,
    talker: Words = None,
    seed: o.Seed = None,
    publish: o.Publish = False,
    listener: o.Listener = None,
    condition: o.Condition = None,
    sound: Sound = None,
    latency: Latency = 0.0,
    file: File = None,
    master: Master = "",
    options: Options = None,
    speed: Speed = 1.0,
    config: Config = None,
    scale: o.Scale = 1.0,
    force: o.Force = False,
) -> None:
    """Record live EEG, or run a calibration.

    With --audio it is a calibration: it plays the talkers, tells the listener whom to attend to,
    and keeps those cues as labels. Ctrl-C ends the run early, and what came is saved.
    """
    from pyedge.formats.describe import describe_recording

    source = context.get_parameter_source("envelope")
    if board.lower() == "wearable" and envelope != "device" and source and source.name != "DEFAULT":
        raise InputError("a wearable makes its own envelopes; leave --envelope out")
    recording = pyedge.record(
        output,
        board,
        duration,
        envelope=envelope,
        **_setup_from(context, output),
    )
    facts = describe_recording(recording)
    note(f"Wrote {output}: {recording.duration:.1f} s at {recording.true_fs:.2f} Hz.")
    if dead := [recording.names[number - 1] for number in facts["railed"] + facts["flat"]]:
        note(f"warning: railed or flat: {', '.join(dead)}; check those electrodes")


def stream(
    context: Context,
    model_file: o.ModelFile,
    board: Board,
    duration: Duration = None,
    serial_port: Annotated[
        str,
        Option(
            metavar="PORT",
            help="The serial port of the amplifier's dongle, from which the EEG comes. A pyedge "
            "board's is --port.",
            rich_help_panel=_AMPLIFIER,
        ),
    ] = "",
    channels: o.Channels = None,
    names: o.Names = None,
    audio: o.Audio = None,
    ears: o.Ears = None,
    pair: o.Pair = None,
    sound: Sound = None,
    floor: o.Floor = o.FLOOR_DB,
    steering: o.Steering = "conversation",
    present: Present = None,
    sofa: Sofa = None,
    cues: Cues = None,
    cue_every: CueEvery = 60.0,
    talker: Words = None,
    seed: o.Seed = None,
    publish: o.Publish = False,
    listener: o.Listener = None,
    condition: o.Condition = None,
    latency: Latency = 0.0,
    port: o.MaybePort = None,
    baud: o.MaybeBaud = None,
    check: Annotated[
        bool,
        Option(
            "--check",
            help="Decode on this computer too, and stop if any bit of the board's results differs.",
            rich_help_panel=o.ON_A_BOARD,
        ),
    ] = False,
    save: Annotated[
        Path | None,
        Option(
            metavar="REC",
            help="Also keep the run as a .npz recording, on which `pyedge decode` gives the same "
            "results.",
        ),
    ] = None,
    form: Annotated[
        str | None,
        Option(
            "--format",
            metavar="KIND",
            help="view for live bars, or json or csv for a line per window. Default: view, or "
            "json when piped.",
        ),
    ] = None,
    file: File = None,
    master: Master = "",
    options: Options = None,
    speed: Speed = 1.0,
    config: Config = None,
    scale: o.Scale = 1.0,
    force: o.Force = False,
) -> None:
    """Decode live EEG, and play the attended talker the louder.

    The EEG comes from the amplifier at --serial-port. This computer decodes it, or passes it on to
    a pyedge board at --port. Without --audio or --ears, the run only checks the electrodes.
    """
    form = form or ("view" if sys.stdout.isatty() else "json")
    require_choice("format", form, ("view", "json", "csv"))
    if board.lower() == "wearable":
        raise InputError("a wearable decodes by itself; watch it with `pyedge device monitor`")
    if check and port is None:
        raise InputError("--check compares a board with the host; give its --port")
    if port is None:
        o.name_unused(context, ["baud"], "without --port")
    model, setup = pyedge.Model.load(model_file), _setup_from(context, save)
    updates = pyedge.stream(
        model,
        board,
        duration,
        port=port,
        baud=baud,
        check=check,
        save=save,
        floor_db=floor,
        steering=steering,
        **setup,
    )
    from pyedge.cli import windows

    with suppress(KeyboardInterrupt), closing(updates):
        {"view": windows.show, "json": windows.print_json, "csv": windows.print_csv}[form](updates)
