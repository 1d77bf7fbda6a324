"""python -m bench [device] [link] [rp2040] [host] [tables] [methods] [networks] [alignment]
                [everyday] [room] [separate] [chance] [hazards]
python -m bench check | accept
"""

import sys
from importlib import import_module

REPORTS = (
    "device",
    "link",
    "rp2040",
    "host",
    "tables",
    "methods",
    "networks",
    "alignment",
    "everyday",
    "room",
    "separate",
    "chance",
    "hazards",
)


def main(names: list[str]) -> str | None:
    if names in (["check"], ["accept"]):
        from bench.budget import check

        if failures := check(accept=names == ["accept"]):
            return "\n".join([*failures, "If that is intended: python -m bench accept"])
        print("Instruction counts and sizes are within their budgets.")
        return None
    if set(names) - set(REPORTS):
        return __doc__
    for name in names or REPORTS:
        print(f"## {name}\n\n{import_module(f'bench.{name}').report()}\n", flush=True)
    return None


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
