"""pyedge simulate, info and separate"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import pyedge
from pyedge.cli import options as o
from pyedge.cli.output import note, print_facts, progress
from pyedge.errors import listed

_LINES = 20
_LISTENER = "The listener"


def simulate(
    output: o.RecordingOut,
    duration: Annotated[
        float, Option(metavar="SECONDS", help="The length of the recording.")
    ] = 600.0,
    fs: Annotated[float, Option(metavar="HZ", help="The EEG's sample rate.")] = 250.0,
    channels: Annotated[
        int, Option(metavar="N", help="The number of electrodes, over both ears.")
    ] = 16,
    talkers: Annotated[int, Option(metavar="N", help="The number of talkers, 2 to 4.")] = 2,
    switch_every: Annotated[
        float,
        Option(
            metavar="SECONDS",
            help="How long the listener attends to one talker before turning to the next.",
            rich_help_panel=_LISTENER,
        ),
    ] = 120.0,
    strength: Annotated[
        float,
        Option(
            metavar="FACTOR",
            help="The size of the brain's response to speech: 1 is about as hard to decode as "
            "real EEG, and 0 is no response.",
            rich_help_panel=_LISTENER,
        ),
    ] = 1.0,
    mains: Annotated[
        float, Option(metavar="HZ", help="The frequency of the mains hum, or 0 for none.")
    ] = 50.0,
    seed: Annotated[
        int,
        Option(
            metavar="N",
            help="The random seed of the speech and the noise. Another seed is another run of "
            "the same listener.",
        ),
    ] = 0,
    listener: Annotated[
        int,
        Option(
            metavar="N",
            help="Which simulated person listens. Each has another anatomy, so a model suits the "
            "one that it was trained on.",
            rich_help_panel=_LISTENER,
        ),
    ] = 0,
    adapting: Annotated[
        bool,
        Option(
            "--adapting",
            help="Let the brain respond to each talker's sound relative to its recent level, as "
            "real brains do.",
            rich_help_panel=_LISTENER,
        ),
    ] = False,
    lateral: Annotated[
        float | None,
        Option(
            metavar="SHARE",
            help="Put the talkers left and right, and make the alpha rhythm larger on the "
            "attended side by this share, as in 0.3. Default: no sides.",
            rich_help_panel=_LISTENER,
        ),
    ] = None,
    ears: Annotated[
        Path | None,
        Option(
            metavar="WAV",
            help="Put two talkers in a room, and also write what a microphone at each ear hears. "
            "The recording keeps their clean envelopes; `pyedge convert --ears` separates them.",
        ),
    ] = None,
    force: o.Force = False,
) -> None:
    """Write a simulated recording of a listener among talkers."""
    from pyedge.formats.guard import guard_outputs

    guard_outputs([(output, "recording"), (ears, "simulated room")], [], force)
    recording = pyedge.simulate(
        duration,
        fs=fs,
        channels=channels,
        talkers=talkers,
        switch_every=switch_every,
        strength=strength,
        mains=mains,
        seed=seed,
        listener=listener,
        adapting=adapting,
        lateral=lateral,
        ears=ears,
    )
    recording.save(output)
    note(f"Wrote {output}: {recording.duration:g} s of simulated EEG.")


def info(
    file: Annotated[
        Path,
        Argument(metavar="FILE", help="A model, or EEG in any format that `pyedge convert` reads."),
    ],
    fs: o.Fs = None,
    trial: o.Trial = None,
    stream: o.StreamName = None,
    channels: o.Channels = None,
    as_json: o.AsJson = False,
) -> None:
    """Say what a recording or a model holds.

    For a recording, that includes its channels, events, labels and stretches of bad signal.
    """
    from pyedge.formats.describe import describe_file

    facts = describe_file(file, fs=fs, trial=trial, stream=stream, channels=o.split_list(channels))
    if facts["kind"] == "recording" and not as_json:
        stretches = [
            f"{s['channel']} {s['fault']} from {s['start_s']:.1f} to {s['end_s']:.1f} s"
            for s in facts["bad_stretches"]
        ]
        facts |= {"bad_stretches": _some_lines(stretches), "events": _event_lines(facts["events"])}
    print_facts(facts, as_json)


def _event_lines(events: list[list[Any]]) -> str:
    """A line for each label, with the first of its times."""
    times: dict[str, list[str]] = {}
    for second, label in events:
        times.setdefault(" ".join(label.split())[:60], []).append(f"{second:.3f} s")
    return _some_lines([f"{label} at {listed(own, 6)}" for label, own in times.items()])


def _some_lines(lines: list[str]) -> str:
    more = [f"and {len(lines) - _LINES} more, which --json lists"] * (len(lines) > _LINES)
    return "\n".join(lines[:_LINES] + more) or "none"


def separate(
    ears: Annotated[
        Path,
        Argument(
            metavar="EARS",
            help="A WAV, FLAC or Ogg file with a left and a right microphone as its channels. "
            "They are at the ears, or else each is close to one talker.",
        ),
    ],
    output: Annotated[
        Path,
        Option(
            "--output",
            "-o",
            metavar="TALKERS",
            help="The sound file to write, with a channel for each talker.",
        ),
    ],
    pair: o.Pair = None,
    force: o.Force = False,
) -> None:
    """Separate two talkers from a left and a right microphone.

    The result has the same rate and length, and no delay. Talker 1 is the one further left.
    """
    from pyedge.formats.guard import guard_outputs

    guard_outputs([(output, "pair of talkers")], [ears], force)
    with progress("Separating") as advance:
        found = pyedge.separate(ears, output, advance, pair=o.split_microphones(pair))
    first, second = found.speaking.mean(axis=0)
    note(
        f"Wrote {output}. Two talkers were told apart for {found.apart.mean():.0%} of the time. "
        f"Talker 1 spoke for {first:.0%}, talker 2 for {second:.0%}, and the wearer for "
        f"{found.wearer.mean():.0%}."
    )
