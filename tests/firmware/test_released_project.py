"""A project that ecgtm 0.1.0 wrote has its own builder and firmware, and today's ecgtm."""

import io
import json
import shutil
import tarfile
from pathlib import Path

import pytest

from ecgtm.host import emulator
from support.c_library import run
from support.emulator import ecgtm, isolate, pio

RELEASE = "506c1f9"
FILES = ("platformio.ini", *(f"firmware/{part}" for part in ("app", "board", "link", "platform")))


def test_it_still_passes_and_can_be_brought_up_to_date(tmp_path, monkeypatch):
    checkout = Path(__file__).parents[2]
    archive = shutil.which("git") and run(
        "git", "archive", RELEASE, *FILES, cwd=checkout, check=False
    )
    if not archive or archive.returncode:
        pytest.skip("needs the repository's history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extraction_filter = lambda member, _: member  # Python 3.11.2 has no filter=
        files.extractall(tmp_path)
    isolate(monkeypatch, tmp_path)

    try:
        assert ecgtm("export").exit_code == 0
        pio("run", "-t", "upload")
        result = ecgtm("hil", "--seconds", 2, "--snr", 0, "--json")
        assert json.loads(result.stdout)["passed"], result.output
    finally:
        if running := emulator.of_project(tmp_path):
            running.stop()

    assert ecgtm("project", ".").exit_code == 2
    assert ecgtm("project", ".", "--force").exit_code == 0
    assert [path.name for path in Path("firmware/app").glob("*.c")] == ["main.c"]
    pio("run")
