"""No command's output takes the place of an input, or of a file of another kind."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from ecgtm.cli import main
from ecgtm.errors import DeviceError
from ecgtm.model import load_model, save_model
from support.recordings import heartbeats, noisy_beats, write_csv, write_wfdb


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_wfdb(Path(), "record", 200 * heartbeats(5, 250))
    save_model(load_model(), "mine.pkl")
    write_csv(Path("strap.txt"), noisy_beats(5, 250))
    for name in ("strap.csv", "record.html", "mine.xml", "mine.json"):
        Path(name).write_text("time_s,ecg_mV\n0,1\n")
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
        ("denoise strap.txt -o .", "strap.csv: this would overwrite a file that lies among"),
        ("report record.hea", "not an earlier output"),
        ("hil record.hea --report record.html", "not an earlier output"),
        ("hil record.hea --junit mine.xml", "not an earlier output"),
        ("train --clean record.hea -o mine.json", "not an earlier output"),
        ("bench --write-budget mine.pkl", "not a budget"),
    ],
)
def test_a_slip_is_one_line_and_changes_no_file(arguments, cause):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = CliRunner().invoke(main, arguments.split())
    assert (result.exit_code, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert cause in result.stderr
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("name", "content"), [("OLD.HTML", "<title>a - ecgtm report</title>"), ("tmp.x7Kq", "")]
)
def test_an_earlier_output_or_an_empty_file_may_go(name, content):
    Path(name).write_text(content)
    result = CliRunner().invoke(main, ["report", "record.hea", "-o", name])
    assert result.exit_code == 0, result.output
    assert "<html" in Path(name).read_text(encoding="utf-8")


def run(arguments):
    return CliRunner().invoke(main, arguments.split())


def test_a_rerun_replaces_its_own_outputs_until_the_user_changes_them():
    Path("strap.csv").unlink()
    assert run("denoise strap.txt -o .").exit_code == 0
    first = Path("strap.csv").read_bytes()
    assert run("denoise strap.txt -o . --mains 60").exit_code == 0
    assert Path("strap.csv").read_bytes() != first
    assert [run(again).exit_code for again in 2 * ["beats strap.txt -o ."]] == [0, 0]
    Path("strap.csv").write_bytes(first + b"edited")
    assert run("denoise strap.txt -o .").exit_code == 2
    assert run("denoise strap.txt -o elsewhere").exit_code == 0
    assert [path.name for path in Path("elsewhere").iterdir()] == ["strap.csv"]


@pytest.mark.parametrize("fault", [DeviceError("<unplugged>"), KeyboardInterrupt()])
def test_a_failed_comparison_replaces_an_earlier_pass(monkeypatch, fault):
    def fail(*_, **__):
        raise fault

    monkeypatch.setattr("ecgtm.cli.hil.Device", fail)
    Path("pass.html").write_text("<title>Verification record, model 0: PASS</title>")
    for _ in range(2):
        result = run("hil record.hea --report pass.html --junit pass.xml")
        assert result.exit_code == (130 if isinstance(fault, KeyboardInterrupt) else 3)
    page = Path("pass.html").read_text()
    assert "FAIL" in page and "PASS" not in page
    assert ("&lt;unplugged&gt;" if result.exit_code == 3 else "did not finish") in page
    assert 'errors="1"' in Path("pass.xml").read_text()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("arguments", ["--help", "info record.hea"])
def test_a_full_or_closed_stdout_gives_no_traceback(arguments):
    def outcome(**streams):
        command = [sys.executable, "-m", "ecgtm", *arguments.split()]
        done = subprocess.run(command, stderr=subprocess.PIPE, text=True, **streams)
        return done.returncode, done.stderr

    with Path("/dev/full").open("w") as full:
        assert outcome(stdout=full) == (2, "ecgtm: output: No space left on device\n")
    reading, writing = os.pipe()
    os.close(reading)
    assert outcome(stdout=writing) == (141, "")
    os.close(writing)
    assert outcome(preexec_fn=lambda: os.close(1)) == (0, "")


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="closes a descriptor in the child")
def test_a_parallel_batch_runs_with_stdout_closed():
    command = [sys.executable, "-m", "ecgtm", "denoise", "record.hea", "strap.txt", "-j2", "-oout"]
    subprocess.run(command, check=True, preexec_fn=lambda: os.close(1))
    assert Path("out/strap.csv").exists()
