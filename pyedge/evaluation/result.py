"""What `pyedge.evaluate` returns: the findings, and the ways to save them."""

import csv
import io
from typing import Any

from pyedge.evaluation import tables
from pyedge.evaluation.answer import Answer, answer
from pyedge.evaluation.findings import INTERVALS, PER_LISTENER, Findings
from pyedge.evaluation.tables import TextTable
from pyedge.safe_files import PathArg, writing


class Evaluation(Findings):
    """The held-out figures that `pyedge.evaluate` returns. `summary` has the means over listeners.

    Attributes
    ----------
    split : str
        What was left out in turn: "folds", "trial", "condition", "listener" or "score tables".
    settings : dict
        The arguments that were passed on to training.
    listeners : list of ListenerResult
        Each listener's own results.
    remarks : list of str
        What was done about speech or EEG that repeats across the split, and any doubt about levels.
    """

    def __repr__(self) -> str:
        summary, count = self.summary, len(self.listeners)
        return (
            f"<Evaluation of {count} listener{'s' * (count != 1)}, split by {self.split}: "
            f"{summary['accuracy']:.1%} of {summary['windows']} windows right, "
            f"d' {summary['d_prime']:.3f}>"
        )

    def answer(self) -> Answer:
        """Say in words whether decoding works, how fast it follows a switch, and what to flash.

        Returns
        -------
        Answer
            The sentences, which `print` shows.
        """
        return answer(self)

    def tables(self, sweeps: bool = True) -> list[TextTable]:
        """Make the tables that `pyedge evaluate` prints.

        Parameters
        ----------
        sweeps : bool
            Whether to include the tables of the sweeps.

        Returns
        -------
        list of tuple
            A (title, header, rows) of text for each table. A heading of two lines names a group
            and a column.
        """
        makers = tables.listeners, tables.curve, tables.methods, tables.equal_accuracy
        made = [*(make(self) for make in makers), tables.groups(self), tables.networks(self)]
        return [table for table in made if table] + (tables.sweeps(self) if sweeps else [])

    def to_dict(self) -> dict[str, Any]:
        """Gather all the figures, as `pyedge evaluate --json` prints them.

        Returns
        -------
        dict
            The `split`, `settings`, `remarks` and `summary`, and the figures of the `listeners`.
        """
        listeners = [listener.figures for listener in self.listeners]
        return {
            "split": self.split,
            "settings": dict(self.settings),
            "remarks": list(self.remarks),
            "summary": self.summary,
            "listeners": listeners,
        }

    def save_report(self, path: PathArg) -> None:
        """Write the answer, the tables and the plots as one HTML file that needs nothing else.

        Parameters
        ----------
        path : str or Path
            The file to write. An existing file is replaced.
        """
        from pyedge.evaluation.report import write_report  # matplotlib is slow to import

        write_report(self, path)

    def save_csv(self, path: PathArg) -> None:
        """Write a table with a row for each listener.

        A name that a spreadsheet would run as a formula gets a leading apostrophe.

        Parameters
        ----------
        path : str or Path
            The file to write. An existing file is replaced.
        """
        text, columns = io.StringIO(), (*PER_LISTENER, "above_chance", "p_value", "confound")
        table = csv.writer(text)
        ends = (f"{key}_{end}" for key in INTERVALS for end in ("low", "high"))
        table.writerow(["listener", "windows", *columns, *ends])
        for figures in (listener.figures for listener in self.listeners):
            name = figures["listener"]
            is_formula = name.lstrip().startswith(("=", "+", "-", "@")) or name[:1] in "\t\r"
            cells = [figures[key] for key in ("windows", *columns)]
            cells += [end for key in INTERVALS.values() for end in figures[key]]
            table.writerow(["'" * is_formula + name, *cells])
        with writing(path) as stream:
            stream.write(text.getvalue().encode(errors="replace"))
