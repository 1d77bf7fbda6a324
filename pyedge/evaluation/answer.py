"""What an evaluation comes to: whether it works, how fast, and what to flash."""

import math
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, fields
from statistics import fmean
from typing import Any

from pyedge.design import Emissions
from pyedge.evaluation.findings import Findings
from pyedge.evaluation.tables import accuracy_of, switch_time_of
from pyedge.hmm.switching import TradeOff

_MOST_NAMED = 6


@dataclass(frozen=True, repr=False)
class Answer:
    """What an evaluation comes to, in words. `print` shows all of it.

    Attributes
    ----------
    works : str
        Whether decoding beats chance, or why the data cannot tell.
    speed : str
        How fast the tracker follows a switch. It is empty if decoding does not work.
    advice : str
        What to do next.
    commands : tuple of str
        The shell commands that carry out the advice.
    """

    works: str
    speed: str
    advice: str
    commands: tuple[str, ...] = ()

    def __repr__(self) -> str:
        verdict = re.split(r"[:.] ", self.works)[0]
        return f"<Answer: {verdict}; print it for the rest>"

    def __str__(self) -> str:
        lines = [self.works, self.speed, self.advice, *(f"  {line}" for line in self.commands)]
        return "\n".join(filter(None, lines))


def answer(found: Findings) -> Answer:
    summary, are_scores = found.summary, found.split == "score tables"
    if summary["confound"]:
        advice = (
            "Let each listener attend to each talker in turn, at equal levels and with speech that "
            "does not repeat. Number the talkers by voice or by side, not by who is attended."
        )
        return Answer(_works(found), "", advice)
    if not summary["above_chance"]:
        advice = "Check the labels, and the decoder that gave these scores."
        if not are_scores:
            advice = (
                "Flash nothing yet. Check the labels and the electrodes, check the timing with "
                "`pyedge align`, or record for longer."
            )
        return Answer(_works(found), "", advice)

    speed = (
        f"As evaluated, the tracker follows an artificial switch in {switch_time_of(summary)}, "
        f"and is then right {summary['steady_accuracy']:.1%} of the time."
    )
    settings = dict(found.settings)
    reached = [point for point in summary["at_equal_accuracy"] if math.isfinite(point["p_switch"])]
    if settings.get("steady"):
        advice = _on_steady(found, settings["steady"])
    elif reached:
        best = reached[-1]
        settings.pop("switch_rate", None)
        settings["p_switch"] = float(f"{best['p_switch']:.2g}")
        advice = (
            f"A p_switch of {settings['p_switch']:g} is the fastest that holds "
            f"{best['steady_accuracy']:.0%}, at {switch_time_of(best)} for an artificial "
            "switch. It was chosen on these windows, so expect a little less."
        )
    else:
        advice = "No p_switch holds a steady accuracy of 94%, so expect mistakes."
    if are_scores:
        flags = _flags(_emissions(found) | settings)
        return Answer(_works(found), speed, advice, (f"pyedge track SCORES{flags}",))
    whose = "each listener's own" if len(found.listeners) > 1 else "all the"
    whose = "everyone's" if found.split == "listener" else whose
    commands = (
        f"pyedge train REC...{_flags(settings)} -o model.aad",
        "pyedge flash model.aad --port PORT",
    )
    return Answer(
        _works(found), speed, f"{advice} Train on {whose} recordings, and flash:", commands
    )


def _on_steady(found: Findings, steady: float) -> str:
    curve = TradeOff.mean([listener.trade_off for listener in found.counted])
    if curve.fastest(steady):
        return f"Training chooses the p_switch that holds {100 * steady:g}%."
    return (
        f"No p_switch holds the {100 * steady:g}% that was asked for: the steadiest reaches "
        f"{curve.steadiest().steady_accuracy:.1%}."
    )


def _emissions(found: Findings) -> dict[str, float]:
    """Those that the figures rest on. Without them, `pyedge track` would estimate its own."""
    used = [one.series.emissions for one in found.listeners if not one.series.are_probabilities]
    return {
        field.name: float(f"{fmean(getattr(one, field.name) for one in used):.4g}")
        for field in (fields(Emissions) if used else ())
    }


def _works(found: Findings) -> str:
    return " ".join([_verdict(found), *(f"Note that {words}." for words in found.remarks[:3])])


def _verdict(found: Findings) -> str:
    summary, each = found.summary, [listener.figures for listener in found.counted]
    pooled = summary["pooled"]
    if summary["confound"]:
        return f"This design cannot show attention: {summary['confound']}. Nothing is claimed."
    guessing = f"guessing reaches {pooled['significance']:.1%} one time in twenty"
    if len(each) == 1:
        verdict = "works" if summary["above_chance"] else "is no better than chance"
        whom = "this listener" if len(found.listeners) == 1 else each[0]["listener"]
        words = (
            f"Decoding {verdict} for {whom}: {accuracy_of(summary)} of {pooled['decisions']} "
            f"held-out windows are right, where {guessing}."
        )
    else:
        evidence = (
            f"{pooled['accuracy']:.1%} of {pooled['decisions']} held-out windows are right, where "
            f"{guessing}. The mean over listeners is {accuracy_of(summary)}."
        )
        failed = [figures["listener"] for figures in each if not figures["above_chance"]]
        words = f"Decoding is no better than chance over these {len(each)} listeners: {evidence}"
        if summary["above_chance"]:
            count = f"{len(each) - len(failed)} of {len(each)}"
            words = f"Decoding works for {count} listeners. In all, {evidence}"
            words += f" It is at chance for {'; '.join(failed)}." * (0 < len(failed) <= _MOST_NAMED)
    others = [one.figures for one in found.listeners if one not in found.counted]
    if others:
        words += (
            f" Left out, since their design cannot show attention: {len(others)} listener(s). For "
            f"{others[0]['listener']}, {others[0]['confound']}."
        )
    return words


def _flags(settings: Mapping[str, Any]) -> str:
    """The arguments of `pyedge.train` as its command takes them, each after a space."""
    words = []
    for name, value in settings.items():
        flag = name.replace("_", "-")
        if value is None or (name == "unsupervised" and not value):
            continue
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        elif name == "channels":  # a lone name with a space in it needs the comma
            names = ",".join(map(str, value))
            words += [f"--{flag}", names + "," * (" " in names and "," not in names)]
        else:
            words += [f"--{flag}", *map(str, value if name in ("lags", "band") else [value])]
    return "".join(f" {shlex.quote(word)}" for word in words)
