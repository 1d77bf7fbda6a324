"""A program written against any release keeps working, so `released.txt` may only grow.

A line of it is either `name: members` or `name(parameters)`, for Python, a command or pyedge.h.
`python -m tests.test_released` adds whatever is new, and refuses if anything was lost.
"""

import inspect
import pickle
import pkgutil
import re
from copy import copy
from enum import Enum
from importlib import import_module
from pathlib import PurePath

import pytest
import typer

import pyedge
from pyedge.cli import app
from tests.public import public
from tests.support import ROOT

LISTING = ROOT / "tests" / "released.txt"
PLAIN_STRUCTS = "params", "result", "counters", "engine_config", "engine_status"  # not state


def parameter(name, default, required):
    if required:
        return name
    if isinstance(default, str | PurePath):
        return f"{name}='{default}'"
    is_plain = isinstance(default, int | float | tuple | None)
    return f"{name}={repr(default).replace(' ', '') if is_plain else '...'}"


def call(name, positional, keywords=()):
    return f"{name}({', '.join([*positional, '*', *keywords] if keywords else positional)})"


def signature(name, function):
    positional, keywords = [], []
    for p in inspect.signature(function).parameters.values():
        if p.kind == p.VAR_KEYWORD:
            keywords.append("**others=...")
        elif p.name != "self":
            group = keywords if p.kind == p.KEYWORD_ONLY else positional
            group.append(parameter(p.name, p.default, p.default is p.empty))
    return call(name, positional, keywords)


def python_class(name, item):
    if issubclass(item, Enum):
        yield f"{name}: " + " ".join(f"{n}={m.value}" for n, m in item.__members__.items())
    elif not issubclass(item, Exception):
        own = [base for base in item.__mro__ if base.__module__.startswith("pyedge")]
        names = {n for base in own for n in (*vars(base), *inspect.get_annotations(base))}
        members = sorted(n for n in names if not n.startswith("_"))
        methods = [n for n in members if callable(getattr(item, n, None))]
        yield signature(name, item)
        if attributes := [n for n in members if n not in methods]:
            yield f"{name}: {' '.join(attributes)}"
        yield from (signature(f"{name}.{n}", getattr(item, n)) for n in methods)


def python():
    folders = [item.name for item in pkgutil.iter_modules(pyedge.__path__, "pyedge.") if item.ispkg]
    deeper = ["pyedge.evaluation.rivals", "pyedge.io.table", "pyedge.training.alignment"]
    for home in "pyedge", *folders, *deeper:
        if names := getattr(import_module(home), "__all__", ()):
            yield f"{home}: {' '.join(sorted(names))}"
    for name, item in public().items():
        yield from python_class(name, item) if inspect.isclass(item) else [signature(name, item)]


def commands(name, command):
    """An option's other spellings stand as `-o=--output`."""
    arguments, options = [], []
    for p in command.params:
        if p.param_type_name == "argument":
            arguments.append(parameter("ARG" if p.nargs == 1 else "ARGS", p.default, p.required))
        else:
            spellings = p.opts + p.secondary_opts
            first, *others = sorted(spellings, key=lambda name: name != "--board")  # its first name
            options += [parameter(first, p.default, p.required), *(f"{o}={first}" for o in others)]
    yield call(name, arguments, options)
    for word, below in sorted(getattr(command, "commands", {}).items()):
        yield from commands(f"{name} {word}", below)


def header():
    headers = sorted((ROOT / "core_c" / "include").glob("*.h"))
    code = "".join(header.read_text(encoding="utf-8") for header in headers)
    code = re.sub(r"/\*.*?\*/", "", code, flags=re.S)
    yield "pyedge.h: " + " ".join(sorted(set(re.findall(r"#define (PYEDGE_\w+)", code))))
    values = re.findall(r"(PYEDGE_\w+) (?:= (\w+)|(0x\w+))", code)
    yield "pyedge.h values: " + " ".join(f"{name}={a or b}" for name, a, b in values)
    for body, name in re.findall(r"typedef struct \{(.*?)\} (\w+);", code, re.S):
        if name.removeprefix("pyedge_") in PLAIN_STRUCTS:
            yield f"{name}: " + " ".join(re.findall(r"(\w+)(?:\[.*?\])*[,;]", body))
    for start, parameters in re.findall(r"^(\w[\w *]*pyedge_\w+)\((.*?)\);", code, re.M | re.S):
        types = [re.sub(r"(?<=[ *])\w+(?=\[|$)", "", p.strip()) for p in parameters.split(",")]
        yield call(start, [" ".join(kind.split()) for kind in types])


def interface():
    return [*python(), *commands("pyedge", typer.main.get_command(app)), *header()]


def parse(line):
    name, kind, rest = re.split("([(:])", line, maxsplit=1)
    words = rest.split() if kind == ":" else rest.removesuffix(")").split(", ")
    return (name, kind), [word for word in words if word]


def still_takes(old, new):
    """Whether each call that the `old` parameters took means the same to the `new` ones."""

    def name(word):
        return word.partition("=")[0].replace("ARGS", "ARG")  # several take one too

    def positional(words):
        return [name(word) for word in words[: [*words, "*"].index("*")]]

    count = len(positional(old))
    return (
        positional(new)[:count] == positional(old)
        and all(w in new or w in map(name, new) for w in old if w != "*")
        and all("=" in w or w == "*" or w in old[count:] for w in new[count:])
    )


def broken(released, current):
    now = dict(map(parse, current))
    for line in released:
        key, old = parse(line)
        if key not in now:
            yield f"{key[0]} is gone"
        elif key[1] == "(" and not still_takes(old, now[key]):
            yield f"{line} became ({', '.join(now[key])})"
        elif key[1] == ":" and (lost := set(old) - set(now[key])):
            yield f"{key[0]} lost {' '.join(sorted(lost))}"


def test_all_that_was_released_is_still_there():
    assert not list(broken(LISTING.read_text(encoding="utf-8").splitlines(), interface()))


@pytest.mark.parametrize(
    ("now", "is_kept"),
    [
        ("f(a, b=1, c=2, *, d, e=3)", True),
        ("f(a=0, b=1, d=0, c=2)", True),
        ("g(a, b=1, *, c=2, d)", False),
        ("f(a, b=5, *, c=2, d)", False),
        ("f(a, b, *, c=2, d)", False),
        ("f(a, e=3, b=1, *, c=2, d)", False),
        ("f(a, *, b=1, c=2, d)", False),
        ("f(a, b=1, *, d)", False),
        ("f(a, b=1, *, c=2, d, e)", False),
    ],
)
def test_only_a_change_that_breaks_a_call_is_refused(now, is_kept):
    assert is_kept == (not list(broken(["f(a, b=1, *, c=2, d)"], [now])))


def test_a_member_may_come_but_not_go():
    assert list(broken(["T: a b=1 c"], ["T: a b=2 d"])) == ["T lost b=1 c"]


def test_a_recording_pickled_by_the_first_release_still_works(recording):
    old = copy(recording)
    for name in "events", "latency", "audio_slip", "attended_side":
        del vars(old)[name]
    part = pickle.loads(pickle.dumps(old)).crop(1, 3)
    assert (part.duration, part.events, part.attended_side) == (2, [], None)


if __name__ == "__main__":
    lines = interface()
    if losses := list(broken(LISTING.read_text(encoding="utf-8").splitlines(), lines)):
        raise SystemExit("\n".join(losses))
    LISTING.write_text("\n".join(lines) + "\n", encoding="utf-8")
