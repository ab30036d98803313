import json
import threading
from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np
import psutil
import pytest
from scipy import signal

from ecgtm.codegen import cost as estimates
from ecgtm.errors import DeviceError
from ecgtm.host import emulator
from ecgtm.host.bench import baselines, budget, measure, measuring
from ecgtm.host.bench.image import Subject, build_image
from ecgtm.host.bench.session import Session
from ecgtm.host.link.requests import Link
from ecgtm.model import load_model
from ecgtm.reference import Reference
from ecgtm.stream import Options
from support.c_library import needs
from support.emulator import ecgtm, isolate
from support.random_models import hard_signal, heartbeats, random_model
from support.released import missing_keys

pytestmark = needs("arm-none-eabi-gcc", "qemu-system-arm")
BUDGET = Path(__file__).parents[3] / "budget.json"


@pytest.fixture(scope="module")
def cost(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        isolate(patch, tmp_path_factory.mktemp("bench"))
        return measure(load_model().with_parts(()))


@pytest.fixture
def measured(cost, monkeypatch):
    """The command takes the one real measurement, instead of making it again."""
    monkeypatch.setattr("ecgtm.cli.bench.measure", lambda *_, **__: cost)


def assert_estimates_are_at_most_a_tenth_over(cost):
    figures = cost.as_json()
    assert 1 <= estimates.flash_estimate(cost.model) / figures["flash_bytes"] < 1.1
    assert 1 <= estimates.ram_estimate(cost.model) / figures["ram_bytes"] < 1.1


def test_the_shipped_model_keeps_the_promised_limits(cost):
    figures = cost.as_json()
    assert figures["instructions_per_sample"] <= 600
    assert figures["speedup"] >= 1.5
    assert figures["code_bytes"] <= 17 * 1024
    assert figures["table_bytes"] <= 14 * 1024
    assert figures["ram_bytes"] <= 20 * 1024


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "instructions", "code_kb", "table_kb", "flash_kb", "ram_kb"),
    [("default", 850, 30, 20, 48, 26), ("tiny", 300, 15, 4, 16, 8)],
)
def test_each_whole_export_keeps_its_limits(
    name, instructions, code_kb, table_kb, flash_kb, ram_kb
):
    whole = measure(load_model(name))
    figures = whole.as_json()
    assert whole.per_sample <= instructions
    assert figures["code_bytes"] <= code_kb * 1024
    assert figures["table_bytes"] <= table_kb * 1024
    assert figures["flash_bytes"] <= flash_kb * 1024
    assert figures["ram_bytes"] <= ram_kb * 1024
    assert whole.worst_block <= 2 * whole.per_sample * whole.model.hop or name == "tiny"
    assert_estimates_are_at_most_a_tenth_over(whole)


def test_the_json_keeps_the_released_keys(cost):
    assert missing_keys("bench", cost.as_json()) == []


def test_nothing_has_grown_past_the_recorded_budget(cost):
    recorded = budget.read_budget(BUDGET)
    if recorded.compiler != cost.compiler:
        pytest.skip(f"the budget holds for {recorded.compiler}, not {cost.compiler}")
    assert not recorded.excesses(cost.as_json()), "if meant: ecgtm bench --write-budget budget.json"


def test_the_figures_agree_with_each_other(cost):
    stages = cost.per_sample_by_stage
    assert all(count > 0 for count in stages.values())
    assert stages["buffering"] < 0.05 * cost.per_sample  # the stages account for the rest
    assert cost.worst_block > cost.per_sample * cost.model.hop
    assert cost.filter_per_sample < cost.gate_shut_per_sample < cost.per_sample
    assert cost.per_sample < cost.single_calls_per_sample
    assert cost.all_clauses < cost.unpruned.by_word < cost.unpruned.by_literal
    assert 64 < cost.stack_bytes < 1024


def test_the_estimated_cycles_agree_with_the_count_and_with_each_other(cost):
    pytest.importorskip("unicorn")
    figures = cost.as_json()
    likely = figures["estimated_cycles_per_sample"]
    least, most = figures["estimated_cycles_per_sample_range"]
    assert cost.per_sample < least < likely < most < 2 * cost.per_sample
    stages = cost.estimate.per_sample_by_stage
    assert sum(stages.values()) == pytest.approx(likely, abs=0.1)
    assert all(0.9 < stages[name] / count < 3 for name, count in cost.per_sample_by_stage.items())
    assert figures["estimated_worst_block_cycles"] > cost.worst_block
    a_second = figures["estimated_cycles_per_second"]
    assert a_second == pytest.approx(360 * likely, rel=1e-3)
    assert figures["estimated_load_percent_at_64_mhz"] == pytest.approx(a_second / 64e4, rel=1e-2)


