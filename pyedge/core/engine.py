"""The core's engine, which is the whole device, on arrays."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pyedge.arguments.arrays import MAX_TALKERS, as_columns, column_names
from pyedge.core.decoder import RESULT, read_results
from pyedge.core.frontend import hold_last, is_lost
from pyedge.core.native import native
from pyedge.core.params import require_p_switch, transition_logs
from pyedge.core.pcm import to_pcm
from pyedge.core.separator import HOP, RATE
from pyedge.core.settings import SETTINGS
from pyedge.errors import InputError, require_choice, require_opened, warn
from pyedge.model import Model
from pyedge.reference.emission import EVIDENCE_LIMIT
from pyedge.track import ChannelFlags, Flags, Track

UNKNOWN = 0xFF  # PYEDGE_SPEAKING_UNKNOWN
_ALL_FLAGS = int(~Flags(0))
_PATIENCE = 0.025  # seconds for which the core waits for a sample


def _name_unused(is_given: dict[str, bool], when: str) -> None:
    if names := [name for name, given in is_given.items() if given]:
        warn(f"{' and '.join(names)} {'has' if len(names) == 1 else 'have'} no effect {when}")


class Engine:
    """The whole device: sound and EEG go in, and steered sound and a result a window come out.

    This is `pyedge_engine` of the C core, so it gives the bits that a wearable gives. Its clock is
    the sound. Give it the EEG of a stretch of time with `eeg`, then that stretch's sound with
    `audio`, and collect the results with `poll`. The stretches may have any length.

    Parameters
    ----------
    model : Model
        A model that was trained on "device" envelopes. Without one, `evidence` steers.
    rate : int
        The sound's sample rate in Hz, from 8000 to 96000. For the ears it is 16000.
    input : str
        "talkers" for a column for each talker, "ears" for a left and a right microphone, or
        "levels" for each talker's mean magnitude in each block.
    mix : bool
        Whether to make the steered sound. Otherwise, and always from levels, `audio` gives the
        gains.
    block : int
        The samples that the engine takes at a time, up to 20 ms. By default that is about 2 ms.
    channels : list of str
        The names of the EEG's columns, if they are not the model's channels in order.
    talkers : int
        Without a model, the number of talkers.
    window : float
        Without a model, the seconds from one `evidence` to the next.
    p_switch : float
        Without a model, the chance per window that attention moves to one given other talker.
    **settings
        Any arguments of `set`.

    Attributes
    ----------
    rate, block : int
        As they were given, or the default block.
    gains : ndarray of shape (talkers,)
        The factor on each talker at the end of the last block. It is NaN before the first.
    delay : int
        The samples by which the steered sound trails the input.

    Examples
    --------
    >>> import soundfile
    >>> room = pyedge.simulate(90, strength=8, switch_every=30, ears="ears.wav")
    >>> heard = pyedge.sound.with_ears(room, "ears.wav", kind="device")
    >>> engine = pyedge.Engine(pyedge.train(heard, "auditory"), input="ears", floor=-15)
    >>> engine.eeg(room.eeg)
    >>> stereo = engine.audio(soundfile.read("ears.wav")[0])
    >>> engine.poll().talker[[25, 55]]
    array([1, 2])
    """

    def __init__(
        self,
        model: Model | None = None,
        rate: int = RATE,
        input: str = "talkers",
        *,
        mix: bool = True,
        block: int | None = None,
        channels: Sequence[str] | None = None,
        talkers: int = 2,
        window: float = 1.0,
        p_switch: float = 0.001,
        **settings: float | str,
    ) -> None:
        require_opened(model, "Model")
        require_choice("input", input, ("talkers", "ears", "levels"))
        self._model, self._names, self.rate, self._input = model, channels, rate, input
        self._talkers = model.talkers if model else talkers
        if not isinstance(rate, int | np.integer) or not 8000 <= rate <= 96000:
            raise InputError(f"the rate is {rate}; give a whole number from 8000 to 96000 Hz")
        self.block = HOP * max(round(rate / RATE), 1) if block is None else block
        self._mixes = mix and input != "levels"
        if model is None:
            _name_unused({"channels": channels is not None}, "without a model")
        else:
            given = {
                "talkers": talkers not in (2, model.talkers),
                "window": window != 1.0,
                "p_switch": p_switch != 0.001,
            }
            _name_unused(given, "with a model, which has its own")
        self._require_sound_format()

        self._decoder = native.Decoder(model.block) if model else None
        self._core = native.Engine(
            "listen" if input == "talkers" and not mix else input,
            self._talkers,
            rate,
            self.block,
            len(model.channels) if model else 0,
            self._eeg_hertz(),
            self._decoder,
        )
        if model is None:
            require_p_switch(p_switch, talkers)
            if not 0.001 <= window <= 60:
                raise InputError(f"the window is {window:g} s; give 0.001 to 60")
            self._core.expect(round(1000 * window), *transition_logs(p_switch, talkers))
        self._window = model.design.timing.window_samples / model.fs if model else window
        self._held = np.zeros((0, self._talkers), np.int16)  # less than a block
        self._last = np.zeros(len(model.channels) if model else 0)
        self._samples = self._blocks = self._windows = 0
        self._last_time = -np.inf
        self.gains, self.delay = np.full(self._talkers, np.nan), self._core.delay() * self._mixes
        self.set(**settings)

    def __repr__(self) -> str:
        seconds = self._blocks * self.block / self.rate
        return f"<Engine: {self._input} at {self.rate} Hz, {seconds:.1f} s so far>"

    def _require_sound_format(self) -> None:
        rate, block = self.rate, self.block
        if not isinstance(self._talkers, int | np.integer) or not 2 <= self._talkers <= MAX_TALKERS:
            raise InputError(f"there are {self._talkers} talkers; give 2 to {MAX_TALKERS}")
        if not isinstance(block, int | np.integer) or not 1 <= block <= rate // 50:
            raise InputError(f"the block is {block}; give 1 to {rate // 50} samples, or 20 ms")
        if self._input == "ears" and self._talkers != 2:
            raise InputError(f"the ears give 2 talkers, and the model takes {self._talkers}")
        if self._input == "ears" and (rate != RATE or block % HOP):
            raise InputError(
                f"the ears need a rate of {RATE} Hz, and blocks of {HOP} or a multiple"
            )

    def _eeg_hertz(self) -> int:
        """The nominal rate of the samples that it places in time, or 0 for none."""
        if self._model is None:
            return 0
        lowest, highest = max(self.rate // 1024, 32), self.rate // 4
        if not lowest <= round(self._model.fs) <= highest:
            raise InputError(
                f"the model takes EEG at {self._model.fs:g} Hz, and with sound at {self.rate} Hz "
                f"the engine takes {lowest} to {highest} Hz; resample one of them"
            )
        if self._model.envelope_kind != "device":
            warn(
                f"the model was trained on {self._model.envelope_kind or 'other'} envelopes, and "
                'the engine makes its own; expect less accuracy, or train with envelope="device"'
            )
        return round(self._model.fs)

    def set(self, /, **settings: float | str) -> None:
        """Change settings, from the next block on. Either all of them are changed, or none.

        Parameters
        ----------
        **settings
            `floor` is the lowest gain in dB, and `ceiling` the highest output in dB of full scale.
            `ramp` is the seconds that a gain takes to cross its range, and `hold` those for which
            the gains outlast the evidence. `steering` is "conversation", "plain" or "off", and the
            `guard` against feedback is "on" or "off". The wearer's `choice` is a talker to hold,
            "off" or "auto". While `calibrating` is "on", the gains stay equal.
        """
        for name in settings:
            require_choice("setting", name, SETTINGS)
        codes = {name: SETTINGS[name].code(name, given) for name, given in settings.items()}
        if self._talkers < codes.get("choice", 0) <= MAX_TALKERS:
            raise InputError(f"choice is {codes['choice']}; there are {self._talkers} talkers")
        if not self._mixes and self._input != "ears":  # whose guard may lift the gains
            unused = {name: name in codes for name in ("ceiling", "guard")}
            _name_unused(unused, "where the engine gives only the gains")
        for name, code in codes.items():
            self._core.set(list(SETTINGS).index(name), code)

    def eeg(self, eeg: ArrayLike, times: ArrayLike | None = None) -> None:
        """Give it the next EEG, which waits until the sound reaches its time.

        Samples that come over 25 ms after that are lost, as they would be on a device.

        Parameters
        ----------
        eeg : array of shape (samples, channels)
            The EEG in µV, with NaN where samples were lost.
        times : array of shape (samples,)
            The second of the sound at which each sample was taken. By default they come at the
            model's rate, from the start of the sound.
        """
        if (model := self._model) is None:
            raise InputError("an engine without a model takes no EEG; give it `evidence` instead")
        names = column_names(eeg) if self._names is None else self._names
        values = as_columns(eeg, "eeg")
        values = values[:, model.columns_in(names, values.shape[1])].astype(np.float64)
        numbers = self._samples + np.arange(len(values))
        seconds = np.ascontiguousarray(numbers / model.fs if times is None else times, np.float64)
        if seconds.shape != numbers.shape or not np.isfinite(seconds).all():
            raise InputError(f"give a finite time for each of the {len(values)} samples")
        if (np.diff(seconds, prepend=self._last_time) <= 0).any():
            raise InputError("the EEG's times must rise from each sample to the next")
        if len(values) == 0:
            return
        held, counts = hold_last(values, self._last), np.empty(values.shape, np.int32)
        native.fill_counts(held, 1 / model.design.microvolts_per_count, counts)
        first = self._given_up(seconds, model.fs)
        self._core.eeg(counts[first:], is_lost(values[first:]), seconds[first:])
        self._samples, self._last, self._last_time = numbers[-1] + 1, held[-1], seconds[-1]

    def _given_up(self, seconds: np.ndarray, fs: float) -> int:
        """How many of these samples the core has counted as lost, and must not count again."""
        overdue = self._blocks * self.block / self.rate - _PATIENCE - 0.5 / fs
        late = int(seconds.searchsorted(overdue)) if self._blocks else 0
        if late:
            warn("EEG that comes after the sound of its time is lost; call `eeg` before `audio`")
        return late

    def audio(self, sound: ArrayLike, speaking: ArrayLike | None = None) -> np.ndarray:
        """Run the next sound through it. What does not fill a block waits for the next call.

        Parameters
        ----------
        sound : array of shape (samples, talkers)
            The talkers or the two ears, as int16 or as floats within ±1. Levels have a row for
            each block.
        speaking : array of shape (blocks, talkers)
            Where it only gives gains, your own voice activity detection. By default it uses its
            own.

        Returns
        -------
        ndarray
            The steered sound as int16, of shape (samples,) or for the ears (samples, 2). Where it
            does not mix, the gains at the end of each block, of shape (blocks, talkers).
        """
        given = np.asarray(sound)
        if given.ndim != 2 or given.shape[1] != self._talkers:
            raise InputError(f"the sound has the shape {given.shape}; give {self._talkers} columns")
        if given.dtype != np.int16 and (given.dtype.kind != "f" or not np.isfinite(given).all()):
            raise InputError("give the sound as int16, or as finite floats within ±1")
        pcm, step = np.vstack([self._held, to_pcm(given)]), self.block
        blocks = len(pcm) if self._input == "levels" else len(pcm) // step
        flags = self._flags_of(speaking, blocks)
        pcm, self._held = np.split(pcm, [len(pcm) if self._input == "levels" else blocks * step])
        heard, gains = self._run(pcm, flags)
        return gains if not self._mixes else heard if self._input == "ears" else heard[:, 0]

    def _flags_of(self, speaking: ArrayLike | None, blocks: int) -> np.ndarray:
        if speaking is None:
            return np.full(blocks, UNKNOWN, np.uint8)
        if self._mixes or self._input == "ears":
            raise InputError("`speaking` is for talkers with mix=False, or for their levels")
        if np.shape(speaking) != (blocks, self._talkers):
            raise InputError(f"give `speaking` for {blocks} blocks and {self._talkers} talkers")
        return np.asarray(np.asarray(speaking, bool) @ (1 << np.arange(self._talkers)), np.uint8)

    def _run(
        self, pcm: np.ndarray, speaking: np.ndarray, images: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        heard, gains, voices = self._core.audio(pcm, speaking, images)
        self._note(gains / 2**15, voices)
        return heard, gains / 2**15

    def _note(self, gains: np.ndarray, voices: np.ndarray) -> None:
        """What became of the blocks that have just run."""
        self.gains = gains[-1] if len(gains) else self.gains
        self._blocks += len(gains)

    def poll(self) -> Track:
        """Collect the windows that have ended since the last call.

        Returns
        -------
        Track
            The results that steered, timed from the first sample of EEG.
        """
        return self._track_of(self._core.poll())

    def _track_of(self, packed: bytes) -> Track:
        results = np.frombuffer(packed, RESULT)
        first, self._windows = self._windows, self._windows + len(results)
        time = np.arange(first + 1, self._windows + 1) * self._window
        return read_results(results, self._talkers, time)

    def evidence(self, evidence: ArrayLike, flags: int = 0) -> Track:
        """Steer by another decoder's evidence, for the window that ends with the sound so far.

        Parameters
        ----------
        evidence : array of shape (talkers,)
            Each talker's log-likelihood in nats, up to a constant.
        flags : int
            Any bits of `Flags`. With one of `Flags.NO_EVIDENCE`, the window does not count.

        Returns
        -------
        Track
            That one window, as it steers.
        """
        if self._samples:
            raise InputError("this engine decodes its own EEG; give `evidence` to another one")
        if not isinstance(flags, int | np.integer) or int(flags) & ~_ALL_FLAGS:
            raise InputError(f"the flags are {flags}; give bits of pyedge.Flags, or 0")
        nats = np.asarray(evidence, np.float64)
        if nats.shape != (self._talkers,) or not np.isfinite(nats).all():
            raise InputError(f"give finite evidence for each of the {self._talkers} talkers")
        if nats.max() > EVIDENCE_LIMIT or nats.min() < -EVIDENCE_LIMIT:
            nats = np.maximum(nats - nats.max(), -EVIDENCE_LIMIT)
        result = np.zeros(1, RESULT)
        result["index"], result["flags"] = self._windows, flags
        result["evidence_q16"][:, : self._talkers] = np.rint(nats * 2**16)
        return self._track_of(self._core.evidence(result.tobytes(), None))

    def channel_flags(self) -> dict[str, ChannelFlags]:
        """Tell each channel's condition in the last window.

        Returns
        -------
        dict of str to ChannelFlags
            The flags of each of the model's channels, by its name.
        """
        if self._model is None or self._decoder is None:
            return {}
        flags = self._decoder.channel_flags().tolist()
        return dict(zip(self._model.channels, map(ChannelFlags, flags), strict=True))
