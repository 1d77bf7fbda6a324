"""pyedge decode, track and verify"""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Exit, Option

import pyedge
from pyedge.arguments.microphones import checked_pair
from pyedge.cli import options as o
from pyedge.cli.output import note, print_json, print_table, progress
from pyedge.errors import InputError, require_one_sound

if TYPE_CHECKING:
    from pyedge.track import Track
    from pyedge.verification import Verdict


def decode(
    context: Context,
    model_file: o.ModelFile,
    recording_file: o.RecordingFile,
    output: o.CsvOut = None,
    engine: Annotated[
        str,
        Option(
            metavar="NAME",
            help="fixed runs the fixed-point C core, as a board does; float runs the float64 "
            "reference.",
        ),
    ] = "fixed",
    render: Annotated[
        Path | None,
        Option(
            metavar="WAV",
            help="Also write what the listener would have heard, with the attended talker the "
            "louder: mono from --audio, or stereo from --ears. Without either, this uses the files "
            "that the recording was made from.",
            rich_help_panel=o.SOUND,
        ),
    ] = None,
    audio: o.Audio = None,
    ears: o.Ears = None,
    pair: o.Pair = None,
    floor: o.Floor = o.FLOOR_DB,
    steering: o.Steering = "conversation",
    seed: o.Seed = None,
    port: o.MaybePort = None,
    baud: o.MaybeBaud = None,
    force: o.Force = False,
) -> None:
    """Tell who is attended in each window of a recording.

    The table has a row for each window of about a second: its end (time_s), each talker's
    correlation (r_1, r_2, …) and probability (p_1, p_2, …), the most probable talker (speaker),
    and flags that mark a bad signal.

    With --ears, the talkers that are separated from that file are the ones decoded. With --render,
    or for a run that `pyedge stream` saved, the table is the one that steered: a window counts only
    if talkers spoke at once in it.
    """
    from pyedge.formats.guard import guard_outputs

    microphones = checked_pair(o.split_microphones(pair), ears)
    model, recording = _load(model_file, recording_file)
    remembered = map(Path, filter(None, [*recording.audio, recording.ears]))
    sources = [model_file, recording_file, ears, *(audio or ()), *remembered]
    guard_outputs([(output, "track"), (render, "steered sound")], sources, force)
    require_one_sound(audio, ears)
    if render is None:
        o.name_unused(context, ["audio", "floor", "steering", "seed"], "without --render")
    elif steering != "sham":
        o.name_unused(context, ["seed"], "without --steering sham")
    if port is None:
        o.name_unused(context, ["baud"], "without --port")
    if ears is not None:
        start, kind = recording.audio_start, model.envelope_kind or "gammatone"
        with progress("Separating") as advance:
            recording = pyedge.sound.with_ears(
                recording, ears, start, kind, recording.audio_slip, advance, pair=microphones
            )
    if port is None:
        is_the_engines = render is not None and engine == "fixed"
        result = None if is_the_engines else pyedge.decode(model, recording, engine)
    elif engine != "fixed":
        raise InputError("a board runs only the fixed engine; leave out --port or --engine")
    else:
        from pyedge.core.batch import decode_with

        with pyedge.Device(port, model, baud=baud) as device, progress("Decoding") as advance:
            device.core.progress = lambda rows: advance(rows, len(recording.eeg))
            result = decode_with(device, recording)
    if render is not None:
        with progress("Rendering", shown=bool(recording.ears)) as advance:
            result = pyedge.sound.render(
                model,
                recording,
                result,
                render,
                audio or (),
                floor,
                progress=advance,
                steering=steering,
                seed=seed or 0,
            )
    assert result is not None
    write_track(result, output)


def _load(model_file: Path, recording_file: Path) -> tuple["pyedge.Model", "pyedge.Recording"]:
    """The model's channels are EEG by its word, whatever the file makes of them."""
    model = pyedge.Model.load(model_file)
    return model, pyedge.load(recording_file, keep=model.channels)


def write_track(track: "Track", output: Path | None) -> None:
    from pyedge.formats.scores import csv_lines

    if output is None or str(output) == "-":
        sys.stdout.writelines(csv_lines(track))
    else:
        track.save(output)


