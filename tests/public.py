"""What counts as pyedge's public interface."""

import pkgutil
from importlib import import_module

import pyedge

# No `__all__` names these, but public calls return them or the manual uses them.
ALSO_PUBLIC = {
    "design": "Adaptation Design Emissions Filters Hearing Limits Timing",
    "device.board": "Identity",
    "device.sensors": "Sensors",
    "device.wearable": "Rows Wearable",
    "evaluation.answer": "Answer",
    "evaluation.listener": "ListenerResult",
    "evaluation.result": "Evaluation",
    "model": "TrainingReport",
    "recording": "Event Gains Voices",
    "responses": "Responses",
    "track": "ChannelFlags",
    "training.alignment": "Alignment",
}


def public():
    """Every public function and class, by the shortest name under which it can be imported."""
    folders = [item.name for item in pkgutil.iter_modules(pyedge.__path__, "pyedge.") if item.ispkg]
    homes = [(home, getattr(import_module(home), "__all__", ())) for home in ("pyedge", *folders)]
    homes += [(f"pyedge.{home}", names.split()) for home, names in ALSO_PUBLIC.items()]
    found = {}
    for home, names in homes:
        for name in names:
            if callable(item := getattr(import_module(home), name)) and item not in found.values():
                found[f"{home}.{name}"] = item
    return found
