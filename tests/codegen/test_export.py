"""`ecgtm export`, and the script of the same name."""

import json
import re
import sys
from pathlib import Path

import pytest

from ecgtm.codegen import cost
from ecgtm.codegen.library import library_sources
from ecgtm.firmware.project import write_project
from ecgtm.model import load_model, save_model
from support.c_library import exported, needs, run
from support.emulator import ecgtm
from support.random_models import PATHS, random_model
from support.random_parts import with_random_parts

SCRIPT = Path(__file__).parents[2] / "codegen" / "export.py"
TMU_PICKLE = Path(__file__).parent / "foreign" / "numpy1" / "regressor.pkl.gz"


def sources_in(folder):
    return {path.name: path.read_text() for path in folder.glob("src/*")}


def test_the_script_writes_where_the_project_builds_from(tmp_path):
    write_project(tmp_path)
    save_model(random_model(2), tmp_path / "model.pkl")
    said = run(sys.executable, SCRIPT, "model.pkl", cwd=tmp_path).stdout.decode()
    assert sources_in(tmp_path / "lib" / "ecgtm") == library_sources(random_model(2))
    assert random_model(2).hash in said
    assert "Flash" in said
    assert "RAM" in said


def test_json_says_what_the_shipped_model_will_cost(tmp_path):
    figures = json.loads(ecgtm("export", "-o", tmp_path, "--prefix", "lead", "--json").stdout)
    assert figures["flash_bytes"] == cost.flash_estimate(load_model())
    assert figures["delay_samples"] == load_model().delay_samples
    assert (tmp_path / "src" / "lead.h").exists()


def test_a_tmu_pickle_takes_the_place_of_an_earlier_export(tmp_path):
    assert ecgtm("export", "-o", tmp_path).exit_code == 0
    assert ecgtm("export", TMU_PICKLE, "-o", tmp_path).exit_code == 0
    assert "ECGTM_FEATURES" in sources_in(tmp_path)["ecgtm.h"]
    assert "ecgtm_mixer.c" not in sources_in(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.pkl"], "no such file"),
        (["--int8"], "tmu pickles"),
        (["--prefix", "../x"], "prefix"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(arguments, cause, tmp_path):
    result = ecgtm("export", *arguments, "-o", tmp_path / "library")
    assert result.exit_code == 2
    assert cause in result.stderr
    assert result.stderr.count("\n") == 1
    assert not list(tmp_path.iterdir())


@needs("arm-none-eabi-gcc")
@pytest.mark.parametrize(
    ("seed", "parts"),
    [(1, ()), (len(PATHS) - 2, ()), (0, ("beats",)), (0, ("quality",)), (0, ("trigger",))],
)
def test_the_tables_size_is_exact_and_the_estimates_are_a_little_over(seed, parts, tmp_path):
    """The shipped model's are held against the bench in tests/host."""
    model = with_random_parts(seed).with_parts(parts)
    (tmp_path / "state.c").write_text('#include "src/ecgtm.h"\necgtm_state state;\n')
    on_request = ("ecgtm_trace.c", "ecgtm_probe.c", "ecgtm_front_end.c")
    sources = [path for path in exported(model, tmp_path) if path.name not in on_request]
    flags = ["-mcpu=cortex-m4", "-mthumb", "-O2", "-r", "-nostdlib"]
    run("arm-none-eabi-gcc", *flags, *sources, tmp_path / "state.c", "-o", tmp_path / "all")
    flash, _, ram = map(int, run("arm-none-eabi-size", tmp_path / "all").stdout.split()[6:9])
    symbols = run("arm-none-eabi-nm", "-S", tmp_path / "all").stdout.decode()
    tables = re.findall(r" (\w+) R ecgtm_", symbols)
    assert sum(int(size, 16) for size in tables) == cost.table_bytes(model)
    assert flash < cost.flash_estimate(model) < 1.1 * flash
    assert ram < cost.ram_estimate(model) < 1.1 * ram