def track(
    context: Context,
    table: Annotated[
        Path,
        Argument(
            metavar="SCORES.csv",
            help="A row for each window, and a column for each talker: r_1, r_2, … for "
            "correlations or p_1, p_2, … for probabilities. Without a column time_s, a "
            "window lasts 1 s.",
        ),
    ],
    output: o.CsvOut = None,
    mu_attended: o.MuAttended = None,
    mu_unattended: o.MuUnattended = None,
    sigma: o.Sigma = None,
    smoother: Annotated[
        str,
        Option(
            metavar="NAME",
            help="forward uses only the past, as a device must; forward-backward also uses the "
            "future; viterbi gives the likeliest sequence of talkers.",
        ),
    ] = "forward",
    p_switch: Annotated[
        float | None,
        Option(
            metavar="CHANCE",
            help="The chance per window that attention moves to one given other talker. Default: "
            "0.001 for each second of a window.",
        ),
    ] = None,
    probabilities: Annotated[
        bool,
        Option("--probabilities", help="Read the p columns, even if the table also has r columns."),
    ] = False,
    estimate: Annotated[
        str,
        Option(
            metavar="METHOD",
            help="How to estimate what scores look like: baum-welch or folded-normal need no "
            "labels, and labels reads a column named attended.",
        ),
    ] = "baum-welch",
    force: o.Force = False,
) -> None:
    """Follow attention from another decoder's scores.

    This runs only the tracker, a hidden Markov model, and gives the table of `pyedge decode`.
    """
    from pyedge.formats.guard import guard_outputs
    from pyedge.formats.scores import read_scores
    from pyedge.hmm.scores import estimate_emissions, track_scores

    guard_outputs([(output, "track")], [table], force)
    scores, emissions = read_scores(table, probabilities), o.emissions_from(context)
    if scores.are_probabilities:
        o.name_unused(context, ["estimate"], "on a table of probabilities")
    elif emissions is not None:
        o.name_unused(context, ["estimate"], "when the emissions are given")
    else:
        emissions = estimate_emissions(scores, estimate)
        note(
            f"Emissions by {estimate}: --mu-attended {emissions.mu_attended:.4f} "
            f"--mu-unattended {emissions.mu_unattended:.4f} --sigma {emissions.sigma:.4f}"
        )
    write_track(track_scores(scores, emissions, p_switch, smoother), output)


def verify(
    context: Context,
    model_file: o.ModelFile,
    recording_file: o.RecordingFile,
    library: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Also check a shared library of the core that your own compiler built. It must "
            "give the same bits.",
        ),
    ] = None,
    port: Annotated[
        str | None,
        Option(
            "--port",
            metavar="PORT",
            help="Also check the pyedge board at this serial port, to which the model was "
            "flashed. It must give the same bits.",
            rich_help_panel=o.ON_A_BOARD,
        ),
    ] = None,
    baud: o.MaybeBaud = None,
    ears: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Also check the stage that separates talkers, on this file of a left and a right "
            "microphone. Default: the file that the recording was made from, if any.",
        ),
    ] = None,
    pair: o.Pair = None,
    as_json: o.AsJson = False,
) -> None:
    """Check the fixed-point core against the float64 reference.

    Each stage must stay within its error budget on this model and recording. The exit status is 1
    if one does not.
    """
    microphones = checked_pair(o.split_microphones(pair), ears)
    model, recording = _load(model_file, recording_file)
    if port is None:
        o.name_unused(context, ["baud"], "without --port")
        verdict = pyedge.verify(model, recording, library, ears=ears, pair=microphones)
    else:
        with pyedge.Device(port, model, baud=baud) as device, progress("Verifying") as advance:
            device.core.progress = lambda rows: advance(rows, len(recording.eeg))
            cores = {"board": device.core}
            verdict = pyedge.verify(model, recording, library, cores, ears, pair=microphones)
    if as_json:
        print_json({"passed": verdict.passed, **asdict(verdict)})
    else:
        print_verdict(verdict)
    if not verdict.passed:
        raise Exit(1)


def print_verdict(verdict: "Verdict") -> None:
    rows = [
        [
            check.stage,
            f"{check.error:.2g} {check.unit}".strip()
            if check.error < 100
            else f"{check.error:.0f} {check.unit}",
            "" if check.snr_db is None else f"{check.snr_db:.0f} dB",
            check.budget,
            "" if check.saturations is None else str(check.saturations),
            "" if check.headroom is None else f"{check.headroom:.1%}",
            "pass" if check.passed else "FAIL",
        ]
        for check in verdict.checks
    ]
    print_table(
        ["stage", "largest error", "SNR", "budget", "saturations", "headroom used", ""], rows
    )
    print(
        f"The contract {'holds' if verdict.passed else 'is BROKEN'} on {verdict.windows} windows, "
        f"of which {verdict.windows_with_evidence} give evidence."
    )
