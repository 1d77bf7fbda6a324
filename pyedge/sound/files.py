"""Sound files, read and written a second at a time."""

import wave
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

from pyedge.core.pcm import to_pcm as to_pcm
from pyedge.errors import InputError
from pyedge.safe_files import PathArg, reading, writing

_FORMATS = {".wav": "WAV", ".flac": "FLAC", ".ogg": "OGG"}


class _Forwards(soundfile.SoundFile):
    """soundfile seeks after each read if it may, and a seek makes an MP3 lose earlier frames."""

    def seekable(self) -> bool:
        return False


@contextmanager
def opened(path: PathArg) -> Iterator[soundfile.SoundFile]:
    with reading(path) as file:
        try:
            with _Forwards(file) as sound:
                if not 0 < sound.frames < 2**40 or not 1000 <= sound.samplerate <= 768_000:
                    raise InputError("it holds no audio, or is cut short; export it again")
                yield sound
        except soundfile.LibsndfileError as error:
            raise InputError(
                f"cannot read it as audio ({error.error_string}); use WAV, FLAC, Ogg or MP3"
            ) from None


def seconds_of(path: PathArg) -> Iterator[np.ndarray]:
    """(rate, channels) at the file's own rate. The last is padded with silence."""
    with opened(path) as sound:
        while len(block := sound.read(sound.samplerate, always_2d=True)):
            if not np.isfinite(block).all():
                raise InputError("the audio holds NaN or infinity; export it again")
            yield np.pad(block, ((0, sound.samplerate - len(block)), (0, 0)))


def resampled(seconds: Iterator[np.ndarray], rate: int) -> Iterator[np.ndarray]:
    """Each second is resampled between its neighbours' ends, so that the joins do not show."""
    current = next(seconds, None)
    if current is None:
        return
    if len(current) == rate:
        yield from chain([current], seconds)
        return
    # The least part of a second that is whole samples at both rates, and longer than the filter.
    common = int(np.gcd(rate, len(current)))
    parts = -(-common // 50)
    margin, skipped = (parts * size // common for size in (len(current), rate))
    before = silence = np.zeros_like(current)
    for after in chain(seconds, [silence]):
        wider = np.vstack([before[-margin:], current, after[:margin]])
        yield signal.resample_poly(wider, rate, len(current))[skipped : skipped + rate]
        before, current = current, after


@contextmanager
def writing_pairs(
    path: PathArg, rate: int, content: str, wide: bool = False
) -> Iterator[Callable[[np.ndarray], None]]:
    """A function that appends (samples, 2) to a WAV, or to a FLAC or Ogg file by its suffix.

    content: is noted in the file, so that it is never mistaken for a recording of the user's
    wide: keep more than 16 bits, and in a WAV file values beyond ±1
    """
    kind = _FORMATS.get(Path(path).suffix.lower(), "WAV")
    subtype = {"WAV": "FLOAT", "FLAC": "PCM_24"}.get(kind) if wide else None
    with writing(path) as stream:
        try:
            with soundfile.SoundFile(stream.name, "w", rate, 2, subtype, format=kind) as file:
                file.comment = f"pyedge {content}"
                # libsndfile would scale floats by one step less than it does on reading.
                is_16_bit = file.subtype == "PCM_16"
                yield lambda pairs: file.write(to_pcm(pairs) if is_16_bit else pairs)
        except soundfile.LibsndfileError as error:
            raise OSError(error.error_string) from None


@contextmanager
def writing_steered(
    path: PathArg, rate: int, stereo: bool = False
) -> Iterator[Callable[[np.ndarray], None]]:
    """A function that appends int16 samples, or pairs of them, to a file of what a wearer heard."""
    if stereo:
        with writing_pairs(path, rate, "steered sound") as append:
            yield lambda pairs: append(pairs / 2**15)
        return
    with writing(path) as stream, wave.open(stream, "wb") as file:
        file.setparams((1, 2, rate, 0, "NONE", ""))
        yield lambda samples: file.writeframesraw(samples.tobytes())
