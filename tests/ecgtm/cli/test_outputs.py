"""No command's output takes the place of an input, or of a file of another kind."""

from pathlib import Path

import pytest
from click.testing import CliRunner

from ecgtm.cli import main
from ecgtm.model import load_model, save_model
from support.recordings import heartbeats, write_wfdb


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_wfdb(Path(), "record", 200 * heartbeats(5, 250))
    save_model(load_model(), "mine.pkl")
    Path("link.pkl").symlink_to("mine.pkl")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("train --clean record.hea -o record.dat", "is no .pkl file"),
        ("train --noise record.hea -o record.hea", "would overwrite an input"),
        ("train --fine-tune mine.pkl -o mine.pkl", "would overwrite an input"),
        ("train --fine-tune link.pkl -o mine.pkl", "would overwrite an input"),
        ("demo -o record.dat", "is no .png file"),
        ("hil --report record.dat record.hea", "is no .html file"),
        ("hil --junit mine.pkl --model mine.pkl", "is no .xml file"),
        ("bench --write-budget mine.pkl", "not a budget"),
    ],
)
def test_a_slip_is_one_line_and_changes_no_file(arguments, cause):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = CliRunner().invoke(main, arguments.split())
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert cause in result.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(("name", "content"), [("OLD.HTML", "<title>a - ecgtm report</title>"), ("tmp.x7Kq", "")])
def test_an_earlier_output_or_an_empty_file_may_go(name, content):
    Path(name).write_text(content)
    result = CliRunner().invoke(main, ["report", "record.hea", "-o", name])
    assert result.exit_code == 0, result.output
    assert "<html" in Path(name).read_text(encoding="utf-8")
