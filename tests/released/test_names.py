"""All that a release documented still works.

The tests of `hil`, `bench` and `evaluate` hold their JSON to the same record.
"""

import pytest

from ecgtm.codegen.rates import at_rate
from ecgtm.model import load_model
from support import released
from support.c_library import STRICT, exported, needs, one_unit, run


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("ECGTM_DATA", raising=False)


@pytest.mark.parametrize("kind", ["python", "command", "setting"])
def test_each_name_still_takes_what_it_took(kind):
    assert released.missing(kind, getattr(released, f"{kind}_lines")()) == []


def test_each_key_column_and_file_is_still_written():
    lines = list(released.output_lines())
    commands = (f"json {name}" for name in ("info", "beats", "explain", "export"))
    for kind in (*commands, "column", "file", "environment"):
        assert released.missing(kind, lines) == []


@pytest.mark.parametrize("engine", ["reference", "native"])
def test_each_shipped_model_still_gives_its_integers(engine):
    assert released.missing("integers", released.integer_lines(engine)) == []


def test_a_lost_name_is_noticed():
    lines = [line for line in released.command_lines() if line != "command train --seed X"]
    assert released.missing("command", lines) == ["command train --seed X"]


@needs("gcc")
@pytest.mark.parametrize(
    ("program", "fs"), [("program.c", 360), ("program_f65c4e9.c", 360), ("program_f65c4e9.c", 250)]
)
def test_a_c_program_still_builds_and_runs(program, fs, tmp_path):
    exported(at_rate(load_model(), fs), tmp_path)
    sources = [one_unit(tmp_path), released.RELEASES / program]
    run("gcc", "-std=c99", *STRICT, f"-I{tmp_path}/src", *sources, "-o", tmp_path / "program")
    run(tmp_path / "program")
