"""A wearable's own settings, as its link carries them."""

import struct
from collections.abc import Mapping

from pyedge.core.settings import SETTINGS as ENGINE
from pyedge.core.settings import Choice, Number
from pyedge.errors import require_choice

# In the order of `pyedge_setting` in board/app/settings.h.
SETTINGS: dict[str, Number | Choice] = {
    "floor": Number(-40, 0, "dB", 2**15),
    **{name: ENGINE[name] for name in ("ramp", "hold", "ceiling")},
    "input": Choice({"talkers": 0, "ears": 1}),
    **{name: ENGINE[name] for name in ("steering", "guard")},
}
SHORTEST_REPLY = 4 * 6  # from firmware that has no guard to set


def request_for(changes: Mapping[str, object]) -> bytes:
    request = b""
    for name, given in changes.items():
        require_choice("setting", name, SETTINGS)
        request += struct.pack("<BI", list(SETTINGS).index(name), SETTINGS[name].code(name, given))
    return request


def settings_in(reply: bytes) -> dict[str, float | str]:
    codes = struct.unpack_from(f"<{len(reply) // 4}I", reply)
    return {
        name: kind.value(code) for (name, kind), code in zip(SETTINGS.items(), codes, strict=False)
    }
