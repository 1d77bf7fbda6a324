"""The wearer is in charge: settings, the ceiling, the button, and a model's channels."""

import json
import struct
from dataclasses import replace

import numpy as np
import pytest

import pyedge
from pyedge.core.native import native
from pyedge.device.link.requests import Command, RefusalError, Status
from pyedge.device.virtual.board import virtual_board
from pyedge.device.virtual.simulated import AUDIO_RATE, FS
from pyedge.simulation.wearer import Wearer, WearerOptions
from tests.board.wearables import Bench, Played, as_if_from_the_device, clock_face, hiss
from tests.support import FIXTURES, cli, data, refused

DEFAULTS = {
    "floor": -12,
    "ramp": 0.5,
    "hold": 4,
    "ceiling": 0,
    "input": "talkers",
    "steering": "conversation",
    "guard": "on",
}


def restart(bench):
    bench.device.hold(main_loop=10)
    bench.device.run(3)
    assert bench.device.watchdog_restarts == 1


@pytest.mark.slow
def test_the_commands_show_change_and_keep_the_settings(tmp_path):
    board = ("--listener", "--flash", tmp_path / "flash.bin")

    def settings(*changes):
        return json.loads(cli("device", "set", "--port", port, "--json", *changes).stdout)

    with virtual_board(*board) as port:
        assert settings() == DEFAULTS
        assert settings("floor=-20", "ceiling=-6.5") == DEFAULTS | {"floor": -20, "ceiling": -6.5}
        assert "from -50 to 0" in refused("device", "set", "--port", port, "floor=-3", "ceiling=3")
        cli("device", "choose", "2", "--port", port)
        assert (
            json.loads(cli("device", "info", "--port", port, "--json").stdout)["sensors_choice"]
            == "2"
        )
    with virtual_board(*board, "--option", "input=ears") as port:  # which was never set
        assert settings() == DEFAULTS | {"floor": -20, "ceiling": -6.5, "input": "ears"}
    with virtual_board() as port:
        assert "no sensors" in refused("device", "set", "--port", port)


def test_bad_settings_change_nothing():
    bench = Bench(Played(hiss, clock_face))
    for changes in {"ramp": 0}, {"hold": "long"}, {"floor": "nan"}, {"input": "eyes"}, {"self": 1}:
        with pytest.raises(pyedge.InputError, match=next(iter(changes))):
            bench.host.set(**changes)
    for request in struct.pack("<BIBI", 0, 100, 3, 0), struct.pack("<BI", 200, 1):
        with pytest.raises(RefusalError) as refusal:
            bench.host.link.request(Command.SETTINGS, request)
        assert refusal.value.status == Status.SETTING
    assert bench.host.set() == DEFAULTS and (bench.device.flash == 0xFF).all()


@pytest.mark.parametrize(("version", "guard"), [(1, "on"), (2, "off")])
def test_stored_settings_of_every_version_open_and_can_be_changed(version, guard):
    bench, stored = Bench(Played(hiss, clock_face)), [-18, 0.25, 7, -9, "ears", "plain", guard]
    bench.device.flash[-4096:][:80] = np.fromfile(FIXTURES / f"settings_v{version}.bin", np.uint8)
    restart(bench)
    assert list(bench.host.set().values()) == stored
    bench.host.set(floor=-6)
    bench.device.hold(main_loop=10)
    bench.device.run(3)
    assert list(bench.host.set().values()) == [-6, *stored[1:]]


@pytest.mark.parametrize("ears", [False, True])
def test_no_input_gain_or_fault_passes_the_ceiling(ears):
    room = Wearer(WearerOptions(input="ears"), AUDIO_RATE, FS).sound(20 * AUDIO_RATE) * 8.0
    room[np.random.default_rng(0).integers(0, len(room), 100)] = -32768
    room[12 * AUDIO_RATE : 13 * AUDIO_RATE] = 32767
    room = room.clip(-32768, 32767)
    bench = Bench(Played(lambda numbers: room[numbers], clock_face), ears=ears)
    bench.host.set(ceiling=-20, floor=0)
    bench.device.run(0.2)
    bench.forget_the_sound()
    bench.host.choose(1)
    bench.device.run(5)
    bench.host.set(input="talkers" if ears else "ears")
    bench.device.run(2)
    assert bench.host.sensors().ears != ears
    restart(bench)
    bench.device.run(5)
    assert 3000 < np.abs(bench.heard).max() <= 32767 / 10


