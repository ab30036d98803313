"""Starting, finding and stopping emulators."""

import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import msgspec
import psutil
import pytest

from ecgtm.errors import DeviceError
from ecgtm.firmware.project import write_project
from ecgtm.host import emulator
from ecgtm.host.emulator.qemu import QemuMachine
from ecgtm.host.link import ports
from ecgtm.host.link.requests import Link
from support.emulator import ecgtm


@pytest.fixture
def upload(image, tmp_path):
    """Puts the shipped firmware on the emulator of a project, by the project's name."""
    started = []

    def to_project(name):
        write_project(tmp_path / name)
        started.append(emulator.replace(tmp_path / name, image, emulator.CORTEX_M4))
        return started[-1]

    yield to_project
    for one in started:
        one.stop()


def test_it_listens_on_loopback_alone_and_keeps_its_debug_port_private(board):
    process = psutil.Process(board.pid)
    connections = getattr(process, "net_connections", process.connections)("inet")
    assert {connection.laddr.ip for connection in connections} == {"127.0.0.1"}
    listening = [one for one in connections if one.status == psutil.CONN_LISTEN]
    assert [f"socket://127.0.0.1:{one.laddr.port}" for one in listening] == [board.port]
    assert board.debug_socket.is_socket()
    assert board.debug_socket.parent.stat().st_mode & 0o077 == 0


def test_the_flash_reads_back_as_the_built_image(board, image):
    with Link(board.port) as link:
        assert link.read_image() == image.with_suffix(".bin").read_bytes()


def test_a_second_upload_replaces_the_first_and_spares_other_projects(upload, tmp_path):
    other, first, second = upload("other"), upload("ours"), upload("ours")
    assert [one.is_running() for one in (other, first, second)] == [True, False, True]
    assert not Path(first.folder).exists()
    assert emulator.of_project(tmp_path / "ours") == second


def test_the_nearest_emulator_is_found_shown_and_stopped(upload, tmp_path, monkeypatch):
    older, newer = upload("older"), upload("newer")
    assert ports.find_port() == newer.port
    monkeypatch.chdir(tmp_path / "older" / "firmware")
    assert ports.find_port() == older.port
    assert older.port in ecgtm("emulator").stdout

    assert ecgtm("emulator", "stop").exit_code == 0
    assert (older.is_running(), newer.is_running()) == (False, True)
    with pytest.raises(DeviceError, match="no emulator is running"):
        ports.find_port()
    with pytest.raises(DeviceError, match="nothing listens there"):
        Link(older.port)

    shutil.rmtree(tmp_path / "newer")
    assert ecgtm("emulator", "stop", "--all").exit_code == 0
    assert not newer.is_running()
    assert "No emulator" in ecgtm("emulator", "--all").stdout


def test_a_copied_project_does_not_own_the_originals_emulator(upload, tmp_path):
    upload("original")
    shutil.copytree(tmp_path / "original", tmp_path / "copy")
    assert emulator.of_project(tmp_path / "copy") is None


def test_a_process_that_took_over_the_id_is_left_alone(board):
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as stranger:
        msgspec.structs.replace(board, pid=stranger.pid).stop()
        stranger.communicate(b"\n")
    assert stranger.returncode == 0
    assert board.is_running()


@pytest.mark.parametrize("content", ["", "[1]", '{"pid": "x"}', "\udcff"])
def test_a_damaged_record_counts_as_none(tmp_path, content):
    (tmp_path / ".pio").mkdir()
    (tmp_path / ".pio" / "emulator.json").write_text(content, errors="surrogateescape")
    assert emulator.of_project(tmp_path) is None


@pytest.mark.parametrize(
    ("machine", "cause"),
    [
        (QemuMachine("qemu-system-arm", "no-such", ()), "QEMU failed: .*unsupported machine"),
        (
            QemuMachine("qemu-system-arm", "microbit", ("-device", "no-such")),
            "QEMU failed: .*no-such",
        ),
        (QemuMachine("no-such-qemu", "microbit", ()), "no-such-qemu is not on PATH"),
        ("no-such", "give its `program` and `arguments` in the board file"),
        (emulator.CORTEX_M4, "is no ELF file"),
    ],
)
def test_a_failed_start_says_why_and_leaves_nothing(machine, cause, image, tmp_path, monkeypatch):
    (tmp_path / "text.elf").write_text("not an image")
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "scratch"))
    before = psutil.Process().children()
    with pytest.raises(DeviceError, match=cause):
        emulator.start(tmp_path / "text.elf" if "ELF" in cause else image, machine)
    assert set(psutil.Process().children()) <= set(before)
    assert not any((tmp_path / "scratch").iterdir())


def test_someones_own_project_reaches_no_other_projects_emulator(upload, tmp_path, monkeypatch):
    other = upload("other")
    (tmp_path / "theirs" / "src").mkdir(parents=True)
    (tmp_path / "theirs" / "platformio.ini").write_text("[env:theirs]")
    monkeypatch.chdir(tmp_path / "theirs" / "src")
    assert "No emulator" in ecgtm("emulator", "stop").stdout
    assert other.is_running()
    with pytest.raises(DeviceError, match="no emulator is running"):
        ports.find_port()


def test_it_starts_by_means_that_windows_has(image, monkeypatch):
    real, asked = subprocess.Popen, {}

    def as_on_windows(command, *, creationflags, **how):
        asked.update(how, command=" ".join(command), creationflags=creationflags)
        return real(command, **how)

    monkeypatch.setattr("ecgtm.host.emulator.qemu.sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr("subprocess.Popen", as_on_windows)
    with emulator.running(image) as board, Link(board.port) as link:
        assert link.greeting["self_test"] == "passed"
        assert board.debug_socket is None
    assert asked["creationflags"]
    assert not any(asked.get(name) for name in ("pass_fds", "preexec_fn", "start_new_session"))
    assert not any(word in asked["command"] for word in ("-daemonize", "unix:", "fd="))


def test_an_emulator_that_ends_in_mid_run_is_an_unplugged_port(image):
    with emulator.running(image) as board, Link(board.port) as link:
        board.stop()
        with pytest.raises(DeviceError, match="unplugged"):
            link.read_image()
