"""A core that someone else's compiler built, loaded through cffi."""

from pathlib import Path

import numpy as np
from cffi import FFI

from pyedge.core.decoder import RESULT
from pyedge.core.params import state_bytes
from pyedge.core.separator import HOP, SCENE, Hops
from pyedge.errors import InputError
from pyedge.safe_files import PathArg, reading

_DECLARATIONS = """
int pyedge_init(void **decoder, void *memory, size_t, const void *block, size_t);
bool pyedge_push(void *decoder, const int32_t **rows, size_t *count, void *result);
void pyedge_mark_gap(void *decoder);
void pyedge_reset(void *decoder);
uint8_t pyedge_channel_flags(const void *decoder, size_t channel);
void pyedge_separator_init(void *separator);
uint8_t pyedge_separate(void *separator, const int16_t *ears, int16_t *talkers);
void pyedge_separate_mix(void *separator, const uint16_t *gains, int16_t *stereo);
"""
_FUNCTIONS = ("init", "push", "mark_gap", "reset", "channel_flags")
_SEPARATOR_WORDS = 2048  # four times what the stage takes


class BlockRefusedError(Exception):
    """The library does not accept parameters that the shipped core does."""


class LibraryCore:
    """A `Core` in a shared library. Loading it runs its code in this process."""

    def __init__(self, path: PathArg, block: bytes, channels: int) -> None:
        self._ffi = ffi = FFI()
        ffi.cdef(_DECLARATIONS)
        with reading(path):
            try:
                self._library = ffi.dlopen(str(Path(path).resolve()))
                for name in _FUNCTIONS:
                    getattr(self._library, f"pyedge_{name}")
            except (OSError, AttributeError) as error:
                cause = str(error).partition(".  Additionally")[0]
                raise InputError(
                    f"it is no pyedge core for this computer ({cause}); build one as in "
                    "`cc -shared -fPIC -Iinclude src/*.c -o core.so`"
                ) from None

        self._channels = channels
        self._block = np.frombuffer(block, "<u4").copy()
        self._memory = np.zeros(state_bytes(block, 8) // 8 + 512, np.uint64)
        handle = ffi.new("void **")
        status = self._library.pyedge_init(
            handle,
            ffi.from_buffer(self._memory),
            self._memory.nbytes,
            ffi.from_buffer(self._block),
            len(block),
        )
        if status != 0:
            raise BlockRefusedError(f"pyedge_init returned {status}")
        self._decoder = handle[0]

    def push(self, rows: np.ndarray) -> bytes:
        ffi = self._ffi
        results: list[bytes] = []
        data = ffi.from_buffer("int32_t[]", np.ascontiguousarray(rows, np.int32))
        cursor, count = ffi.new("const int32_t **", data), ffi.new("size_t *", len(rows))
        result = ffi.new("uint32_t[]", RESULT.itemsize // 4)
        while len(results) <= len(rows) and self._library.pyedge_push(
            self._decoder, cursor, count, result
        ):
            results.append(bytes(ffi.buffer(result)))
        return b"".join(results)

    def mark_gap(self) -> None:
        self._library.pyedge_mark_gap(self._decoder)

    def reset(self) -> None:
        self._library.pyedge_reset(self._decoder)

    def channel_flags(self) -> np.ndarray:
        flags = self._library.pyedge_channel_flags
        return np.array([flags(self._decoder, c) for c in range(self._channels)], np.uint8)

    @property
    def separates(self) -> bool:
        return hasattr(self._library, "pyedge_separate")

    def separate(self, ears: np.ndarray, gains_q15: np.ndarray) -> Hops:
        """As `Separator().push`, but of each scene only `heard` is filled in."""
        hops = Hops(np.zeros_like(ears), np.zeros(len(gains_q15), SCENE), np.zeros_like(ears))
        state = self._ffi.new("uint64_t[]", _SEPARATOR_WORDS)
        gains = self._ffi.from_buffer("uint16_t[]", gains_q15)
        given, talkers, stereo = (
            self._ffi.from_buffer("int16_t[]", pairs) for pairs in (ears, hops.talkers, hops.stereo)
        )
        self._library.pyedge_separator_init(state)
        for hop, at in enumerate(range(0, ears.size, 2 * HOP)):
            heard = self._library.pyedge_separate(state, given + at, talkers + at)
            self._library.pyedge_separate_mix(state, gains + 2 * hop, stereo + at)
            hops.scenes["heard"][hop] = heard
        return hops