def test_the_floor_and_ramp_act_while_it_runs():
    bench = Bench(Played(hiss, clock_face))
    bench.host.set(floor=-20, ramp=4)
    bench.device.run(3)
    assert bench.host.sensors().gains == pytest.approx([0.55, 0.55], abs=0.002)
    bench.host.choose(2)
    bench.device.run(1)
    assert bench.host.sensors().gains == pytest.approx([0.3, 0.8], abs=0.01)
    bench.device.run(1)
    assert bench.host.sensors().gains == pytest.approx([0.1, 1], abs=0.002)


@pytest.mark.parametrize("hold", [0, 9])
def test_the_hold_is_how_long_the_gains_outlast_the_evidence(hold, model):
    bench = Bench(Wearer(WearerOptions(), AUDIO_RATE, FS))
    bench.host.set(hold=hold)
    bench.start(as_if_from_the_device(model)).run(4)
    bench.device.hold(eeg=100)
    began = bench.device.now
    while bench.host.sensors().steering:
        bench.device.run(0.1)
    assert hold <= bench.device.now - began <= hold + 1.2


def test_each_press_goes_on_to_the_next_choice_even_while_the_main_loop_hangs():
    bench, seen = Bench(Played(hiss, clock_face)), []
    bench.device.run(1)
    for _ in range(4):
        bench.device.hold(main_loop=1)
        for down, seconds in [(True, 0.005), (False, 0.005)] * 3 + [(True, 0.1), (False, 0.95)]:
            bench.device.press(down)
            bench.device.run(seconds)
        sensors = bench.host.sensors()
        seen.append((sensors.choice, *np.round(sensors.gains, 2)))
    assert seen == [("1", 1, 0.25), ("2", 0.25, 1), ("off", 0.63, 0.63), ("auto", 0.63, 0.63)]


def of_channels(calibration, **settings):
    return as_if_from_the_device(pyedge.train(calibration, **settings))


def powered_down(adc):
    return [c + 1 for c in range(16) if adc.register(c // 8, 5 + c % 8) & 0x80]


@pytest.mark.parametrize("settings", [{"select": 5}, {"channels": [7, 2, 3]}, {"channels": [12]}])
def test_a_model_of_fewer_channels_gets_its_own_and_the_rest_are_off(settings, calibration):
    model = of_channels(calibration, **settings)
    columns = [calibration.channels.index(name) for name in model.channels]
    bench = Bench(Played(hiss, lambda numbers: calibration.eeg[numbers])).start(model)
    bench.run(4)
    assert bench.rows()[:, :16].all() and not powered_down(bench.device.adc)  # a host records all
    expected = native.Decoder(model.block).push(bench.rows()[:, [*columns, 16, 17]].copy())
    assert bench.results.tobytes().startswith(expected) and len(expected) >= 120
    assert not bench.host.flash(model)

    restart(bench)
    bench.device.run(3)
    sensors, adc = bench.host.sensors(), bench.device.adc
    assert sensors.decoding and list(sensors.model_channels) == [c + 1 for c in columns]
    assert powered_down(adc) == [c + 1 for c in range(16) if c not in columns]
    assert adc.stands_by(1) == (max(columns) < 8) and adc.complaint() is None
    assert not sensors.leads_off and not bench.host.results()["flags"][-1]


def test_a_rollback_returns_to_the_earlier_models_channels(calibration):
    bench = Bench(Played(hiss, clock_face))
    for channels in [1, 2], [9, 16], [4, 5, 6]:
        bench.host.flash(of_channels(calibration, channels=channels))
        bench.device.run(1)
        assert list(bench.host.sensors().powered) == channels
    bench.host.roll_back()
    bench.device.run(1)
    assert bench.host.sensors().powered == bench.host.sensors().model_channels == (9, 16)


def test_a_cytons_model_is_refused_by_name_and_an_unknown_rigs_is_doubted(calibration, tmp_path):
    assert pyedge.load(data("openbci/gui_v5_cyton.txt")[0]).amplifier == "cyton"
    replace(calibration, amplifier="cyton", envelope_kind="device").save(tmp_path / "run.npz")
    pyedge.train(pyedge.load(tmp_path / "run.npz").crop(0, 100)).save(tmp_path / "cyton.aad")
    host, model = Bench(Played(hiss, clock_face)).host, pyedge.Model.load(tmp_path / "cyton.aad")
    with pytest.raises(pyedge.DeviceError, match=r"Cyton.*other polarity"):
        host.flash(model)
    with pytest.warns(pyedge.DataWarning, match="other polarity"):
        assert host.flash(replace(model, amplifier=""))


def test_the_pieeg_driver_is_warned_of():
    from pyedge.live.amplifier import Amplifier

    with pytest.warns(pyedge.DataWarning, match="PiEEG driver"):
        Amplifier(pyedge.live.Setup("pieeg"))
