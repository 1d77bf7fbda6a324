"""Every `sh`, `python` and `c` block of a page runs, in order, in an empty folder.

Blocks that need hardware, or that run this suite, are marked `console` or `text` instead.
`make docs` checks the anchors and the docstrings.
"""

import os
import re
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import pyedge
from tests.support import CORE_INCLUDE, CORE_SOURCES, ROOT, need, run

README, TUTORIAL = ROOT / "README.md", ROOT / "docs" / "tutorial.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|c)\n(.*?)^```", re.M | re.S)
QUICK = {"c.md"}


def text_of(page):
    return page.read_text(encoding="utf-8")


def run_examples(page, folder):
    """What the page's shell blocks printed."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": folder, "env": {**os.environ, "PATH": path}}
    printed = python = ""
    for language, code in BLOCK.findall(text_of(page)):
        if language == "sh":
            printed += run("bash", "-euo", "pipefail", "-c", code, **options)
        elif language == "c":
            (folder / "example.c").write_text(code)
            is_program = "main(" in code
            sources = [*CORE_SOURCES, "example.c", "-lm"] if is_program else ["-c", "example.c"]
            run("cc", "-Wall", "-Werror", CORE_INCLUDE, *sources, **options)
            if is_program:
                run("./a.out", **options)
        else:
            python += code
    run(sys.executable, "-c", python, **options)
    return printed


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=() if page.name in QUICK else pytest.mark.slow)
        for page in PAGES
        if page != TUTORIAL and BLOCK.search(text_of(page))
    ],
)
def test_the_examples_run(page, tmp_path):
    run_examples(page, tmp_path)


@pytest.mark.slow
def test_the_tutorial_prints_what_it_shows_and_finds_the_delay(tmp_path):
    need(find_spec("edfio"), "the tutorial's stand-ins need edfio; install pyedge[test]")
    printed = run_examples(TUTORIAL, tmp_path)

    def wording(text):
        """Without the figures and checksums, whose last digits may differ between machines."""
        return {" ".join(re.sub(r"\w*\d\w*", "#", line).split()) for line in text.splitlines()}

    shown = "".join(re.findall(r"^```text\n(.*?)^```", text_of(TUTORIAL), re.M | re.S))
    assert shown and not wording(shown) - wording(printed)
    assert float(re.search(r"Offset (\S+) s", printed)[1]) == pytest.approx(0.3, abs=0.05)


@pytest.mark.parametrize("name", ["adc_port.c", "wearable_port.c"])
def test_the_example_ports_compile(name, tmp_path):
    includes = CORE_INCLUDE, f"-I{ROOT / 'board' / 'app'}"
    run("cc", "-Wall", "-Werror", *includes, "-c", ROOT / "examples" / name, cwd=tmp_path)


def test_links_lead_somewhere_and_every_page_is_listed():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", text_of(page)):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
    assert not [page.name for page in PAGES[1:] if f"docs/{page.name}" not in text_of(README)]


def test_the_api_page_has_every_public_name():
    entries = re.findall(r"<!-- api: (.*?) -->", text_of(ROOT / "docs" / "api.md"), re.S)
    assert not {f"pyedge.{name}" for name in pyedge.__all__} - set(" ".join(entries).split())
