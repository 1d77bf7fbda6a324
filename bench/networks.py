"""NN-SR and CNN-sim beside the linear decoder, on the real data in PYEDGE_DATA."""

from importlib.util import find_spec

import pyedge
from bench.methods import DATA, NEAR_EARS
from bench.report import table
from pyedge.evaluation.tables import accuracy_of, d_prime_of, switch_time_of


def report() -> str:
    listeners = [pyedge.load(file) for file in sorted(DATA.glob("near-ear/*.npz"))]
    trials = [pyedge.load(file).pick(NEAR_EARS) for file in sorted(DATA.glob("two-talker/*.npz"))]
    if not (listeners and trials and find_spec("torch")):
        return f"Skipped: this needs the extra 'networks', and real data in {DATA}."
    rows = []
    for data, given, split in (("near-ear/", listeners, "folds"), ("two-talker/", trials, "trial")):
        result = pyedge.evaluate(given, split, rivals=["NN-SR", "CNN-sim"], sweeps=False)
        for method in result.summary["methods"]:
            pooled, tracked = method["single"]["pooled"], method["artificial"]
            cells = [f"{tracked['steady_accuracy']:.1%}", switch_time_of(tracked)]
            rows.append(
                [
                    f"`{data}`",
                    method["method"].replace("HMM, forward", "`paper`"),
                    d_prime_of(method["single"]),
                    accuracy_of(method["single"]),
                    f"{pooled['significance']:.1%} of {pooled['decisions']}",
                    *(cells if method["above_chance"] else ["at chance", ""]),
                ]
            )
    return table(
        ["data", "decoder", "d'", "1 s", "significance", "steady", "artificial switch"], rows
    )
