"""What a wearable says of its sensors, and whether a model suits them."""

import struct
from dataclasses import asdict, dataclass

from pyedge.core.separator import Heard
from pyedge.device.link import Command, Link, RefusalError, Status
from pyedge.errors import DeviceError, InputError
from pyedge.inputs.channels import numbered_channels
from pyedge.model import RATE_TOLERANCE, Model

ENVELOPE_KIND = "device"
ENVELOPE_CODES = {"device": 1, "gammatone": 2}  # as a commit declares them; 0 is unknown
_LAYOUT = struct.Struct("<19I")
_FAULTS = {
    1: "its firmware asks the ADS1299 for a rate or gain that it does not have",
    2: "the first ADS1299 does not answer; check its power, its CS and the SPI wires",
    3: "the second ADS1299 does not answer; check its power, its CS and its CLK and CLKSEL pins",
    4: "an ADS1299 does not keep its settings; check its power and the SPI wires",
}


@dataclass(frozen=True, repr=False)
class Sensors:
    """A wearable's sensors and their state. A row is one sample of every channel and envelope.

    Attributes
    ----------
    channels : int
        The number of EEG channels.
    talkers : int
        The number of audio inputs.
    fs : float
        The EEG's nominal sample rate in Hz.
    measured_fs : float
        Its rate in Hz by the wearable's own clock.
    microvolts_per_count : float
        The size of one step of the EEG converter.
    audio_rate : int
        The audio's sample rate in Hz.
    audio_delay : float
        The seconds from the talkers' input to the wearer's ear.
    running : bool
        Whether the EEG is being sampled.
    decoding : bool
        Whether it is being decoded.
    steering : bool
        Whether the results move the gains.
    lent : bool
        Whether a host is using the decoder, for rows that it pushes.
    session : int
        The number that the host gave when it started the sensors, or 0 after power-on.
    rows : int
        How many rows have been made since that start.
    rows_lost : int
        How many of them are marked as lost.
    origin : int
        The row with which the decoder began.
    fault : int
        The code of the reason why the converter would not start, or 0.
    restarts : int
        How often the converter was started again because it had failed.
    leads_off : tuple of int
        The channels, numbered from 1, whose electrodes are off.
    limited_samples : int
        How many samples of sound the limiter has turned down.
    cue : int
        The talker to whom the wearer is asked to attend, or 0.
    gains : tuple of float
        Each talker's gain, from 0 to 1.
    ears : bool
        Whether the input is a microphone at each ear, from which the talkers are separated.
    apart : bool
        Whether two talkers are told apart. They always are with a microphone each.
    """

    channels: int
    talkers: int
    fs: float
    measured_fs: float
    microvolts_per_count: float
    audio_rate: int
    audio_delay: float
    running: bool
    decoding: bool
    steering: bool
    lent: bool
    session: int
    rows: int
    rows_lost: int
    origin: int
    fault: int
    restarts: int
    leads_off: tuple[int, ...]
    limited_samples: int
    cue: int
    gains: tuple[float, ...]
    ears: bool = False
    apart: bool = True

    def __repr__(self) -> str:
        state = "decoding" if self.decoding else "running" if self.running else "stopped"
        return (
            f"<Sensors: {self.channels} channels at {self.fs:g} Hz, "
            f"{f'fault {self.fault}' if self.fault else state}, "
            f"{self.rows_lost} of {self.rows} rows lost>"
        )


def read_sensors(link: Link) -> Sensors | None:
    """None if the board is no wearable."""
    try:
        reply = link.request(Command.SENSORS)
    except RefusalError as refusal:
        if refusal.status == Status.COMMAND:
            return None
        raise
    if len(reply) < _LAYOUT.size:
        raise DeviceError(f"{link.name}: its reply is too short; update its firmware")
    fields = _LAYOUT.unpack_from(reply)
    channels, talkers, fs, femtovolts, audio_rate, delay, state, session = fields[:8]
    rows, lost, origin, millihertz, fault, restarts, leads_off, limited, cue, *gains = fields[8:]
    return Sensors(
        channels=channels,
        talkers=talkers,
        fs=float(fs),
        measured_fs=millihertz / 1000,
        microvolts_per_count=femtovolts / 1e9,
        audio_rate=audio_rate,
        audio_delay=delay / audio_rate,
        running=bool(state & 1),
        decoding=bool(state & 2),
        steering=bool(state & 4),
        lent=bool(state & 8),
        session=session,
        rows=rows,
        rows_lost=lost,
        origin=origin,
        fault=fault,
        restarts=restarts,
        leads_off=channels_in(leads_off),
        limited_samples=limited,
        cue=cue,
        gains=tuple(gain / 2**15 for gain in gains),
        ears=bool(state & 16),
        apart=not state & 16 or bool(state >> 8 & Heard.APART),
    )


def describe_sensors(link: Link) -> dict[str, object]:
    """The facts that `pyedge device info` shows of a wearable; none for any other board."""
    if (sensors := read_sensors(link)) is None:
        return {}
    facts = asdict(sensors) | {"fault": explain_fault(sensors.fault) if sensors.fault else None}
    return {f"sensors_{name}": value for name, value in facts.items()}


def channels_in(mask: int) -> tuple[int, ...]:
    return tuple(bit + 1 for bit in range(32) if mask >> bit & 1)


def explain_fault(fault: int) -> str:
    return _FAULTS.get(fault, f"its EEG converter does not start (fault {fault})")


def explain_silence(sensors: Sensors) -> str:
    """Why no good sample comes."""
    if sensors.fault:
        return explain_fault(sensors.fault)
    return "the converter gives no good samples; check its DRDY and DOUT wires"


def require_suited(model: Model, sensors: Sensors, port: str) -> None:
    """Refuse a model that would misread the wearable's rows."""
    if (cause := _misfit(model, sensors)) is not None:
        raise DeviceError(
            f"{port}: the model does not suit this wearable: {cause}. Nothing was erased. "
            "Train on all the channels of a recording from `pyedge record --board wearable`"
        )


def _misfit(model: Model, sensors: Sensors) -> str | None:
    step = model.design.microvolts_per_count
    if abs(model.fs / sensors.fs - 1) > RATE_TOLERANCE:
        return f"its rate is {model.fs:g} Hz, and the wearable's is {sensors.fs:g} Hz"
    if len(model.channels) != sensors.channels:
        return f"it takes {len(model.channels)} channels, and the wearable has {sensors.channels}"
    if not _is_in_order(model):
        return f"its channels ({', '.join(model.channels)}) are not the wearable's in order"
    if model.talkers != sensors.talkers:
        return f"it has {model.talkers} talkers, and the wearable hears {sensors.talkers}"
    if model.envelope_kind != ENVELOPE_KIND:
        return (
            f"it was trained on {model.envelope_kind or 'unknown'} envelopes, and the wearable "
            f"makes {ENVELOPE_KIND} envelopes"
        )
    if abs(step / sensors.microvolts_per_count - 1) > 0.01:
        return (
            f"its count is {step:.4g} µV, and the wearable's is {sensors.microvolts_per_count:.4g}"
        )
    return None


def _is_in_order(model: Model) -> bool:
    count = len(model.channels)
    try:
        columns = model.columns_in(numbered_channels(count), count)
    except InputError:
        return False
    return model.channels == model.layout and columns == list(range(count))
