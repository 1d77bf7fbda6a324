"""One talker or two, by how often each template is sighted; where they are, and who is speaking."""

import numpy as np

from pyedge.reference.locate import MOST, Locator, Vote
from pyedge.reference.look import (
    ALONE,
    APART,
    INVERTED,
    LEVEL,
    RENUMBERED,
    TALKER_1,
    Hold,
    Look,
    Scene,
    ramp,
)

LEAN, AGREEING, VOICE_FIT = (235 / 2**12, 540 / 2**12), 400 / 2**12, 400 / 2**12
PAIR, MOST_SIGHTINGS, CLOSE = (2, 8), 20, 48 / 256
SALIENT_DB, PEAK_DB, MOST_PEAK_DB, SPEECH_DB = (2, 6), (5, 11), 13, 4
SETTLING, SETTLED, SPEAKING_HOLD, PLACE_CLOSE = 24, 100, 25, 20


class Talkers:
    """Their places and numbers."""

    def __init__(self, locator: Locator) -> None:
        self._locator, self._voiced = locator, 0
        self.known, self.lone, self.places, self._usual = 0, 0, [0, 0], [0.0, 0.0]

    def _nearer_to(self, place: int) -> int:
        return int(abs(place - self.places[1]) < abs(place - self.places[0]))

    def follow_pair(self, talker: int, boundary: int, both_speak: bool) -> bool:
        """True if they may have changed numbers."""
        sides = [self._locator.likeliest(last=boundary), self._locator.likeliest(boundary + 1)]
        if self.known < 2:
            before = self.places[self.lone]
            self.known, self.places, self._usual = 2, sides, list(map(float, sides))
            return self._voiced == SETTLED and self._nearer_to(before) != self.lone
        place = self.places[talker] = sides[talker]
        if self.places[0] > self.places[1]:
            self.places = [place, place]
        own, other = self._usual[talker], self._usual[1 - talker]
        takes_over = abs(place - other) < 1.5 and abs(place - own) > max(2, 2 * abs(place - other))
        self._usual[talker] = place if takes_over else own + both_speak * (place - own) / 64
        return takes_over

    def follow_lone(self) -> None:
        place, votes = self._locator.likeliest(), self._locator.votes
        has_moved = votes[MOST + place] > 4 * votes[MOST + self.places[self.lone]] + 1
        if self.known == 2 and has_moved:
            self.lone = self._nearer_to(place)
            self.places[self.lone] = place
        elif self.known == 0 or has_moved:
            self.places = [place, place]
        self._voiced = min(self._voiced + 1, SETTLED)
        if self.known == 0:
            self.lone, self.known = int(place > 0), int(self._voiced >= SETTLING)


class Describer:
    def __init__(self, locator: Locator) -> None:
        self._locator, self._talkers = locator, Talkers(locator)
        self._sightings, self._peaks, self._closeness = np.zeros((3, 2))
        self._pair, self._lopsided = 0.0, 0
        self._clean, self._renumbered = Hold(1875), Hold(62)
        self._clear, self._speaking = ([Hold(SPEAKING_HOLD) for _ in range(2)] for _ in range(2))

    def interrupt(self) -> None:
        """The wearer speaks."""
        for hold in self._speaking:
            hold.left = 0

    def adopt(self, scene: Scene) -> None:
        """Go on from another's decisions."""
        self._pair, self._talkers.known, self._talkers.lone = scene.pair, scene.known, scene.lone
        if PLACE_CLOSE not in scene.places:
            self._talkers.places = list(scene.places)

    def describe(self, look: Look, vote: Vote, lean: float, third: float, boundary: int) -> Scene:
        self._lopsided = self._lopsided + 1 if abs(look.ratio(LEVEL)) > 25 else 0
        is_lopsided, sighted = self._lopsided >= 3, self._count(look, vote, lean, boundary)
        is_close, talkers = self._closeness > CLOSE, self._talkers
        are_close = bool(is_close.all())
        pair = 0 if is_lopsided and not are_close else ramp(self._sightings.min(), *PAIR)
        self._pair = np.floor(128 * pair) / 128

        clear, is_renumbered = None, False
        if self._pair > 0 and sighted is not None:
            is_renumbered = talkers.follow_pair(
                sighted, boundary, self._clear[1 - sighted].left > 0
            )
            clear, talkers.lone = sighted, int(self._sightings.argmax())
        elif self._pair == 0 and vote.fits.max() > VOICE_FIT:
            talkers.follow_lone()
            clear = talkers.lone

        heard = self._who_speaks(look, clear) | (APART if self._pair else ALONE) * (
            talkers.known > 0
        )
        heard |= RENUMBERED * self._renumbered(is_renumbered) | INVERTED * self._locator.is_inverted
        return Scene(
            heard,
            talkers.known,
            (-PLACE_CLOSE, PLACE_CLOSE) if are_close else tuple(talkers.places),
            self._clean(is_lopsided) and (bool(is_close.any()) or talkers.known < 2),
            self._pair,
            talkers.lone,
            tuple(pair * ramp(self._peaks, *PEAK_DB)),
            third,
            self._locator.boundary,
        )

    def _count(self, look: Look, vote: Vote, lean: float, boundary: int) -> int | None:
        """The talker whom the look shows, if any."""
        talker, above = int(lean < 0), look.level - look.floor
        side = vote.leftness(boundary) * (-1) ** talker + self._pair / 16
        sighting = ramp(abs(lean), *LEAN) * ramp(side, 0, AGREEING) * ramp(above, *SALIENT_DB)
        self._sightings *= 255 / 256
        self._peaks = np.maximum(self._peaks - 1 / 256, 0)
        if sighting < 2**-10:
            return None
        self._sightings[talker] = min(self._sightings[talker] + sighting, MOST_SIGHTINGS)
        self._closeness[talker] += (vote.is_close - self._closeness[talker]) / (
            4 if vote.is_close else 32
        )
        own = above + 10 * np.log10(max(look.shares[talker], 1e-9))
        self._peaks[talker] = max(self._peaks[talker], min(own, MOST_PEAK_DB))
        return talker

    def _who_speaks(self, look: Look, clear: int | None) -> int:
        may_speak, heard = look.level > look.floor + SPEECH_DB, 0
        for talker in 0, 1:
            has_most = look.shares[talker] > 3 * look.shares[1 - talker]
            leads = has_most if self._pair else self._talkers.lone == talker
            goes_on = self._clear[talker](clear == talker) and may_speak and leads
            heard |= self._speaking[talker](clear == talker or goes_on) * TALKER_1 << talker
        return heard
