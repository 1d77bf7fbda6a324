"""What a wearable says of its sensors, and whether a model suits them."""

import struct
from dataclasses import asdict, dataclass

from pyedge.arguments.channels import numbered_channels
from pyedge.core.separator import Heard
from pyedge.device.link.requests import Command, Link, RefusalError, Status
from pyedge.errors import DeviceError, InputError, warn
from pyedge.model import RATE_TOLERANCE, Model

AMPLIFIER, ENVELOPE_KIND = "wearable", "device"
ENVELOPE_CODES = {"device": 1, "gammatone": 2}  # as a commit declares them; 0 is unknown
_LAYOUT = struct.Struct("<19I")
_ADDED = struct.Struct("<3I16s")  # which the first wearables' firmware does not send
CHOICES = {"auto": 0, "1": 1, "2": 2, "off": 0xFF}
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
    speaking : tuple of int
        The talkers, from 1, who are speaking.
    rows_bridged : int
        How many lost rows it has made up from those before them, which is no gap.
    choice : str
        The wearer's: "auto" leaves it to the EEG, "1" or "2" holds that talker, and "off" holds
        the gains equal.
    powering_up : bool
        Whether it is still waiting for the converter's supply, as it does after power-on.
    powered : tuple of int
        The channels, from 1, that are switched on.
    model_channels : tuple of int
        The channels, from 1, that the active model takes, in its order.
    keeps_settings : bool
        Whether its settings survive power-off. Only then can a model take fewer channels.
    inverted : bool
        Whether the microphones at the ears have opposite polarities, which it allows for.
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
    speaking: tuple[int, ...] = ()
    rows_bridged: int = 0
    choice: str = "auto"
    powering_up: bool = False
    powered: tuple[int, ...] = ()
    model_channels: tuple[int, ...] = ()
    keeps_settings: bool = False
    inverted: bool = False

    def __repr__(self) -> str:
        state = "decoding" if self.decoding else "running" if self.running else "stopped"
        return (
            f"<Sensors: {self.channels} channels at {self.fs:g} Hz, "
            f"{f'fault {self.fault}' if self.fault else state}, "
            f"{self.rows_lost} of {self.rows} rows lost>"
        )

    @property
    def reference_off(self) -> bool:
        """Whether every electrode in use reads as off, as they do when the reference is."""
        return len(self.leads_off) == len(self.powered) > 0


def read_sensors(link: Link) -> Sensors | None:
    """None if the board is no wearable."""
    try:
        reply = link.request(Command.SENSORS, least=_LAYOUT.size)
    except RefusalError as refusal:
        if refusal.status == Status.COMMAND:
            return None
        raise
    fields = _LAYOUT.unpack_from(reply)
    channels, talkers, fs, femtovolts, audio_rate, delay, state, session = fields[:8]
    rows, lost, origin, millihertz, fault, restarts, leads_off, limited, cue, *gains = fields[8:]
    bridged, choice, powered, taken = 0, 0, 2**channels - 1, b""
    if len(reply) >= _LAYOUT.size + _ADDED.size:
        bridged, choice, powered, taken = _ADDED.unpack_from(reply, _LAYOUT.size)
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
        speaking=channels_in(state >> 8 & (Heard.TALKER_1 | Heard.TALKER_2)),
        rows_bridged=bridged,
        choice={code: name for name, code in CHOICES.items()}.get(choice, str(choice)),
        powering_up=bool(state & 32),
        powered=channels_in(powered),
        model_channels=tuple(filter(None, taken)),
        keeps_settings=bool(state & 64),
        inverted=bool(state >> 8 & Heard.INVERTED),
    )


def describe_sensors(link: Link) -> dict[str, object]:
    """The facts that `pyedge device info` shows of a wearable; none for any other board."""
    if (sensors := read_sensors(link)) is None:
        return {}
    facts = asdict(sensors) | {"fault": explain_fault(sensors.fault) if sensors.fault else None}
    facts["reference_off"] = sensors.reference_off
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


def channels_for(model: Model, sensors: Sensors, port: str) -> tuple[int, ...]:
    """The wearable's channel, from 1, for each of the model's. Refuses a model that would misread
    the wearable's rows."""
    if (cause := _misfit(model, sensors)) is not None:
        raise DeviceError(
            f"{port}: the model does not suit this wearable: {cause}. Nothing was erased. "
            "Train on a recording from `pyedge record --amplifier wearable`"
        )
    if model.amplifier != AMPLIFIER:
        warn(
            "the model is not known to come from a wearable's own recording; if its rig had the "
            "other polarity, it will steer to the wrong talker"
        )
    return tuple(column + 1 for column in _columns(model, sensors))


def _columns(model: Model, sensors: Sensors) -> list[int]:
    """Empty if they cannot be told, as when the model's recording had other channels."""
    if len(model.layout) != sensors.channels != len(model.channels):
        return []
    try:
        return model.columns_in(numbered_channels(sensors.channels), sensors.channels)
    except InputError:
        return []


def _misfit(model: Model, sensors: Sensors) -> str | None:
    step, count = model.design.microvolts_per_count, len(model.channels)
    if "cyton" in model.amplifier:
        return (
            "it was trained on a Cyton, whose electrodes are on the converter's other input, so "
            "its EEG has the other polarity and it would steer to the wrong talker"
        )
    if abs(model.fs / sensors.fs - 1) > RATE_TOLERANCE:
        return f"its rate is {model.fs:g} Hz, and the wearable's is {sensors.fs:g} Hz"
    if count != sensors.channels and not (count < sensors.channels and _columns(model, sensors)):
        return f"it takes {count} channels, and the wearable has {sensors.channels}"
    if count < sensors.channels and not sensors.keeps_settings:
        return f"it takes {count} channels, and this firmware can only give all {sensors.channels}"
    if count == sensors.channels and (
        model.channels != model.layout or _columns(model, sensors) != list(range(count))
    ):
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
