"""pyedge train"""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option

import pyedge
from pyedge.cli import options as o
from pyedge.cli import settings as s
from pyedge.cli.output import print_json, printable

if TYPE_CHECKING:
    from pyedge.model import Model


@s.with_settings
def train(
    context: Context,
    recordings: Annotated[
        list[Path],
        Argument(
            metavar="REC",
            help="Recordings, or a folder of them, with envelopes and, unless --unsupervised, "
            "labels.",
        ),
    ],
    output: Annotated[
        Path, Option("--output", "-o", metavar="MODEL", help="The model to write, as a .aad file.")
    ],
    channels: o.Channels = None,
    force: o.Force = False,
    as_json: o.AsJson = False,
) -> None:
    """Train a model on recordings, and say how well it does.

    The model reconstructs the attended speech envelope from the EEG. Its accuracy is measured on
    windows that were held out of the fit. Start with --preset auditory, and leave the rest alone.
    """
    from pyedge.formats.guard import guard_outputs
    from pyedge.formats.loading import files_in, load_all

    recordings = files_in(recordings)
    guard_outputs([(output, "model")], recordings, force)
    loaded = load_all(recordings, keep=o.split_list(channels) or ())
    settings = s.settings_from(context)
    model = pyedge.train(loaded, **settings)
    model.save(output)
    if as_json:
        verdict = {"better_than_chance": model.report.better_than_chance}
        print_json({**asdict(model.report), **verdict, "channels": model.channels})
    else:
        print_training(model)
        if "preset" not in settings:
            print("This is the published method. For use, train with --preset auditory.")


def print_training(model: "Model") -> None:
    from pyedge.hmm.measures import with_interval

    report, seconds = model.report, model.design.timing.window_seconds
    print(printable(f"Fitted {report.seconds:.0f} s of {', '.join(model.channels)}."))
    figures = (
        f"{with_interval(report.accuracy, report.accuracy_interval, '%')} on {report.windows} "
        f"windows of {seconds:.3g} s, d' {with_interval(report.d_prime, report.d_prime_interval)}"
    )
    if report.confound:
        print(f"This design cannot show attention: {report.confound}. Nothing is claimed.")
    elif report.interval is None:
        print(
            f"Cross-validated accuracy: {figures}, with 95 % intervals. Guessing reaches "
            f"{report.chance_level:.1%} one time in twenty."
        )
    else:
        print(
            f"Estimated accuracy, without labels: {figures}, with intervals. Chance is "
            f"{1 / model.talkers:.1%}."
        )
    if not (report.better_than_chance or report.confound):
        found = "" if report.interval is None else "Training found nothing. "
        print(f"{found}This decoder is no better than chance.")
    # A tracker that flips at random is quick too.
    if report.better_than_chance and report.switch_seconds is not None:
        time = with_interval(report.switch_seconds, report.switch_interval, "s")
        print(
            f"With p_switch {model.design.p_switch:.2g}, expect {report.steady_accuracy:.1%} "
            f"steady accuracy and a switch time of {time}, on artificial switches."
        )
