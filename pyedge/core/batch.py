"""Decode a whole recording."""

import warnings
from collections import Counter

import numpy as np

from pyedge.core.amplitude import require_same_units
from pyedge.core.decoder import Decoder, Stream
from pyedge.core.frontend import Block, Frontend
from pyedge.core.host_engine import ON_A_BOARD, replay, replay_in_float
from pyedge.core.native import native
from pyedge.errors import (
    InputError,
    blaming,
    listed,
    require_choice,
    require_one_recording,
    require_opened,
    warn,
)
from pyedge.model import Model
from pyedge.recording import Recording
from pyedge.track import ChannelFlags, Flags, Track, flag_names


def decode(model: Model, recording: Recording, engine: str = "fixed") -> Track:
    """Tell, for each window of a recording, which talker the listener attends to.

    Parameters
    ----------
    model : Model
        A model from `pyedge.train` or `Model.load`.
    recording : Recording
        EEG with the model's channels and sample rate, and an envelope for each of its talkers.
        Labels are not used. A run that `pyedge.stream` saved gives the results that it showed.
    engine : str
        "fixed" runs the C core, which gives the same bits as a board. "float" runs the float64
        reference.

    Returns
    -------
    Track
        The correlations, evidence and probabilities of every whole window.

    Raises
    ------
    InputError
        If the recording's channels, rate, talkers or units do not fit the model, or it is shorter
        than one window.

    Examples
    --------
    >>> track = pyedge.decode(model, recording)
    >>> track.talker[[20, 50]]  # the listener turned to talker 2 after 30 s
    array([1, 2])
    >>> ideal = pyedge.decode(model, recording, engine="float")
    >>> np.allclose(track.correlations, ideal.correlations, atol=0.005)
    True
    """
    require_opened(model, "Model")
    require_one_recording(recording)
    require_choice("engine", engine, ("fixed", "float"))
    if engine == "fixed":
        return _decode(model, recording, decoder_of(model, recording))

    from pyedge import reference

    block = block_of(model, recording)
    trace = reference.run(model.design, block.rows, block.gaps, model.output_scale[0], recording.fs)
    warn_of_faults(trace.track, model, recording)
    return (
        trace.track if recording.voices is None else replay_in_float(model, recording, trace.track)
    )


def decoder_of(model: Model, recording: Recording) -> Stream | None:
    """None for the engine's own. A board that a host feeds runs the decoder alone."""
    return Decoder(model) if ON_A_BOARD.items() <= recording.groups.items() else None


def decode_with(stream: Stream, recording: Recording) -> Track:
    """Run a recording through a Decoder or a Device, from its start."""
    return _decode(stream.model, recording, stream)


def _decode(model: Model, recording: Recording, decoder: Stream | None) -> Track:
    check_fit(model, recording)
    with blaming(recording.name):
        if recording.voices is None:
            decoder = decoder or Decoder(model)
            decoder.reset(recording.channels, recording.fs)
            track = decoder.push(recording.eeg, recording.envelopes)
        else:
            track = replay(model, recording, decoder)
    warn_of_faults(track, model, recording, is_steered=recording.voices is not None)
    return track


def block_of(model: Model, recording: Recording) -> Block:
    """All the rows of counts that the core gets for a recording."""
    check_fit(model, recording)
    with blaming(recording.name):
        frontend = Frontend.of(model, recording.channels)
        blocks = list(frontend.feed(recording.eeg, recording.envelopes))
    rows, gaps = np.concatenate([b.rows for b in blocks]), np.concatenate([b.gaps for b in blocks])
    ends = blocks[0].ends[0] + model.design.timing.window_samples * np.arange(len(gaps))
    return Block(rows, ends, gaps, np.concatenate([b.marks for b in blocks]))


def check_fit(model: Model, recording: Recording) -> None:
    """Refuse a recording that the model would misread."""
    timing = model.design.timing
    with blaming(recording.name):
        model.require_rate(recording.fs)
        columns = model.columns_in(recording.channels, recording.eeg.shape[1])
        if recording.talkers != model.talkers:
            raise InputError(
                f"it holds the envelopes of {recording.talkers} talkers and the model takes "
                f"{model.talkers}; add them with `pyedge convert --audio`, or train for this many"
            )
        if timing.windows_in(len(recording.eeg)) == 0:
            needed = (timing.window + timing.delay) / timing.rate
            raise InputError(
                f"{recording.duration:.2f} s is too short; a window takes {needed:.2f} s"
            )
        require_same_units(recording.eeg, columns, model.design)
    if len({model.envelope_kind, recording.envelope_kind} - {""}) > 1:
        warn(
            f"the model was trained on {model.envelope_kind} envelopes and these are "
            f"{recording.envelope_kind} envelopes; expect a little less accuracy"
        )


def warn_of_faults(
    track: Track, model: Model, recording: Recording, is_steered: bool = False
) -> None:
    """Steering flags every window without double talk as silent, which is no fault."""
    faults = Flags.NO_EVIDENCE & ~Flags.SILENT if is_steered else Flags.NO_EVIDENCE
    _warn_if_mostly_blind(track, recording, int(faults))
    _warn_of_bad_channels(track, model, recording)


def _warn_if_mostly_blind(track: Track, recording: Recording, faults: int) -> None:
    blind = track.flags[track.flags & faults != 0] & faults
    if 2 * len(blind) > len(track):
        causes = Counter(name for flags in blind for name in flag_names(Flags(int(flags))))
        warn(
            f"{recording.name or 'the recording'}: {len(blind)} of {len(track)} windows give no "
            f"evidence ({', '.join(f'{count} {name}' for name, count in causes.most_common())}); "
            "check the electrodes, the audio, and that the EEG is in µV"
        )


def _warn_of_bad_channels(track: Track, model: Model, recording: Recording) -> None:
    """A track only says that some channel was masked. Which one takes a second, slower pass."""
    if not (track.flags & int(Flags.MASKED | Flags.DEAD)).any():
        return
    core, flags = native.Decoder(model.block), []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the first pass has given them
        for block in Frontend.of(model, recording.channels).feed(
            recording.eeg, recording.envelopes
        ):
            for rows in np.split(block.rows, block.ends[:-1]):
                core.push(rows)
                flags.append(core.channel_flags().copy())

    found, is_gap = [], track.flags & int(Flags.GAP) != 0
    for name, own, is_used in zip(
        model.channels, np.transpose(flags), model.design.limits.flat > 0, strict=True
    ):
        bad = (own & int(ChannelFlags.RAILED | ChannelFlags.MASKED) != 0) & ~is_gap
        if is_used and bad.any():
            cause = ChannelFlags(int(np.bitwise_or.reduce(own[bad])))
            start, end = track.time[bad][[0, -1]] - [track.time[0], 0]
            found.append(
                f"{name} ({', '.join(flag_names(cause))}) in {bad.sum()} of {len(track)} windows, "
                f"from {start:.0f} to {end:.0f} s"
            )
    if found:
        warn(f"{recording.name or 'the recording'}: decoded without {listed(found, between='; ')}")
