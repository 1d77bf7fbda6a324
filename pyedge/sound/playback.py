"""Run sound through the engine, as far as the EEG or a sound card has come."""

from collections.abc import Callable, Iterator

import numpy as np

from pyedge.core.host_engine import HostEngine
from pyedge.sound.ears import Ears
from pyedge.sound.talkers import Talkers

Images = Callable[[np.ndarray], np.ndarray]  # (samples, talkers) to (2, samples, talkers)


class Playback:
    """Gives int16 sound without the engine's delay, and as long as the source's.

    images: places the next talkers at the left and the right ear, for stereo
    seconds: the source's input to the engine, if the caller reads that itself
    """

    def __init__(
        self,
        engine: HostEngine,
        source: Talkers | Ears,
        images: Images | None = None,
        seconds: Iterator[np.ndarray] | None = None,
    ) -> None:
        self.engine, self._images = engine, images
        self._seconds = seconds or (
            source.samples() if isinstance(source, Ears) else source.seconds()
        )
        self._length, self._waiting = (
            round(source.duration * source.rate),
            np.zeros((0, source.count)),
        )
        self.taken = 0  # samples, by the engine
        self.is_stereo = bool(images) or isinstance(source, Ears)

    @property
    def played(self) -> int:
        """The samples that have come out."""
        return int(np.clip(self.taken - self.engine.delay, 0, self._length))

    def until(self, second: float) -> Iterator[np.ndarray]:
        """Just so far that the row of this second can be made. Silence follows the source's end."""
        return self._run(int(self.engine.blocks_for(second)))

    def rest(self, at_once: float = 1.0) -> Iterator[np.ndarray]:
        """In pieces of so many seconds."""
        return self._run(-(-(self._length + self.engine.delay) // self.engine.block), at_once)

    def _run(self, blocks: int, at_once: float = 1.0) -> Iterator[np.ndarray]:
        engine = self.engine
        most = max(round(at_once * engine.rate / engine.block), 1) * engine.block
        while (count := min(blocks * engine.block - self.taken, most)) > 0:
            sound, before = self._read(count), self.played
            heard = (
                engine.binaural(sound, self._images(sound)) if self._images else engine.audio(sound)
            )
            early, self.taken = max(engine.delay - self.taken, 0), self.taken + count
            if self.played > before:
                yield heard[early:][: self.played - before]

    def _read(self, count: int) -> np.ndarray:
        while len(self._waiting) < count:
            second = next(self._seconds, np.zeros((count, self._waiting.shape[1])))
            scaled = second / 2**15 if second.dtype == np.int16 else second
            self._waiting = np.vstack([self._waiting, scaled])
        sound, self._waiting = np.split(self._waiting, [count])
        return sound
