"""pyedge demo"""

from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

import pyedge
from pyedge.cli import options as o
from pyedge.cli.decode import print_verdict, write_track
from pyedge.cli.output import note
from pyedge.cli.train import print_training

if TYPE_CHECKING:
    from pyedge.formats.guard import Kind

_FILES: dict[str, "Kind"] = {
    "listening.npz": "recording",
    "listener.aad": "model",
    "track.csv": "track",
    "attention.png": "picture",
    "wearable.aad": "model",
    "heard.wav": "steered sound",
    "unsteered.wav": "steered sound",
}


def demo(
    folder: Annotated[
        Path,
        Option(
            "--output",
            "-o",
            metavar="DIR",
            help="The folder in which to leave the model, the results, a picture and the steered "
            "sound.",
        ),
    ] = Path("demo"),
    force: o.Force = False,
) -> None:
    """Run the whole product on a simulated listener, with no hardware."""
    from pyedge.device.virtual.board import virtual_board
    from pyedge.evaluation.figures import timeline
    from pyedge.formats.guard import guard_outputs
    from pyedge.hmm.measures import accuracy
    from pyedge.safe_files import writing
    from pyedge.training.prepare import steady_labels, window_labels

    folder.mkdir(parents=True, exist_ok=True)
    guard_outputs([(folder / name, kind) for name, kind in _FILES.items()], [], force)
    note("Simulating 20 minutes of calibration, then 10 minutes of listening.")
    calibration = pyedge.simulate(1200, seed=1, adapting=True)
    listening = pyedge.simulate(600, seed=2, adapting=True)
    listening.save(folder / "listening.npz")

    note("Training with the preset auditory.")
    model = pyedge.train(calibration, preset="auditory")
    model.save(folder / "listener.aad")
    print_training(model)

    note("Decoding in the C core.")
    track = pyedge.decode(model, listening)
    write_track(track, folder / "track.csv")
    labels = steady_labels(window_labels(listening, model.design.timing))
    print(
        f"On new simulated EEG: {accuracy(track.evidence, labels):.1%} of single windows are "
        f"right, and {accuracy(track.probabilities, labels):.1%} after the tracker."
    )

    note("Flashing a virtual board, and verifying it and the core against the reference.")
    with virtual_board() as port:
        with pyedge.Board(port) as board:
            board.flash(model.block)
        with pyedge.Device(port, model) as device:
            verdict = pyedge.verify(model, listening, cores={"virtual board": device.core})
    print_verdict(verdict)
    picture = timeline(track.probabilities, labels, track.time[0], "Simulated listener")
    with writing(folder / "attention.png") as stream:
        picture.savefig(stream, format="png", dpi=150)
    print(f"Probability against truth: {folder / 'attention.png'}")
    if not verdict.passed:
        raise Exit(1)
    _wear(folder)


def _wear(folder: Path) -> None:
    """Fit a virtual wearable to its listener in a room, and then leave the two alone."""
    from pyedge.device.virtual.board import virtual_board
    from pyedge.device.virtual.wearable import MAX_SPEED, attended_advantage, worn
    from pyedge.simulation.wearer import WearerOptions

    with TemporaryDirectory() as scratch:
        flash, sound = Path(scratch, "flash.bin"), folder / "heard.wav"
        note("Putting a virtual wearable in a room with two talkers, and a microphone at each ear.")
        note("Recording 15 minutes of calibration through its own sensors.")
        in_a_room = ("--listener", "--option", "input=ears", "--speed", str(MAX_SPEED))
        with virtual_board(*in_a_room, "--flash", flash) as port:
            calibration = pyedge.record(
                Path(scratch, "run.npz"), "wearable", 900, serial_port=port, on_cue=lambda _: None
            )
            note("Training, and flashing the wearable.")
            model = pyedge.train(calibration, preset="auditory")
            model.save(folder / "wearable.aad")
            with pyedge.Board(port) as board:
                board.flash(model)

        note("Disconnecting. The listener attends to talker 1 for two minutes, then to talker 2.")
        listener = WearerOptions(seed=1, switch_every=120, input="ears")
        for memory, file in ((flash, sound), (None, folder / "unsteered.wav")):
            with worn(listener, memory, file) as wearable:
                wearable.run(240)
    advantage = attended_advantage(listener, sound)
    print(
        f"With no host, the wearable made the attended talker the louder for "
        f"{(advantage > 0).mean():.0%} of the time, by {median(advantage):.1f} dB at the median."
    )
    print(f"What the simulated wearer heard, in stereo: {sound}")
    print(f"The same without steering: {folder / 'unsteered.wav'}")
