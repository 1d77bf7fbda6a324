"""Recordings, models and tables, in pyedge's formats and other people's."""

from collections.abc import Iterable

from pyedge.io.files import PathArg, reading
from pyedge.io.recording_file import read_recording
from pyedge.recording import Recording


def load(path: PathArg) -> Recording:
    with reading(path) as file:
        return read_recording(file)


def load_all(paths: Iterable[PathArg]) -> list[Recording]:
    return [load(path) for path in paths]
