"""Models as .aad: an .npz of the float design, the parameter block and a JSON header."""

import json
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from pyedge.core.params import block_options, block_version, describe_block
from pyedge.design import Adaptation, Design, Emissions, Filters, Hearing, Limits, Timing
from pyedge.errors import InputError, blaming, require_format
from pyedge.formats.archive import members, read_arrays, write_arrays
from pyedge.model import Model, TrainingReport
from pyedge.responses import Responses
from pyedge.safe_files import PathArg, reading

VERSION = 2  # the newest; a model that needs nothing of it is written as version 1
_MAX_BYTES = 16 * 2**20
_LIMITS = ("full_scale", "flat", "noisy", "muscle_taps")
_FILTERS = ("weights", "envelope_taps", "mix")
# The first release refuses a report with more fields, but passes over more keys in the header.
_INTERVALS = ("interval", "accuracy_interval", "d_prime_interval", "switch_interval")
_NUMBERS = ("steady_accuracy", "switch_seconds", "p_value")
_ESTIMATES = (*_INTERVALS, *_NUMBERS, "confound")
_RESPONSES = ("response_lags", "response_attended", "response_ignored")


def write_model(model: Model, path: PathArg) -> None:
    design = model.design
    header = {
        "format": block_version(design),
        "timing": asdict(design.timing),
        "talkers": design.talkers,
        "microvolts_per_count": design.microvolts_per_count,
        "max_bad": design.limits.max_bad,
        "muscle_floor": design.limits.muscle_floor,
        "emissions": asdict(design.emissions),
        "p_switch": design.p_switch,
        "weigh_activity": design.weigh_activity,
        "channels": model.channels,
        "layout": model.layout,
        "envelope_scale": model.envelope_scale,
        "envelope_kind": model.envelope_kind,
        "report": {k: v for k, v in asdict(model.report).items() if k not in _ESTIMATES},
    }
    if estimates := {k: v for k in _ESTIMATES if (v := getattr(model.report, k)) is not None}:
        header["estimates"] = estimates
    if model.amplifier:
        header["amplifier"] = model.amplifier
    if block_version(design) > 1:
        header["hearing"] = asdict(design.hearing)
    arrays = {
        "model": np.frombuffer(json.dumps(header).encode(), np.uint8),
        "block": np.frombuffer(model.block, np.uint8),
        "output_scale": model.output_scale,
        "sections": design.sections,
        **{key: getattr(design.limits, key) for key in _LIMITS},
        **{key: getattr(design.filters, key) for key in _FILTERS},
    }
    if (found := model.responses) is not None:
        curves = zip(_RESPONSES, (found.lags, found.attended, found.ignored), strict=True)
        arrays |= {key: values for key, values in curves if values is not None}
    write_arrays(path, arrays)


def is_model(path: PathArg) -> bool:
    with blaming(path):
        file = Path(path)
        return file.suffix.lower() == ".aad" or (
            zipfile.is_zipfile(file) and "model" in members(file)
        )


def read_model(path: PathArg) -> Model:
    with reading(path) as file:
        wanted = ("model", "block", "output_scale", "sections", *_LIMITS, *_FILTERS, *_RESPONSES)
        arrays = read_arrays(file, wanted, _MAX_BYTES)
        if "model" not in arrays:
            raise InputError("it is not a model; make one with `pyedge train`")
        try:
            model = _assemble(arrays)
            _check(model)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, OverflowError, RecursionError) as error:
            raise InputError(f"the model is damaged ({error!r}); copy or train it again") from None
        return model


