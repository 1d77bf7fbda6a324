"""Run the core and the reference on the same counts, and compare them stage by stage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, pairwise
from pathlib import Path

import numpy as np

from pyedge import reference
from pyedge.arguments.joined_files import files_in
from pyedge.arguments.microphones import Pair, checked_pair
from pyedge.core.batch import block_of
from pyedge.core.decoder import RESULT, Core, push_block, read_results
from pyedge.core.frontend import Block
from pyedge.core.native import native
from pyedge.design import Design
from pyedge.errors import require_one_recording, require_opened, warn
from pyedge.model import Model
from pyedge.recording import Recording, pair_for
from pyedge.reference import Trace, emission, tracker
from pyedge.safe_files import PathArg
from pyedge.track import Track
from pyedge.verification.checks import Check, above_noise, none_of, rms, same_bits, within
from pyedge.verification.library import BlockRefusedError, LibraryCore

CORRELATION_BUDGET, CORRELATION_RMS_BUDGET, PROBABILITY_BUDGET = 0.005, 0.001, 0.01


@dataclass(frozen=True, repr=False)
class Verdict:
    """The outcome of `pyedge.verify`, which is true if every check passed.

    Indexing it by a stage's name, as in `verdict["Pearson"]`, gives that stage's `Check`.

    Attributes
    ----------
    checks : list of Check
        The checks, in the order of the signal path.
    windows : int
        The number of windows that were compared.
    windows_with_evidence : int
        How many of them gave evidence. Only those exercise the later stages.
    """

    checks: list[Check]
    windows: int
    windows_with_evidence: int

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return all(check.passed for check in self.checks)

    def __repr__(self) -> str:
        failed = ", ".join(check.stage for check in self.checks if not check.passed)
        outcome = f"failed {failed}" if failed else f"passed {len(self.checks)} checks"
        return f"<Verdict on {self.windows} windows: {outcome}>"

    def __bool__(self) -> bool:
        return self.passed

    def __getitem__(self, stage: str) -> Check:
        return {check.stage: check for check in self.checks}[stage]


def verify(
    model: Model,
    recording: Recording,
    library: PathArg | None = None,
    cores: Mapping[str, Core] | None = None,
    ears: PathArg | None = None,
    *,
    pair: Pair | None = None,
) -> Verdict:
    """Check that the fixed-point core stays within its error budgets on this model and recording.

    The core and the float64 reference run on the same input, and are compared stage by stage. The
    core must also give the same bits however its input is cut into chunks. If the recording
    remembers its sound, the whole engine runs on the first minute of that, and is checked too.

    Parameters
    ----------
    model : Model
        The model to check.
    recording : Recording
        EEG and envelopes that fit the model. Labels are not used.
    library : str or Path
        A shared library of the core from your own compiler, which must give the same bits.
    cores : dict
        Other cores that must give the same bits, each under a name for its check. For a board,
        give `{"board": device.core}` with a `pyedge.Device`.
    ears : str or Path
        A file of the left and right microphones, on whose first minute the stage `separate` is
        checked too. By default it is the file that the recording was made from, if there is one.
    pair : tuple of int
        The channels of `ears` that are the left and the right microphone, counted from 1. By
        default they are those that the recording remembers for that file.

    Returns
    -------
    Verdict
        Each stage's error and budget. A broken budget is reported there, and raises nothing.

    Examples
    --------
    >>> verdict = pyedge.verify(model, recording)
    >>> verdict.passed
    True
    >>> verdict["Pearson"].error < 0.005
    True
    """
    require_opened(model, "Model")
    require_one_recording(recording)
    pair = checked_pair(pair, ears)
    block = block_of(model, recording)
    others, refusals = dict(cores or {}), []
    if library is not None:
        try:
            others["library"] = LibraryCore(library, model.block, len(model.channels))
        except BlockRefusedError as error:
            refusals.append(Check("library", len(block.ends), f"windows ({error})", "0", False))

    core, design = native.Decoder(model.block), model.design
    bits, counters = push_block(core, block), core.counters()
    core.reset()
    channels, components = len(model.channels), len(model.output_scale)
    widths = [channels + design.talkers, channels, components, design.talkers, components]
    taps = np.split(core.trace(block.rows).astype(np.float64), np.cumsum(widths), axis=1)

    results = np.frombuffer(bits, RESULT)
    dropped, pauses = taps[1] == 0, results["correlation_q15"][:, : design.talkers] == 0
    ideal = reference.run(
        design, block.rows, block.gaps, model.output_scale[0], ties=dropped, pauses=pauses
    )
    track = read_results(results, model.talkers, ideal.track.time)
    ears = ears or next(iter(_still_there([recording.ears] * bool(recording.ears))), "")
    pair = pair_for(recording, ears, pair)
    checks = _ear_checks(ears, pair, others)
    checks += _signal_checks(model, taps, ideal, counters)
    checks += _window_checks(model.design, track, ideal)
    audio = () if ears else _still_there(recording.audio)
    checks += _engine_checks(model, recording, audio, ears, pair)
    checks.append(same_bits("chunking", _push_unevenly(core, block), bits))
    for name, other in others.items():
        checks.append(same_bits(name, _push_unevenly(other, block), bits))
    if not track.has_evidence.any():
        warn("no window of this recording gives evidence, so the later stages were barely tested")
    return Verdict(checks + refusals, len(track), int(track.has_evidence.sum()))


def _still_there(paths: Sequence[str]) -> Sequence[str]:
    if gone := [file for path in paths for file in files_in(path) if not Path(file).is_file()]:
        warn(f"{gone[0]}: it is gone, so the stages that take the sound were not checked")
        return ()
    return paths


def _engine_checks(
    model: Model, recording: Recording, audio: Sequence[str], ears: PathArg, pair: Pair | None
) -> list[Check]:
    if not (audio or ears):
        return []
    from pyedge.sound.ears import Ears  # these load soundfile
    from pyedge.sound.talkers import Talkers
    from pyedge.verification.engine import engine_checks

    source = Ears(ears, pair=pair) if ears else Talkers(audio)
    return engine_checks(model, recording, source) if source.count == model.talkers else []


def _ear_checks(ears: PathArg, pair: Pair | None, cores: Mapping[str, Core]) -> list[Check]:
    if not ears:
        return []
    from pyedge.verification.sound import first_minute, separation_checks  # loads soundfile

    libraries = {name: core for name, core in cores.items() if isinstance(core, LibraryCore)}
    if not all(library.separates for library in libraries.values()):
        warn("the library has no stage `separate`, so only its decoder was checked")
    stages = {name: library.separate for name, library in libraries.items() if library.separates}
    return separation_checks(first_minute(ears, pair), stages)


def _signal_checks(
    model: Model, taps: list[np.ndarray], ideal: Trace, counters: dict[str, int]
) -> list[Check]:
    """Errors accumulate: each stage is compared with the reference run from the ADC counts."""
    design, scale = model.design, model.output_scale
    gain = design.timing.gain
    decimated, eeg, reconstruction, envelopes, filtered, adapted = taps
    ideal_eeg = ideal.eeg * 2**15 / design.limits.full_scale

    def used(check: Check, values: np.ndarray, bits: int, saturations: int | None = None) -> Check:
        headroom = float(np.abs(values).max()) / 2 ** (bits - 1)
        return replace(check, headroom=headroom, saturations=saturations)

    checks = [
        used(
            within("decimate", decimated / gain, ideal.decimated, 0.1, "counts"),
            decimated / gain,
            24,
        ),
        used(within("remove DC", eeg, ideal_eeg, 4, "LSB"), eeg, 16, counters["clipped_samples"]),
        used(
            above_noise("reconstruct", reconstruction, ideal.reconstruction * scale, 40),
            reconstruction,
            30,
        ),
        used(
            above_noise("band-pass", filtered, ideal.filtered * scale, 40),
            filtered,
            30,
            counters["filter_saturations"],
        ),
        used(above_noise("envelopes", envelopes, ideal.envelopes * gain, 60), envelopes, 30),
    ]
    if design.hearing.adaptation:
        checks.insert(1, used(above_noise("adapt", adapted, ideal.adapted * gain, 66), adapted, 30))
    return checks


def _window_checks(design: Design, track: Track, ideal: Trace) -> list[Check]:
    """Emission and tracker are each fed the core's own input; the others run end to end."""
    wanted, gain = ideal.track, design.emissions.gain
    pearson = within("Pearson", track.correlations, wanted.correlations, CORRELATION_BUDGET)
    spread = rms(track.correlations - wanted.correlations)
    evidence = emission.weighed_evidence(track.correlations, ideal.activity, design)
    evidence[~track.has_evidence] = 0
    unit = np.maximum(np.abs(evidence), max(gain, 1))
    ranked = np.sort(wanted.probabilities, axis=1)
    clear = ranked[:, -1] - ranked[:, -2] > PROBABILITY_BUDGET

    return [
        none_of("flags", track.flags != wanted.flags),
        pearson,
        Check(
            "Pearson RMS",
            spread,
            "",
            f"≤ {CORRELATION_RMS_BUDGET}",
            spread <= CORRELATION_RMS_BUDGET,
        ),
        replace(
            within("emission", track.evidence / unit, evidence / unit, 0.002, "relative"),
            saturations=int((np.abs(track.evidence) >= emission.EVIDENCE_LIMIT).sum()),
            headroom=float(np.abs(track.evidence).max()) / emission.EVIDENCE_LIMIT,
        ),
        within(
            "tracker", track.probabilities, tracker.forward(track.evidence, design.p_switch), 0.005
        ),
        within("probability", track.probabilities, wanted.probabilities, PROBABILITY_BUDGET),
        none_of("talker", clear & (track.talker != wanted.talker)),
    ]


def _push_unevenly(core: Core, block: Block) -> bytes:
    """From reset, in chunks that line up with neither frames nor windows."""
    core.reset()
    gaps = set(np.r_[0, block.ends[:-1]][block.gaps].tolist())
    cuts, sizes = [0], cycle((1, 7, 64, 3, 1021, 250, 4099))
    while cuts[-1] < len(block.rows):
        cuts.append(cuts[-1] + next(sizes))
    cuts = sorted(gaps.union(cuts))

    results = []
    for start, stop in pairwise(cuts):
        if start in gaps:
            core.mark_gap()
        results.append(core.push(block.rows[start:stop]))
    return b"".join(results)