def test_without_unicorn_the_table_says_what_the_estimate_needs(cost):
    assert "pip install unicorn" in dict(replace(cost, estimate=None).rows())["Estimated cycles"]


def test_export_s_estimates_are_a_little_over_the_measurement(cost):
    assert_estimates_are_at_most_a_tenth_over(cost)


@pytest.mark.slow
def test_a_compact_model_is_smaller_equal_to_the_reference_and_within_its_estimate(cost):
    compact = msgspec.structs.replace(cost.model, compact=True)
    flash = measure(compact).as_json()["flash_bytes"]  # it refuses a wrong output
    assert flash < cost.as_json()["flash_bytes"] - 4000
    assert 1 <= estimates.flash_estimate(compact) / flash < 1.1


def test_cycles_are_never_called_instructions_nor_the_reverse(cost):
    on_a_board = replace(cost, emulated=False, estimate=None)
    said = [*cost.as_json(), *map(" ".join, cost.rows())]
    assert all("estimated" in line.lower() for line in said if "cycles" in line)
    assert "instructions" not in str((on_a_board.as_json(), on_a_board.rows()))
    assert "cycles_per_sample" in on_a_board.as_json()


def test_a_recorded_budget_passes_and_a_tighter_one_fails(cost, measured):
    result = ecgtm("bench", "--json", "--write-budget", "limits.json")
    assert json.loads(result.stdout) == cost.as_json()
    assert ecgtm("bench", "--budget", "limits.json").exit_code == 0

    limits = json.loads(Path("limits.json").read_text())
    limits["at_most"]["ram_bytes"] = cost.as_json()["ram_bytes"] - 1
    Path("limits.json").write_text(json.dumps(limits), encoding="utf-8-sig")
    result = ecgtm("bench", "--budget", "limits.json")
    assert result.exit_code == 1
    assert "ram_bytes is" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--port", "COM3"], "--board"),
        (["--fs", "99"], "whole number from 100 to 1000"),
        (["--channel", "II"], "FILE"),
        (["--budget", "missing.json"], "cannot be read"),
        (["--write-budget", "short.csv"], "not a budget"),
        (["short.csv", "--fs", "360"], "s or more"),
    ],
)
def test_bad_input_is_refused_before_anything_is_built(arguments, cause):
    np.savetxt("short.csv", heartbeats(5), header="ecg", comments="")
    before = Path("short.csv").read_bytes()
    result = ecgtm("bench", *arguments)
    assert result.exit_code == 2
    assert cause in result.stderr
    assert Path("short.csv").read_bytes() == before


@pytest.mark.slow
def test_counts_repeat_exactly_and_a_wrong_output_or_counter_is_refused(tmp_path, monkeypatch):
    model, samples = random_model(1), hard_signal(0, seconds=8)
    expected = Reference(model, Options(gate=False)).process(samples).samples
    image = build_image(model, tmp_path, None)
    with (
        emulator.running(image.elf, flags=measuring.COUNT_INSTRUCTIONS) as board,
        Link(board.port) as link,
    ):
        session = Session(link, model)
        session.load(samples)
        first, second = (
            session.run(Subject.TUNED, gate=False, warm_up_hops=0, expected=expected) for _ in "12"
        )
        assert first == second

        # As on a busy computer, the run outlasts the wait for any other reply.
        with monkeypatch.context() as patch:
            patch.setattr("ecgtm.host.link.requests.GIVE_UP_S", 0)
            qemu = psutil.Process(board.pid)
            qemu.suspend()
            threading.Timer(1.5, qemu.resume).start()
            assert (
                session.run(Subject.TUNED, gate=False, warm_up_hops=0, expected=expected) == first
            )

        with pytest.raises(DeviceError, match="differs from the reference"):
            session.run(Subject.TUNED, gate=False, warm_up_hops=0, expected=samples)
    with (
        emulator.running(image.elf, flags=("-icount", "shift=1")) as board,
        Link(board.port) as link,
        pytest.raises(DeviceError, match="counter is wrong"),
    ):
        Session(link, model)


def test_the_baseline_filter_is_a_high_pass_and_a_notch():
    samples = np.round(heartbeats(20) + 300 * np.sin(np.arange(7200) * 2 * np.pi * 50 / 360))
    high_passed = signal.lfilter(*signal.butter(2, 0.5, "highpass", fs=360), samples)
    expected = signal.lfilter(*signal.iirnotch(50, 30, fs=360), high_passed)
    assert np.abs(baselines.filtered(samples.astype(np.int16), 360) - expected).max() < 4


@pytest.mark.parametrize("machines", [None, "many", [{"clauses": 0}]])
def test_provenance_that_describes_no_machines_leaves_that_baseline_out(machines):
    model = msgspec.structs.replace(random_model(0), provenance={"machines": machines})
    assert baselines.unpruned_machines(model) == []
