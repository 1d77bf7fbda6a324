"""Every `sh`, `python` and `c` block of a page runs, in order, in an empty folder.

Blocks that need hardware, or that run this suite, are marked `console` or `text` instead.
"""

import os
import re
import sys
from pathlib import Path

import pytest

from tests.support import CORE_INCLUDE, CORE_SOURCES, ROOT, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|c)\n(.*?)^```", re.M | re.S)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_the_examples_run(page, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": tmp_path, "env": {**os.environ, "PATH": path}}
    python = ""
    for language, code in BLOCK.findall(page.read_text()):
        if language == "sh":
            run("bash", "-euo", "pipefail", "-c", code, **options)
        elif language == "c":
            (tmp_path / "example.c").write_text(code)
            sources = (
                [*CORE_SOURCES, "example.c", "-lm"] if "main(" in code else ["-c", "example.c"]
            )
            run(
                "cc",
                "-Wall",
                "-Werror",
                CORE_INCLUDE,
                f"-I{ROOT / 'board' / 'app'}",
                *sources,
                **options,
            )
            if "main(" in code:
                run("./a.out", **options)
        else:
            python += code
    run(sys.executable, "-c", python, **options)


def test_links_lead_somewhere_and_every_page_is_listed():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
    assert all(f"docs/{page.name}" in PAGES[0].read_text() for page in PAGES[1:])
