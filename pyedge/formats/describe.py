"""The facts that `pyedge info` prints."""

from dataclasses import asdict
from typing import Any

import numpy as np

from pyedge.acquisition.electrodes import bad_stretches, mostly_bad
from pyedge.core.params import block_crc, describe_block, state_bytes
from pyedge.formats.loading import load_all
from pyedge.formats.model_file import is_model
from pyedge.model import Model
from pyedge.recording import Recording
from pyedge.safe_files import PathArg

CORE_CODE_BYTES = 10240  # an upper bound on Cortex-M, held by the benchmark's size check
CORE_STACK_BYTES = 512


def describe_file(path: PathArg, **options: Any) -> dict[str, Any]:
    if is_model(path):
        return describe_model(Model.load(path))
    trials = load_all([path], **options)
    return describe_recording(trials[0]) | ({"trials": len(trials)} if len(trials) > 1 else {})


def describe_recording(recording: Recording) -> dict[str, Any]:
    """Channels are numbered from 1. `railed` and `flat` list those that are so for half the time
    or more, and `bad_stretches` says when any channel is."""
    eeg, labels = recording.eeg, recording.attended
    stretches = bad_stretches(eeg, recording.fs)

    def mostly(fault: str) -> list[int]:
        return [column + 1 for column in mostly_bad(stretches, recording.duration, fault)]

    seconds = np.empty(0)
    if labels is not None:
        seconds = np.bincount(labels, minlength=recording.talkers + 1)[1:] / recording.fs
    return {
        "kind": "recording",
        "fs": recording.fs,
        "measured_fs": recording.measured_fs,
        "samples": len(eeg),
        "duration_s": recording.duration,
        "channels": recording.names,
        "railed": mostly("railed"),
        "flat": sorted(mostly("flat") + mostly("missing")),
        "bad_stretches": [
            {
                "channel": recording.names[s.column],
                "fault": s.fault,
                "start_s": s.start,
                "end_s": s.end,
            }
            for s in stretches
        ],
        "lost_samples": int(np.isnan(eeg).all(axis=1).sum()),
        "talkers": recording.talkers,
        "attended_s": seconds.tolist(),
        "events": [list(event) for event in recording.events],
        "envelope_kind": recording.envelope_kind,
        "amplifier": recording.amplifier,
        "listener": recording.listener,
        "condition": recording.condition,
        "groups": recording.groups,
    }


def describe_model(model: Model) -> dict[str, Any]:
    """Memory is for a 32-bit target, and leaves out the optional audio stages."""
    design, timing, state = model.design, model.design.timing, state_bytes(model.block)
    return {
        "kind": "model",
        "fs": model.fs,
        "channels": model.channels,
        "talkers": model.talkers,
        "frame_rate": timing.rate,
        "lags": timing.lags,
        "lags_s": [float(model.lags[0]), float(model.lags[-1])],
        "window_s": timing.window_seconds,
        "components": len(model.weights),
        **asdict(design.emissions),
        "p_switch": design.p_switch,
        "microvolts_per_count": design.microvolts_per_count,
        "envelope_scale": model.envelope_scale,
        "envelope_kind": model.envelope_kind,
        "amplifier": model.amplifier,
        **{f"training_{name}": value for name, value in asdict(model.report).items()},
        "crc": f"{block_crc(model.block):08x}",
        "block_version": describe_block(model.block).version,
        "parameter_bytes": len(model.block),
        "state_bytes": state,
        "flash_bytes": len(model.block) + CORE_CODE_BYTES,
        "ram_bytes": state + CORE_STACK_BYTES,
    }