def _assemble(arrays: dict[str, np.ndarray]) -> Model:
    header = json.loads(arrays["model"].tobytes())
    require_format("model", header["format"], VERSION)
    design = Design(
        timing=Timing(**header["timing"]),
        talkers=header["talkers"],
        microvolts_per_count=float(header["microvolts_per_count"]),
        limits=Limits(
            max_bad=int(header["max_bad"]),
            muscle_floor=float(header["muscle_floor"]),
            **{key: arrays[key] for key in _LIMITS},
        ),
        sections=arrays["sections"],
        filters=Filters(**{key: arrays[key] for key in _FILTERS}),
        emissions=Emissions(**{k: float(v) for k, v in dict(header["emissions"]).items()}),
        p_switch=float(header["p_switch"]),
        weigh_activity=bool(header["weigh_activity"]),
        hearing=_hearing(header["hearing"]) if header["format"] > 1 else Hearing(),
    )
    channels = [str(name) for name in header["channels"]]
    return Model(
        design,
        arrays["block"].tobytes(),
        arrays["output_scale"],
        channels,
        [str(name) for name in header["layout"]],
        float(header["envelope_scale"]),
        str(header["envelope_kind"]),
        TrainingReport(**header["report"], **_estimates(dict(header.get("estimates", {})))),
        str(header.get("amplifier", "")),
        _responses(arrays, channels),
    )


def _estimates(stored: dict[str, Any]) -> dict[str, Any]:
    estimates: dict[str, Any] = {k: float(stored[k]) for k in _NUMBERS if k in stored}
    for key in set(_INTERVALS) & set(stored):
        low, high = map(float, stored[key])
        estimates[key] = low, high
    return estimates | {"confound": str(stored.get("confound", ""))}


def _responses(arrays: dict[str, np.ndarray], channels: list[str]) -> Responses | None:
    if _RESPONSES[0] not in arrays:
        return None
    lags, attended, ignored = (
        arrays[_RESPONSES[0]],
        arrays[_RESPONSES[1]],
        arrays.get(_RESPONSES[2]),
    )
    for curves in (attended, attended if ignored is None else ignored):
        if (
            curves.shape != (*lags.shape, len(channels))
            or not np.isfinite(curves + lags[:, None]).all()
        ):
            raise ValueError("its responses do not fit its channels")
    return Responses(lags, channels, attended, ignored)


def _hearing(stored: dict[str, Any]) -> Hearing:
    stage = stored["adaptation"]
    return Hearing(
        None if stage is None else Adaptation(**{k: float(v) for k, v in dict(stage).items()}),
        bool(stored["uncentred"]),
        bool(stored["allow_silence"]),
        float(stored["loudness_cost"]),
    )


def _check(model: Model) -> None:
    """The float design must have the sizes of the block, which the core validates."""
    design, block = model.design, describe_block(model.block)
    timing, limits, filters = design.timing, design.limits, design.filters
    shapes = [
        (filters.weights, (block.components, block.lags, block.channels)),
        (filters.envelope_taps, (block.components, block.taps)),
        (filters.mix, (block.components,)),
        (model.output_scale, (block.components,)),
        (design.sections, (block.sections, 6)),
        (limits.muscle_taps, (block.factor,)),
        *((array, (block.channels,)) for array in (limits.full_scale, limits.flat, limits.noisy)),
    ]
    sizes = (timing.factor, timing.window, timing.lags, timing.delay, design.talkers)
    scales = (
        design.microvolts_per_count,
        model.envelope_scale,
        design.emissions.sigma,
        design.p_switch,
    )
    numbers = [
        v for k, v in asdict(model.report).items() if k not in ("method", "preset", *_ESTIMATES)
    ]
    stage = design.hearing.adaptation
    shares = [design.hearing.loudness_cost, *(vars(stage).values() if stage else ())]
    if not (
        all(array.shape == shape and np.isfinite(array).all() for array, shape in shapes)
        and all(isinstance(size, int) for size in sizes)
        and sizes == (block.factor, block.window, block.lags, block.delay, block.talkers)
        and round(timing.fs * 1000) == block.rate_millihertz
        and len(model.channels) == block.channels
        and all(1e-150 < scale < 1e150 for scale in scales)
        and all(isinstance(number, int | float) for number in numbers)
        and (block_version(design), block_options(design)) == (block.version, block.options)
        and all(0 <= share < 0.5 for share in shares)
        and limits.flat.max() > 0
        and (design.sections[:, 3] == 1).all()
    ):
        raise InputError("the model's parts do not fit each other; copy or train it again")
