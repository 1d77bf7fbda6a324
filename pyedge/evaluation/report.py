"""The HTML report. Its figures are embedded, and it holds no script."""

import base64
import io
from html import escape
from itertools import groupby

from matplotlib.figure import Figure

from pyedge import __version__
from pyedge.evaluation import figures, tables
from pyedge.evaluation.answer import answer
from pyedge.evaluation.findings import Findings
from pyedge.evaluation.tables import TextTable
from pyedge.responses import mean_responses
from pyedge.safe_files import PathArg, writing

_MOST_TIMELINES = 12
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 64rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin: 2.2rem 0 .3rem; font-size: 1.2rem } h3 { font-size: 1rem; overflow-wrap: anywhere }
p { color: #555; margin: .3rem 0 } img { max-width: 100% } div { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .6rem; text-align: right;
         border-bottom: 1px solid #e4e4e4; white-space: nowrap }
th:first-child, td:first-child { text-align: left; padding-left: 0; min-width: 9rem;
                                 white-space: normal; overflow-wrap: anywhere }
th[colspan] { text-align: center; font-weight: normal; color: #555; border-bottom: 0 }
th[colspan] span { display: block; border-bottom: 1px solid #999 }
section { background: #f1f6fa; border-left: 4px solid #0072b2; padding: .6rem 1rem; margin: 1rem 0 }
section p { color: #222 } pre { margin: .4rem 0; white-space: pre-wrap; overflow-wrap: anywhere }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def write_report(evaluation: Findings, path: PathArg) -> None:
    networks, sweeps = tables.networks(evaluation), tables.sweeps(evaluation)
    summary, people = evaluation.summary, evaluation.listeners
    settings = ", ".join(f"{name} = {value}" for name, value in evaluation.settings.items())
    named = [(one.figures["listener"], one.figures) for one in people]
    named += [("mean", summary)] * (len(people) > 1)
    parts = [
        "<h1>pyedge evaluation</h1>",
        _answer(evaluation),
        _text(
            f"{len(people)} listener(s), {summary['windows']} held-out windows of "
            f"{people[0].series.windows.seconds:.3g} s. Split: {evaluation.split}. "
            f"Settings: {settings or 'the defaults'}. pyedge {__version__}."
        ),
        _table(tables.listeners(evaluation)),
        _text(
            "Each talker's attended time weighs the same. Significance is the accuracy that a "
            "decoder blind to attention exceeds one time in twenty. MESD is the minimal expected "
            "switch duration. Artificial switches are made by swapping the talkers' scores, and "
            "steady accuracy runs from a switch's detection to the next switch."
        ),
        _image(figures.intervals(named), "Each listener's figures with their intervals"),
        _text("Lines are 95 % intervals, and a cross marks chance. Grey is not above chance."),
        *_groups(evaluation),
        _table(tables.equal_accuracy(evaluation)),
        _text(
            "p_switch trades switch time for steady accuracy, so compare decoders here, where it "
            "is set on these windows to give the same accuracy."
        ),
        _table(tables.curve(evaluation)),
        _image(figures.accuracy_curve(evaluation), "Accuracy against window length"),
        _table(tables.methods(evaluation)),
        *([_table(networks)] if networks else []),
        _section("Timeline against truth", "The forward tracker's probability, on held-out data."),
    ]
    for person in people[:_MOST_TIMELINES]:
        own = person.series.windows
        picture = figures.timeline(person.probabilities, own.labels, own.seconds)
        parts += [f"<h3>{escape(person.figures['listener'])}</h3>", _image(picture, "Timeline")]
        for name, band in person.bands.items():
            picture = figures.timeline_with_band(band, own.labels, own.seconds, name)
            parts.append(_image(picture, "Timeline with a confidence band"))
    if len(people) > _MOST_TIMELINES:
        parts.append(_text(f"{len(people) - _MOST_TIMELINES} more listeners are not drawn."))
    if sweeps and summary["above_chance"]:
        parts += [
            _section(
                "Accuracy against switch time, on artificial switches",
                "Each point is a value of p_switch, with its 95 % interval; up and left is better.",
            ),
            _image(figures.trade_off(evaluation), "Steady accuracy against switch time"),
            *map(_table, sweeps),
        ]
    parts += [
        _section(
            "Calibration",
            "On the diagonal, a probability is right as often as it says. Each window states one "
            "for each talker, and the bars count them; a point that rests on few says little.",
        ),
        _image(figures.calibration(evaluation), "Calibration of the probabilities"),
    ]
    if responses := [one.series.responses for one in people if one.series.responses]:
        parts += [
            _section(
                "What was learned",
                "The forward responses, averaged over folds and listeners. A brain's rises after "
                "0 ms and is larger for the attended talker. A peak at 0 ms may be sound leaking "
                "into a cable, and one near the eyes may be their movement. Scalp maps need MNE, "
                "and channels with standard names.",
            ),
            _image(figures.responses(mean_responses(responses)), "Responses to the talkers"),
        ]
    if people[0].series.patterns:
        parts += [
            _section(
                "Decoder patterns",
                "Each channel's correlation with the reconstruction, averaged over listeners.",
            ),
            _image(figures.patterns(evaluation), "Decoder patterns by channel and lag"),
            _section(
                "Fixed against float",
                "The C core's correlations less the float64 reference's. The budget is ±0.005.",
            ),
            _image(figures.fixed_against_float(evaluation), "Errors of the fixed-point core"),
        ]
    head = (
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>pyedge evaluation</title>'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><style>{_STYLE}</style>'
    )
    with writing(path) as stream:
        stream.write("\n".join([head, *parts, "</html>\n"]).encode(errors="replace"))


def _groups(evaluation: Findings) -> list[str]:
    if (table := tables.groups(evaluation)) is None:
        return []
    named = [(f"{row['column']} {row['value']}", row) for row in evaluation.summary["groups"]]
    return [_table(table), _image(figures.intervals(named), "Each group with its intervals")]


def _text(words: str) -> str:
    return f"<p>{escape(words)}</p>"


def _section(title: str, words: str) -> str:
    return f"<h2>{escape(title)}</h2>{_text(words)}"


def _answer(evaluation: Findings) -> str:
    found = answer(evaluation)
    paragraphs = {
        "Does it work?": found.works,
        "How fast?": found.speed,
        "What next?": found.advice,
    }
    parts = [f"<p><b>{key}</b> {escape(words)}</p>" for key, words in paragraphs.items() if words]
    parts += [f"<pre>{escape(command)}</pre>" for command in found.commands]
    return f"<section>{''.join(parts)}</section>"


def _table(table: TextTable) -> str:
    title, header, rows = table

    def line(cells: list[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    groups, columns = zip(*(heading.rpartition("\n")[::2] for heading in header), strict=True)
    spans = (
        f'<th colspan="{len(list(same))}">{f"<span>{escape(group)}</span>" * bool(group)}</th>'
        for group, same in groupby(groups)
    )
    head = f"<tr>{''.join(spans)}</tr>" * any(groups) + line(list(columns), "th")
    body = "".join(line(row, "td") for row in rows)
    return f"<h2>{escape(title)}</h2><div><table>{head}{body}</table></div>"


def _image(figure: Figure, description: str) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=150)
    source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
    return f'<img alt="{description}" width="{figure.get_figwidth() * 96:.0f}" src="{source}">'
