"""The firmware inside someone else's: C++, and names that do not collide, in any of its headers."""

import re

import pytest

from tests.support import CORE_INCLUDE, CORE_SOURCES, ROOT, need_tools, run

APP = ROOT / "board" / "app"
SOURCES = [*APP.glob("*.c"), ROOT / "board" / "drivers" / "ads1299.c"]
HEADERS = sorted([*(ROOT / "core_c" / "include").glob("*.h"), *(ROOT / "board").rglob("*.h")])
INCLUDES = [CORE_INCLUDE, *(f"-I{folder}" for folder in {header.parent for header in HEADERS})]

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def objects(tmp_path_factory):
    need_tools("cc", "c++", "nm")
    folder = tmp_path_factory.mktemp("objects")
    run("cc", "-c", "-DPYEDGE_NO_SHORT_NAMES", *INCLUDES, *SOURCES, *CORE_SOURCES, cwd=folder)
    return list(folder.glob("*.o"))


def exported(objects):
    return re.findall(r" [A-Z] (\S+)", run("nm", "--defined-only", *objects))


@pytest.mark.parametrize("header", HEADERS, ids=lambda header: header.name)
def test_each_header_stands_alone_in_cpp(header):
    need_tools("c++")
    strict = ("-std=c++11", "-pedantic", "-Wall", "-Wextra", "-Werror", "-fsyntax-only")
    run("c++", *strict, *INCLUDES, "-x", "c++", "-", input=f'#include "{header}"\n')


def test_every_symbol_has_the_prefix(objects):
    assert len(exported(objects)) > 80
    assert [name for name in exported(objects) if not name.startswith("pyedge_")] == []


def test_cpp_links_to_every_function_and_may_have_the_short_names_for_itself(objects, tmp_path):
    headers = [*APP.glob("*.h"), ROOT / "board" / "drivers" / "ads1299.h"]
    text = " ".join(header.read_text() for header in headers)
    functions = [name for name in set(exported(objects)) if f" {name}(" in text.replace("*", " ")]
    code = "".join(f'#include "{header}"\n' for header in headers)
    code += "int board, store, exchange, board_step, get_u32, LINK_OK, BOARD_QUEUE;\n"
    code += (
        f"void *all[] = {{{', '.join(f'(void *){name}' for name in functions)}}};\nint main() {{}}"
    )
    (tmp_path / "own.cpp").write_text(code)
    run("c++", "-DPYEDGE_NO_SHORT_NAMES", *INCLUDES, "own.cpp", *objects, cwd=tmp_path)
    assert len(functions) > 40
