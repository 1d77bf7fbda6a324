"""The wearable with a microphone at each ear, on the host port."""

import numpy as np
import pytest

import pyedge
from bench.targets import TARGETS, build
from pyedge.core.separator import HOP, Separator
from pyedge.device.link.wearable import Loss
from pyedge.device.virtual.board import virtual_board
from pyedge.device.virtual.simulated import AUDIO_RATE, FS
from pyedge.device.virtual.wearable import attended_advantage, worn
from pyedge.simulation.wearer import Wearer, WearerOptions
from pyedge.track import Flags
from tests.board.wearables import Bench, Played, as_if_from_the_device, clock_face
from tests.support import need_tools, run


@pytest.fixture(scope="module")
def ears():
    return Wearer(WearerOptions(input="ears"), AUDIO_RATE, FS).sound(30 * AUDIO_RATE)


def test_without_a_model_the_ears_pass_bit_for_bit_within_10_ms(ears):
    bench = Bench(Played(lambda numbers: ears[numbers], clock_face), ears=True)
    bench.device.run(8)
    sensors = bench.host.sensors()
    delay = round(sensors.audio_delay * AUDIO_RATE)
    assert sensors.ears and sensors.apart and sensors.audio_delay <= 0.010
    assert np.array_equal(bench.heard[delay:], ears[: len(bench.heard) - delay])


def test_the_rows_hold_the_separated_envelopes_on_time(ears):
    bench = Bench(Played(lambda numbers: ears[numbers], clock_face), ears=True).start()
    bench.run(8)
    talkers, errors = Separator().push(ears).talkers, []
    for delay in HOP - 16, HOP, HOP + 16:
        given = Bench(Played(talkers[delay:].__getitem__, clock_face)).start()
        given.run(8)
        ours, wanted = (each.rows()[3 * FS : 8 * FS, 16:] for each in (bench, given))
        errors.append(np.abs(ours - wanted).mean() / wanted.mean())
    assert errors[1] == min(errors) < 0.07


def test_nobody_is_a_marked_gap_and_one_direction_is_one_talker_and_is_not_steered(ears, model):
    ears, model = ears.copy(), as_if_from_the_device(model)
    ears[: 3 * AUDIO_RATE] = 0
    ears[8 * AUDIO_RATE :, 1] = np.roll(ears[:, 0], 6)[8 * AUDIO_RATE :]
    bench = Bench(Played(lambda numbers: ears[numbers], clock_face), ears=True, erase_masks=False)
    bench.start(model).run(24)
    sensors, flags = bench.host.sensors(), bench.results["flags"]
    assert not sensors.apart and sensors.rows_lost == 0
    losses, envelopes = bench.rows("losses"), bench.rows()[-4 * FS :, 16:]
    assert (losses[:FS] == Loss.NOT_APART).all() and not losses[8 * FS :].any()
    assert flags[0] & Flags.GAP and not (flags[8:] & Flags.GAP).any()
    assert sorted(envelopes.mean(axis=0) > envelopes.mean() / 10) == [False, True]
    bench.assert_the_hosts_bits(model)
    delay = round(sensors.audio_delay * AUDIO_RATE)
    assert np.array_equal(bench.heard[-48000:], ears[: len(bench.heard) - delay][-48000:])


@pytest.mark.filterwarnings("error::pyedge.DataWarning")
@pytest.mark.slow
def test_a_calibration_in_the_room_steers_the_stereo_sound(tmp_path):
    flash, sound = tmp_path / "flash.bin", tmp_path / "heard.wav"
    room = ("--listener", "--speed", "500", "--option", "strength=5", "--option", "input=ears")
    with virtual_board(*room, "--flash", flash) as port:
        recording = pyedge.record(
            tmp_path / "run.npz", "wearable", 180, cue_every=30, serial_port=port, on_cue=print
        )
        with pyedge.Board(port) as board:
            board.flash(pyedge.train(recording, "auditory"))
    options = WearerOptions(strength=5, seed=3, switch_every=30, input="ears")
    with worn(options, flash, sound) as wearable:
        wearable.run(60)
    advantage = attended_advantage(options, sound)
    assert np.median(advantage[15:30]) > 4 and np.median(advantage[45:]) > 4


@pytest.mark.slow
@pytest.mark.parametrize(("entry", "is_linked"), [("audio", False), ("stereo", True)])
def test_only_a_stereo_port_links_the_stage(entry, is_linked, tmp_path):
    need_tools(*TARGETS["m3"].tools)
    build("m3", tmp_path, only="board_wearable")
    roots = f"-Wl,--gc-sections,-e,pyedge_wearable_init,-u,pyedge_wearable_{entry}"
    libraries = ["libboard_wearable.a", "libboard_app.a", "core/libpyedge_core.a"]
    run("arm-none-eabi-gcc", "-mcpu=cortex-m3", "-nostartfiles", roots, *libraries, cwd=tmp_path)
    symbols = run("arm-none-eabi-nm", tmp_path / "a.out")
    assert "pyedge_push" in symbols and ("pyedge_transform" in symbols) == is_linked
