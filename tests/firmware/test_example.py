"""The timer_adc example on the emulator, whose ADC reads a sawtooth, under `ecgtm monitor`."""

import time
from contextlib import closing
from functools import partial
from itertools import islice

import numpy as np
import pytest
import wfdb

from ecgtm.codegen.library import export_library
from ecgtm.firmware.project import SOURCES, write_project
from ecgtm.host import emulator, tools
from ecgtm.host.link.device import Device
from ecgtm.model import load_model
from ecgtm.monitor.sources import sampling_device
from ecgtm.stream import Options
from support.c_library import needs
from support.emulator import ecgtm, isolate, press_reset
from support.emulator_relay import Relay

pytestmark = needs("arm-none-eabi-gcc", "qemu-system-arm")
MODEL = load_model("low-latency")
COUNTS_PER_MV, ADC_RANGE, SAWTOOTH_STEP = 248, 4096, 7


def build_example(folder, edit=lambda folder: None):
    write_project(folder, application=SOURCES / "examples" / "timer_adc")
    export_library(MODEL, folder / "lib" / "ecgtm")
    edit(folder)
    return tools.build(folder)


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    return build_example(tmp_path_factory.mktemp("timer_adc"))


@pytest.fixture
def board(image, tmp_path, monkeypatch):
    isolate(monkeypatch, tmp_path)
    with emulator.running(image) as running:
        yield running


def watch(port, options=None):
    reopen = partial(Device, MODEL, options, port=port)
    with reopen() as device:
        return closing(sampling_device(device, reopen).blocks())


def until(blocks, condition):
    taken = []
    for block in islice(blocks, 200):
        taken.append(block)
        if condition(block):
            return taken
    raise AssertionError("no block met the condition")


def is_cleaned(block):
    return np.isfinite(block.cleaned).any()


def monitor(port, *arguments):
    return ecgtm("monitor", "--no-browser", "--model", "low-latency", "--port", port, *arguments)


def test_it_cleans_what_its_adc_reads_as_the_reference_does_and_every_reading_is_recorded(board):
    result = monitor(board.port, "--seconds", 4, "--gate", "off", "--record", "bench.hea")
    assert result.exit_code == 0, result.output
    assert "Sampled at 360 Hz by the emulated" in result.stderr
    assert result.stdout.endswith("saved in bench.hea; mismatches with the reference: 0\n")
    readings = np.rint(COUNTS_PER_MV * wfdb.rdrecord("bench").p_signal[:, 0])
    assert len(readings) >= 4 * MODEL.fs
    assert set(np.diff(readings) % ADC_RANGE) == {SAWTOOTH_STEP}


def test_a_reset_and_an_overflow_each_leave_a_gap_of_their_length_and_no_mismatch(board):
    with watch(board.port, Options(mains_hz=60)) as blocks:
        seen = until(blocks, is_cleaned)
        press_reset(board)
        seen += until(blocks, lambda block: "reset in mid-run" in block.fault)
        seen += until(blocks, is_cleaned)
        before_stall, stalled_at = len(seen), time.monotonic()
        for _ in range(10):  # a busy computer may slow the emulated clock
            time.sleep(5)
            seen += islice(blocks, 2)
            if any("queue overflow" in block.fault for block in seen):
                break
        seen += until(blocks, is_cleaned)
        elapsed_s = time.monotonic() - stalled_at
    assert any("queue overflow" in block.fault for block in seen)
    lost_s = sum(np.isnan(block.raw).sum() for block in seen[before_stall:]) / MODEL.fs
    assert 5 <= lost_s < elapsed_s
    assert sum(block.mismatches for block in seen) == 0
    assert seen[-1].compared > 0


def test_a_pulled_cable_is_a_gap_until_it_is_plugged_in_again(board, tmp_path):
    port = tmp_path / "ttyACM0"
    with Relay(board) as cable:
        port.symlink_to(cable.port)
        watching = watch(str(port))
        blocks = watching.thing
        until(blocks, is_cleaned)
        port.unlink()
    with watching:
        unplugged = until(blocks, lambda block: "no such port" in block.fault)
        assert np.isnan(unplugged[-1].raw).all()
        with Relay(board) as cable:
            port.symlink_to(cable.port)
            assert sum(block.mismatches for block in until(blocks, is_cleaned)) == 0


@pytest.mark.slow
def test_the_same_firmware_passes_hil_and_can_be_watched_afterwards(board):
    result = ecgtm(
        "hil", "--model", "low-latency", "--port", board.port, "--seconds", 2, "--snr", 0
    )
    assert result.exit_code == 0, result.output
    with watch(board.port) as blocks:
        assert sum(block.mismatches for block in until(blocks, is_cleaned)) == 0


@pytest.mark.slow
def test_firmware_that_disturbs_the_stream_fails_the_comparison(tmp_path, monkeypatch):
    def add_a_stray_call(folder):
        main = folder / "firmware" / "app" / "main.c"
        call = "(void)ecgtm_live_process("
        stray = "if (taken % 100 == 0) ecgtm_process(&state, &(int16_t){0}, &(int16_t){0}, 1);\n"
        main.write_text(main.read_text().replace(call, stray + call))

    isolate(monkeypatch, tmp_path)
    with emulator.running(build_example(tmp_path, add_a_stray_call)) as board:
        result = monitor(board.port, "--seconds", 3)
    assert result.exit_code == 1
    assert int(result.stdout.split()[-1]) > 100
