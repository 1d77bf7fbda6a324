"""pyedge evaluate"""

from contextlib import ExitStack
from os import cpu_count
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

import pyedge
from pyedge.cli import options as o
from pyedge.cli import settings as s
from pyedge.cli.output import note, print_json, print_table, printable, progress
from pyedge.errors import InputError

_SPLITS, _RIVALS = "Cross-validation", "Other methods to compare with"


@s.with_settings
def evaluate(
    context: Context,
    files: Annotated[
        list[Path],
        Argument(
            metavar="REC",
            help="Labelled recordings, or a folder of them; or another decoder's scores, as for "
            "`pyedge track`, with a column named attended.",
        ),
    ],
    split: Annotated[
        str,
        Option(
            metavar="KIND",
            help="What to leave out in turn: a trial, a condition, a listener, or one of several "
            "consecutive folds. auto is trial if every listener has several recordings, and "
            "otherwise folds.",
            rich_help_panel=_SPLITS,
        ),
    ] = "auto",
    folds: Annotated[
        int,
        Option(
            metavar="N",
            help="The number of stretches into which --split folds cuts a listener's data.",
            rich_help_panel=_SPLITS,
        ),
    ] = 5,
    by: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN",
            help="Also give the figures for each value of this column of `pyedge convert --trials`."
            " Repeat it for more. Default: condition, if there are several.",
        ),
    ] = None,
    compare: Annotated[
        bool,
        Option(
            "--compare",
            help="Also run the other published trackers and decoders, except for the slow neural "
            "networks.",
            rich_help_panel=_RIVALS,
        ),
    ] = False,
    rival: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="Also run this method, such as NN-SR or 'Markov chain'; conversation is the "
            "tracker that a wearer hears. Repeat it for more. An unknown name lists them all.",
            rich_help_panel=_RIVALS,
        ),
    ] = None,
    sweeps: Annotated[
        bool,
        Option(
            "--sweeps",
            help="Also print how the results vary with the window, the chance of a switch and "
            "more. The JSON and the report always hold this.",
        ),
    ] = False,
    report: Annotated[
        Path | None,
        Option(
            "--report", "-o", metavar="HTML", help="Write the tables and plots as one web page."
        ),
    ] = None,
    csv: Annotated[
        Path | None, Option(metavar="FILE", help="Write a table with a row for each listener.")
    ] = None,
    jobs: Annotated[
        int,
        Option(
            min=0,
            metavar="N",
            help="The number of processes. 0 is one per processor, up to eight, if there are "
            "several recordings.",
            rich_help_panel=_SPLITS,
        ),
    ] = 0,
    mu_attended: o.MuAttended = None,
    mu_unattended: o.MuUnattended = None,
    sigma: o.Sigma = None,
    channels: o.Channels = None,
    as_json: o.AsJson = False,
    force: o.Force = False,
) -> None:
    """Measure accuracy and switch time by cross-validation.

    It says whether decoding works, how fast a switch of attention is followed, and which model to
    train. It takes every model setting of `pyedge train`.
    """
    from pyedge.cli.workers import workers
    from pyedge.formats.guard import guard_outputs
    from pyedge.formats.loading import files_in

    files = files_in(files)
    guard_outputs([(report, "report"), (csv, "table of listeners")], files, force)
    sources, settings = _read(files, o.split_list(channels) or []), s.settings_from(context)
    processes = jobs or (min(cpu_count() or 1, 8) if len(sources) > 1 else 1)
    with ExitStack() as stack:
        executor = stack.enter_context(workers(processes)) if processes > 1 else None
        result = pyedge.evaluate(
            sources,
            split,
            folds,
            by=by or (),
            compare=compare,
            rivals=rival or (),
            executor=executor,
            emissions=o.emissions_from(context),
            progress=stack.enter_context(progress("Evaluating")),
            announce=note,
            **settings,
        )

    if report:
        result.save_report(report)
    if csv:
        result.save_csv(csv)
    if as_json:
        print_json(result.to_dict())
        return
    print(printable(result.answer()))
    print(f"\nSplit: {result.split}. {result.summary['windows']} held-out windows.")
    for title, header, rows in result.tables(sweeps):
        print(f"\n{title}")
        print_table(header, rows)


def _read(files: list[Path], channels: list[str]) -> list[Any]:
    from pyedge.formats.loading import load_all
    from pyedge.formats.scores import is_score_table, read_scores

    if len({file.resolve() for file in files}) < len(files):
        raise InputError("a file is given twice, and would be tested on itself; give each once")
    tables = [is_score_table(file) for file in files]
    if any(tables) and not all(tables):
        raise InputError(
            f"{files[tables.index(True)]}: a score table among recordings; give one kind"
        )
    return [read_scores(file) for file in files] if all(tables) else load_all(files, keep=channels)
