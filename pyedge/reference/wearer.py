"""The wearer's voice is alike at both ears, and as loud as the talkers' peaks."""

import numpy as np

from pyedge.reference.look import IN_PHASE, INVERTED, Hold, Look, Scene

UNLIKE_DB, ALIKE_DB, AHEAD = 13, 16, 3


class Wearer:
    def __init__(self) -> None:
        self._speaks, self._loudest = Hold(20), 0.0

    def speaks(self, scene: Scene, look: Look) -> bool:
        alike = look.ratio(IN_PHASE) * (-1 if scene.heard & INVERTED else 1)
        loud = look.level - self._loudest
        is_anyone_ahead = scene.known > 0 and min(map(abs, scene.places)) < AHEAD
        needed = 8 * is_anyone_ahead - np.clip(alike - 20, -6, 6) - 8 * (self._speaks.left > 0)
        speaks = self._speaks(alike > ALIKE_DB and loud > needed)
        if loud > 0 and alike < UNLIKE_DB:
            self._loudest = look.level
        elif not speaks:
            self._loudest += loud / 8 if loud > 0 else -1 / 128
        return speaks
