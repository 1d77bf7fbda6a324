"""Arguments that several commands share."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

from pyedge.errors import InputError, warn

if TYPE_CHECKING:
    from pyedge.design import Emissions

# The titles of panels in --help
READING, SOUND, CHANNELS = "Reading the file", "The talkers' sound", "Channels"
STUDY, GROUPS = "A study's design", "Groups for `pyedge evaluate`"
ON_A_BOARD = "On a pyedge board (the microcontroller)"
SCORES = "What scores look like (give all three, or none to have them estimated)"

ModelFile = Annotated[
    Path, Argument(metavar="MODEL", help="A model's .aad file, from `pyedge train`.")
]
RecordingFile = Annotated[
    Path,
    Argument(
        metavar="REC",
        help="A recording of EEG with the talkers' envelopes, from `pyedge convert`, "
        "`record` or `simulate`.",
    ),
]
RecordingOut = Annotated[
    Path, Option("--output", "-o", metavar="REC", help="The recording to write, as a .npz file.")
]
CsvOut = Annotated[
    Path | None,
    Option("--output", "-o", metavar="CSV", help="The table to write. Default: print it."),
]
AsJson = Annotated[bool, Option("--json", help="Print the result as JSON, for scripts.")]
Channels = Annotated[
    str | None,
    Option(
        metavar="LIST",
        help="Use only these EEG channels, by name or by number from 1, as in T7,T8 or "
        "1-8,12. Default: all.",
        rich_help_panel=CHANNELS,
    ),
]
Port = Annotated[
    str,
    Option(
        "--port",
        metavar="PORT",
        help="The serial port of the pyedge board, not of an EEG amplifier, as in "
        "/dev/ttyACM0, COM3 or socket://host:port. `pyedge device ports` lists them.",
    ),
]
MaybePort = Annotated[
    str | None,
    Option(
        "--port",
        metavar="PORT",
        help="Decode on the pyedge board at this serial port, to which the model was "
        "flashed. This is not an amplifier's port. Default: decode on this computer.",
        rich_help_panel=ON_A_BOARD,
    ),
]
Baud = Annotated[
    int | None,
    Option(
        min=300,
        max=100_000_000,
        metavar="RATE",
        help="The rate of the pyedge board's port. Default: try the usual rates.",
    ),
]
MaybeBaud = Annotated[
    int | None,
    Option(
        min=300,
        max=100_000_000,
        metavar="RATE",
        help="The rate of the pyedge board's port. Default: try the usual rates.",
        rich_help_panel=ON_A_BOARD,
    ),
]
Names = Annotated[
    str | None,
    Option(
        metavar="LIST",
        help="New names for the channels in use, in order, as in R1,R2,L1,L2. A model finds "
        "its channels by name.",
        rich_help_panel=CHANNELS,
    ),
]
Audio = Annotated[
    list[Path] | None,
    Option(
        metavar="FILE...",
        help="The talkers' audio: a WAV, FLAC or Ogg file for each, or one file with a "
        "channel for each. anna.wav+ben.wav sums the people of a conversation into one talker.",
        rich_help_panel=SOUND,
    ),
]
Ears = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="Instead of --audio: one file of a left and a right microphone, from which the two "
        "talkers are separated. Talker 1 is the one further left.",
        rich_help_panel=SOUND,
    ),
]
Pair = Annotated[
    str | None,
    Option(
        metavar="LEFT,RIGHT",
        help="Which channels in the file of the ears are the left and the right microphone, by "
        "number from 1, as in 1,4. A file of more than two channels needs it.",
        rich_help_panel=SOUND,
    ),
]
Envelope = Annotated[
    str,
    Option(
        metavar="KIND",
        help="How speech envelopes are computed: gammatone, as in the papers, or device, as "
        "the firmware does it.",
        rich_help_panel=SOUND,
    ),
]
Floor = Annotated[
    float,
    Option(
        metavar="DB", help="The gain in dB of a talker who is not attended.", rich_help_panel=SOUND
    ),
]
Steering = Annotated[
    str,
    Option(
        metavar="RULE",
        help="conversation passes whoever speaks alone at full level, and lets the EEG decide only "
        "between talkers who speak at once. plain lets it decide always. off keeps gains equal. "
        "For a study, cued steers by the cues, and sham by an imagined listener.",
        rich_help_panel=SOUND,
    ),
]
Seed = Annotated[
    int | None,
    Option(
        min=0,
        metavar="N",
        help="The seed of random cues and of sham steering. A live run draws one unless it is "
        "given, and saves it.",
        rich_help_panel=STUDY,
    ),
]
Publish = Annotated[
    bool,
    Option(
        "--publish",
        help="Offer the results and the cues as LSL streams, named pyedge and pyedge cues.",
        rich_help_panel=STUDY,
    ),
]
Listener = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="Who listened. Give one person's recordings the same name.",
        rich_help_panel=GROUPS,
    ),
]
Condition = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="The experimental condition, which `pyedge evaluate` compares and can leave out.",
        rich_help_panel=GROUPS,
    ),
]
Fs = Annotated[
    float | None,
    Option(
        metavar="HZ",
        help="The EEG's sample rate, if the file states none or a wrong one.",
        rich_help_panel=READING,
    ),
]
Trial = Annotated[
    int | None,
    Option(
        metavar="N",
        help="Read only this trial, from 1, of a data set's file. Default: all trials.",
        rich_help_panel=READING,
    ),
]
StreamName = Annotated[
    str | None,
    Option(
        "--stream",
        metavar="NAME",
        help="The stream to read from an XDF file, by name or by number from 1. Default: the "
        "one of type EEG.",
        rich_help_panel=READING,
    ),
]
Scale = Annotated[
    float,
    Option(
        metavar="FACTOR",
        help="Multiply the EEG by this to get µV; 1e6 converts volts.",
        rich_help_panel=CHANNELS,
    ),
]
Force = Annotated[
    bool,
    Option("--force", help="Write the output even over an input, or over a file of another kind."),
]

MuAttended = Annotated[
    float | None,
    Option(
        metavar="Z",
        help="The mean of the attended talker's correlations, after the Fisher transform "
        "(arctanh).",
        rich_help_panel=SCORES,
    ),
]
MuUnattended = Annotated[
    float | None,
    Option(
        metavar="Z", help="The same mean for a talker who is not attended.", rich_help_panel=SCORES
    ),
]
Sigma = Annotated[
    float | None,
    Option(metavar="Z", help="The standard deviation about either mean.", rich_help_panel=SCORES),
]

# As in the library, which is too slow to import for --help. A test holds them equal.
FLOOR_DB = -12.0


def name_unused(context: Context, names: list[str], when: str) -> None:
    """Warn of those of these options that were given, which have no effect `when`."""
    sources = ((name, context.get_parameter_source(name)) for name in names)
    given = [
        name.replace("_", "-") for name, source in sources if source and source.name != "DEFAULT"
    ]
    if given:
        verb = "has" if len(given) == 1 else "have"
        warn(f"--{', --'.join(given)} {verb} no effect {when}")


def emissions_from(context: Context) -> "Emissions | None":
    from pyedge.design import Emissions

    given = [context.params[name] for name in ("mu_attended", "mu_unattended", "sigma")]
    if 0 < given.count(None) < 3:
        raise InputError("give all of --mu-attended, --mu-unattended and --sigma, or none")
    return None if None in given else Emissions(*given)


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


def split_names(text: str | None) -> list[str] | None:
    return (
        None
        if text is None
        else [name.strip() for name in text.split("," if "," in text else None)]
    )


def split_microphones(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (found := re.fullmatch(r"\s*(\d{1,9})\s*[, ]\s*(\d{1,9})\s*", text)):
        raise InputError(
            f"--pair is {text[:40]!r}; give the numbers of the left and the right microphone's "
            "channels, as in --pair 1,4"
        )
    return int(found[1]), int(found[2])


def split_pairs(option: str, items: list[str] | None, form: str) -> list[tuple[str, str]]:
    """Each NAME=VALUE of a repeated option. The name may hold an equals sign."""
    pairs = [item.rpartition("=") for item in items or ()]
    if not all(name and value for name, _, value in pairs):
        raise InputError(f"give each {option} as {form}")
    return [(name, value) for name, _, value in pairs]


def split_talkers(items: list[str] | None) -> dict[str, int]:
    pairs = split_pairs("--talker", items, "WORD=TALKER, such as left=1")
    if not all(number.isdecimal() for _, number in pairs) or len(dict(pairs)) < len(pairs):
        raise InputError("give each --talker as WORD=TALKER, such as left=1, and each word once")
    return {word: int(number) for word, number in pairs}


def spread_audio(arguments: list[str]) -> list[str]:
    """Let --audio take several files: `--audio a.wav b.wav` as `--audio a.wav --audio b.wav`."""
    spread: list[str] = []
    for argument in arguments:
        listing = spread[-2:-1] == ["--audio"] and not argument.startswith("-")
        is_other_input = argument.lower().endswith((".aad", ".npz"))
        spread += ["--audio", argument] if listing and not is_other_input else [argument]
    return spread


def split_settings(items: list[str] | None, what: str) -> dict[str, str]:
    pairs = [item.partition("=") for item in items or ()]
    if not all(equals for _, equals, _ in pairs):
        raise InputError(f"give each {what} as NAME=VALUE")
    return {name: value for name, _, value in pairs}
