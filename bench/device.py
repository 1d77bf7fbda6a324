"""Instructions and estimated cycles a second under QEMU: the application, and its decoder alone."""

from concurrent.futures import ProcessPoolExecutor

from bench import application, peer
from bench.application import COUNTED_ON, PARTS, Load
from bench.budget import decoder_figures
from bench.processor import FOLDER, VARIANTS, Case, Processor
from bench.report import table
from bench.targets import TARGETS
from pyedge.core.params import state_bytes


def _column(load: Load) -> dict[str, str]:
    costs = {name: load.parts[name].instructions for name in PARTS}
    costs |= {"total": load.total.instructions, "estimated cycles": load.total.cycles}
    return {name: f"{round(cost / 1000):,}" if cost else "" for name, cost in costs.items()}


def _application(target: str) -> str:
    loads = {name: application.load(target, name) for name in ("talkers", "ears")}
    ours, theirs = loads["talkers"], application.best_peer(target, loads["talkers"])
    columns = [_column(load) for load in (*loads.values(), theirs)]
    rows: list[list[object]] = [
        [name, *(column[name] for column in columns)] for name in columns[0]
    ]
    flash, ram = zip(*(application.sizes(target, name) for name in loads), strict=True)
    stacks = [load.stack_bytes for load in loads.values()]
    rows += [["flash bytes", *flash, ""], ["RAM bytes", *ram, ""], ["stack bytes", *stacks, ""]]
    leads = (f"{b / a:.2f}×" for a, b in zip(ours.total, theirs.total, strict=True))
    title = f"{TARGETS[target].title}, thousands a second"
    return (
        f"{table([title, 'clean talkers', 'ears', 'CMSIS-DSP, clean'], rows)}\n\n"
        "The peer takes {} the instructions and {} the cycles.".format(*leads)
    )


def _growth() -> str:
    small, ear = [Processor(target) for target in COUNTED_ON], Case.of("ear profile")
    rows: list[list[object]] = []
    for name in VARIANTS:
        case = Case.of(name)
        rates = [processor.cost(case).instructions for processor in small]
        rows.append([name, *rates, len(case.model.block), state_bytes(case.model.block)])
    for name, gather in ("a row per push, gathered", True), ("the same, not gathered", False):
        rows.append([name, *(p.cost(ear, 1, gather).instructions for p in small), "", ""])
    return table(["model", "Cortex-M0", "Cortex-M4F", "parameter bytes", "state bytes"], rows)


def report() -> str:
    peer.sources(FOLDER)
    Case.of("ear profile")  # once, before the workers ask for it
    with ProcessPoolExecutor(2) as pool:
        applications, found = pool.map(_application, COUNTED_ON), pool.map(decoder_figures, TARGETS)
        columns = list(found)
        rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
        decoder = table(["the decoder", *(target.title for target in TARGETS.values())], rows)
        return "\n\n".join([*applications, decoder, _growth()])
