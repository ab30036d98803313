import os
import signal

import numpy as np
import pytest
from click.testing import CliRunner

from ecgtm.cleaning import files
from ecgtm.cli import main
from ecgtm.errors import DeviceError
from ecgtm.host import emulator
from ecgtm.recordings import read_recording
from ecgtm.recordings.wfdb import signals as wfdb_output
from support.emulator import shipped_image
from support.recordings import error_uv, heartbeats, noisy_beats, write_csv, write_edf, write_wfdb

CLEAN, NOISY = heartbeats(12, 250), noisy_beats(12, 250)


def denoise(*arguments):
    return CliRunner().invoke(main, ["denoise", *map(str, arguments)], catch_exceptions=False)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def test_each_format_comes_back_cleaned_whether_in_parallel_or_not(tmp_path, out):
    np.save(tmp_path / "d.npy", np.c_[np.arange(3000) / 250, NOISY])
    counts = 200 * np.c_[NOISY, NOISY, -NOISY]
    inputs = [
        write_wfdb(tmp_path, "a", counts, fmt="212", names=("II", "RESP", "V1")),
        write_edf(tmp_path / "b.edf", NOISY),
        write_csv(tmp_path / "c.txt", NOISY),
        tmp_path / "d.npy",
    ]
    result = denoise(*inputs, "-o", out, "--jobs", 2)
    assert result.exit_code == 0
    outputs = [out / name for name in ("a.hea", "b.edf", "c.csv", "d.npy")]
    assert result.stdout.splitlines() == list(map(str, outputs))
    for path in outputs:
        lead = read_recording(path).leads[0]
        assert error_uv(lead.read() / (1000 if lead.unit == "uV" else 1), CLEAN) < 100
    _, breathing, other_lead = read_recording(outputs[0]).channels
    np.testing.assert_array_equal(breathing.read(), np.rint(200 * NOISY) / 200)
    assert error_uv(other_lead.read(), -CLEAN) < 100
    assert denoise(*inputs, "-o", tmp_path / "serial", "--jobs", 1).exit_code == 0
    assert contents(tmp_path / "serial") == contents(out)


def test_the_flags_reach_the_engine(tmp_path, out):
    source = write_csv(tmp_path / "a.csv", NOISY)

    def output(*flags):
        assert denoise(source, "-o", out, *flags).exit_code == 0
        return (out / "a.csv").read_bytes()

    usual = output()
    assert output("--engine", "reference") == usual
    assert usual not in (
        output("--mains", 60),
        output("--model", "low-latency"),
        output("--fs", 500),
    )
    write_csv(source, CLEAN)
    assert output("--gate", "off") != output()


def test_the_emulated_device_gives_the_same_files(tmp_path, tmp_path_factory, out):
    counts = 200 * np.c_[NOISY, -NOISY][:750]
    source = write_wfdb(tmp_path, "a", counts, names=("II", "V1"))
    with emulator.running(shipped_image(tmp_path_factory)) as board:
        assert denoise(source, "-o", out, "--engine", "device", "--port", board.port).exit_code == 0
    denoise(source, "-o", tmp_path / "native")
    assert contents(out) == contents(tmp_path / "native")
    assert contents(out)["a.dat"] != contents(tmp_path)["a.dat"]


def test_bad_files_get_a_line_each_and_the_rest_is_done(tmp_path, out):
    good, cut = write_csv(tmp_path / "good.csv", NOISY), write_wfdb(tmp_path, "cut", 200 * NOISY)
    os.truncate(tmp_path / "cut.dat", 100)
    (tmp_path / "empty\n.csv").touch()
    result = denoise(tmp_path / "absent", cut, tmp_path / "empty\n.csv", good, "-o", out, "-j", 1)
    assert result.exit_code == 2
    assert result.stderr.splitlines() == [
        f"ecgtm: {tmp_path}/absent: no such file",
        f"ecgtm: {tmp_path}/empty .csv: is empty",
        f"ecgtm: {cut}: truncated: it is cut short: 11.8 s of 12 s are missing at its end, "
        "and the rest is too short: 50 samples are less than 1 s",
    ]
    assert list(contents(out)) == ["good.csv"]


def test_no_input_is_overwritten(tmp_path):
    folder = tmp_path / "in"
    inputs = [write_csv(folder / name, NOISY) for name in ("a.txt", "a.csv")]
    inputs.append(write_wfdb(folder, "b", 200 * NOISY))
    (tmp_path / "link").symlink_to(folder)
    before = contents(folder)
    result = denoise(*inputs, "-o", tmp_path / "link")
    assert result.exit_code == 2
    assert result.stderr.count("would overwrite an input") == 3
    assert contents(folder) == before


def test_two_inputs_never_share_an_output(tmp_path, out):
    first = write_csv(tmp_path / "monday" / "a.csv", NOISY)
    second = write_csv(tmp_path / "tuesday" / "A.txt", NOISY[:1000])
    result = denoise(first, second, "-o", out)
    assert result.exit_code == 2
    assert f"{second}: {out}/A.csv is already the output of {first}" in result.stderr
    assert list(contents(out)) == ["a.csv"]


def test_a_record_named_several_times_is_cleaned_once(tmp_path, out):
    write_wfdb(tmp_path, "m_1", 200 * NOISY)
    (tmp_path / "m.hea").write_text("m/1 1 250 3000\nm_1 3000\n")
    result = denoise(*sorted(tmp_path.iterdir()), tmp_path / "m", "-o", out)
    assert (result.exit_code, result.stdout) == (0, f"{out}/m.hea\n")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_the_earlier_output_whole(tmp_path, out, monkeypatch, stop):
    source = write_wfdb(tmp_path, "a", 200 * NOISY)
    denoise(source, "-o", out)
    before = contents(out)
    monkeypatch.setattr(wfdb_output, "_packed", lambda *_: signal.raise_signal(stop))
    # A shell starts a background job with SIGINT ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert denoise(source, "-o", out, "--mains", 60).exit_code == 128 + stop
    finally:
        signal.signal(signal.SIGINT, inherited)
    assert contents(out) == before


def test_a_device_fault_ends_the_batch(tmp_path, out, monkeypatch):
    def unplugged(*_, port, any_parts):
        raise DeviceError(f"{port} went silent")

    monkeypatch.setattr(files, "open_engine", unplugged)
    inputs = [write_csv(tmp_path / name, NOISY) for name in ("a.csv", "b.csv")]
    result = denoise(*inputs, "-o", out, "--engine", "device", "--port", "here")
    assert (result.exit_code, result.stderr, contents(out)) == (3, "ecgtm: here went silent\n", {})


def test_misuse(tmp_path, out):
    source = write_csv(tmp_path / "a.csv", NOISY)
    for arguments, message in (
        (["-o", source], "is not a folder"),
        (["-o", out, "--port", "here"], "--port goes with --engine device"),
        (["-o", out, "--fs", 5], "outside 100 to 16000 Hz"),
        (["-o", out, "--channel", "V9"], "no channel 'V9'"),
    ):
        result = denoise(source, *arguments)
        assert result.exit_code == 2
        assert message in result.stderr
        assert result.stderr.count("\n") == 1
