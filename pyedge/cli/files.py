"""pyedge simulate, info, convert and separate"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import pyedge
from pyedge.cli import options as o
from pyedge.cli.output import note, print_facts, progress
from pyedge.errors import InputError

_LINES = 20
_LISTENER, _LABELS = "The listener", "Labels: who was attended, and when"
_GROUPS = "Groups for `pyedge evaluate`"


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
    from pyedge.io.guard import guard_outputs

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
    from pyedge.io.describe import describe_file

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
        times.setdefault(" ".join(label.split())[:60], []).append(f"{second:.3f}")
    return _some_lines(
        [
            f"{label} at {', '.join(own[:6])} s" + f", and {len(own) - 6} more" * (len(own) > 6)
            for label, own in times.items()
        ]
    )


def _some_lines(lines: list[str]) -> str:
    more = [f"and {len(lines) - _LINES} more, which --json lists"] * (len(lines) > _LINES)
    return "\n".join(lines[:_LINES] + more) or "none"


def convert(
    file: Annotated[
        Path,
        Argument(
            metavar="FILE",
            help="The EEG: OpenBCI or BrainFlow text, CSV, EDF, BDF, BrainVision, EEGLAB, FIF, "
            "XDF, a public data set's .mat, or a .npz recording.",
        ),
    ],
    output: o.RecordingOut,
    audio: o.Audio = None,
    ears: o.Ears = None,
    offset: Annotated[
        float,
        Option(
            metavar="SECONDS",
            help="The second of the EEG at which the audio starts.",
            rich_help_panel=o.SOUND,
        ),
    ] = 0.0,
    sync: Annotated[
        list[str] | None,
        Option(
            metavar="EVENT=SECOND",
            help="Instead of --offset: this event of the EEG happened at this second of the "
            "audio. Give two or more to also correct the slip between the clocks. `pyedge "
            "info` lists the events; EVENT#2 is its second occurrence.",
            rich_help_panel=o.SOUND,
        ),
    ] = None,
    envelope: o.Envelope = "gammatone",
    labels: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="A table of start, end and talker, with times in seconds; or a BIDS events "
            "file, or Audacity's labels.",
            rich_help_panel=_LABELS,
        ),
    ] = None,
    talker: Annotated[
        list[str] | None,
        Option(
            metavar="WORD=TALKER",
            help="Which word in --labels means which talker, as in left=1; 0 is unknown. Repeat "
            "it for each word. Without --labels, the words are the EEG's own events, and "
            "each holds until the next.",
            rich_help_panel=_LABELS,
        ),
    ] = None,
    labels_clock: Annotated[
        str | None,
        Option(
            metavar="CLOCK",
            help="Whether the times in --labels count from the start of the eeg or of the audio. "
            "Default: eeg.",
            rich_help_panel=_LABELS,
        ),
    ] = None,
    channels: o.Channels = None,
    names: o.Names = None,
    scale: o.Scale = 1.0,
    resample: Annotated[
        float | None, Option(metavar="HZ", help="Resample to this rate. Default: keep the file's.")
    ] = None,
    listener: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="Who listened. Give one person's recordings the same name.",
            rich_help_panel=_GROUPS,
        ),
    ] = None,
    condition: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="The experimental condition, for --split condition.",
            rich_help_panel=_GROUPS,
        ),
    ] = None,
    fs: o.Fs = None,
    trial: o.Trial = None,
    stream: o.StreamName = None,
    force: o.Force = False,
) -> None:
    """Make a recording from an EEG file, audio and labels.

    The recording holds EEG, speech envelopes and labels on one clock, ready to train on.
    """
    from pyedge.io.convert import convert as prepare
    from pyedge.io.guard import guard_outputs

    guard_outputs([(output, "recording")], [file, labels, ears, *(audio or ())], force)
    ties, talkers = _ties(sync), _talkers(talker)
    picked = o.split_list(channels)
    loaded = pyedge.load(
        file, fs=fs, trial=trial, stream=stream, offset=offset, channels=picked, scale=scale
    )
    with progress("Separating", shown=ears is not None) as advance:
        recording = prepare(
            loaded,
            names=o.split_names(names),
            resample=resample,
            audio=audio or (),
            offset=offset,
            sync=ties,
            envelope=envelope,
            labels=labels,
            talkers=talkers,
            labels_clock=labels_clock,
            ears=ears,
            progress=advance,
        )
    if ties:
        slip = f", and slips by {recording.audio_slip * 100:+z.3f} %" * (len(ties) > 1)
        note(f"The audio starts at {recording.audio_start:.3f} s of the EEG{slip}.")
    replace(
        recording,
        listener=listener or recording.listener,
        condition=condition or recording.condition,
    ).save(output)
    note(f"Wrote {output}: {recording.duration:.1f} s at {recording.fs:g} Hz.")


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
    force: o.Force = False,
) -> None:
    """Separate two talkers from a left and a right microphone.

    The result has the same rate and length, and no delay. Talker 1 is the one further left.
    """
    from pyedge.io.guard import guard_outputs

    guard_outputs([(output, "pair of talkers")], [ears], force)
    with progress("Separating") as advance:
        found = pyedge.separate(ears, output, advance)
    first, second = found.speaking.mean(axis=0)
    note(
        f"Wrote {output}. Two talkers were told apart for {found.apart.mean():.0%} of the time. "
        f"Talker 1 spoke for {first:.0%}, talker 2 for {second:.0%}, and the wearer for "
        f"{found.wearer.mean():.0%}."
    )


def _ties(items: list[str] | None) -> list[tuple[str, float]]:
    from pyedge.io.table.cells import value_of

    pairs = o.split_pairs("--sync", items, "EVENT=SECOND")
    seconds = [None if "," in second else value_of(second) for _, second in pairs]
    if None in seconds:
        raise InputError("give each --sync as EVENT=SECOND, with seconds such as 12.5 or 1:30")
    return [(event, second or 0.0) for (event, _), second in zip(pairs, seconds, strict=True)]


def _talkers(items: list[str] | None) -> dict[str, int]:
    pairs = o.split_pairs("--talker", items, "WORD=TALKER, such as left=1")
    if not all(number.isdecimal() for _, number in pairs) or len(dict(pairs)) < len(pairs):
        raise InputError("give each --talker as WORD=TALKER, such as left=1, and each word once")
    return {word: int(number) for word, number in pairs}
