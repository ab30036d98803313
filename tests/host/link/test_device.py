"""The firmware on each emulated core against the reference, down to every trace word."""

import numpy as np
import pytest

from ecgtm.errors import DeviceError
from ecgtm.firmware import protocol
from ecgtm.host import emulator, tools
from ecgtm.host.hil import signals
from ecgtm.host.link.device import Device
from ecgtm.layout import status_column
from ecgtm.model import load_model, save_model
from ecgtm.reference import Reference
from ecgtm.stream import GATE_OPEN, Options
from support.emulator import MACHINES, ecgtm, project_with, shipped_image
from support.random_models import hard_signal, heartbeats
from support.random_parts import with_plain_parts


def noisy_ecg(model, seconds):
    (mixture,) = signals.mixtures(model.fs, snrs_db=[0], seconds=seconds).signals
    return mixture.samples


def assert_equal(got, wanted):
    for part in ("samples", "status", "trace"):
        np.testing.assert_array_equal(getattr(got, part), getattr(wanted, part), part, strict=True)


@pytest.mark.parametrize(
    ("environment", "core", "path"),
    [
        ("emulator", "cortex-m4", "tuned"),
        ("emulator_portable", "cortex-m4", "portable"),
        ("emulator_m0", "cortex-m0", "portable"),
        ("emulator_m33", "cortex-m33", "tuned"),
        ("emulator_rv32", "rv32imac", "portable"),
    ],
)
def test_each_build_equals_the_reference(tmp_path_factory, environment, core, path):
    model, image = load_model(), shipped_image(tmp_path_factory, environment)
    samples = np.concatenate([noisy_ecg(model, 10), hard_signal(0, model.fs, seconds=16)])
    with (
        emulator.running(image, MACHINES[environment]) as board,
        Device(model, port=board.port, trace=True) as device,
    ):
        answer = device.process(samples)
    assert_equal(answer, Reference(model, trace=True).process(samples))

    greeting = device.link.greeting
    assert (greeting["core"], greeting["path"]) == (core, path)
    assert (greeting["emulated"], greeting["self_test"]) == ("1", "passed")
    assert answer.status[:, status_column(model, "gate")].max() == GATE_OPEN


@pytest.mark.parametrize("options", [Options(gate=False), Options(mains_hz=60)])
def test_options_and_block_sizes_reach_the_device(board, options):
    model = load_model()
    samples = heartbeats(8, model.fs).astype(np.int16)
    reference = Reference(model, options)
    with Device(model, options, port=board.port) as device:
        for block in np.split(samples, [0, 1, 2, 17, 17, 145, 500, 1777]):
            assert_equal(device.process(block), reference.process(block))
    default, chosen = (Reference(model, o).process(samples) for o in (Options(), options))
    assert not np.array_equal(default.status, chosen.status)


def test_another_model_is_named_as_such(board):
    result = ecgtm("hil", "--port", board.port, "--model", "low-latency", "--seconds", 1)
    assert result.exit_code == 3
    held, wanted = load_model().hash, load_model("low-latency").hash
    assert f"holds another model, {held}, not {wanted}" in result.stderr


def test_another_protocol_version_is_named_as_such(board, monkeypatch):
    monkeypatch.setattr("ecgtm.host.link.requests.VERSION", protocol.VERSION + 1)
    with pytest.raises(DeviceError, match=f"firmware speaks protocol {protocol.VERSION} and"):
        Device(load_model(), port=board.port)


def test_an_export_without_beats_and_quality_is_compared_as_such(tmp_path):
    whole = with_plain_parts(load_model())
    save_model(whole, tmp_path / "whole.pkl")
    alone = whole.with_parts(())
    with emulator.running(tools.build(project_with(alone, tmp_path))) as board:
        result = ecgtm("hil", "--model", "whole.pkl", "--port", board.port, "--seconds", 1)
        with pytest.raises(DeviceError, match="this model without beats, quality, trigger and"):
            Device(whole, port=board.port)
    assert result.exit_code == 0, result.output
    assert f"{alone.hash} (denoiser)" in result.stdout
