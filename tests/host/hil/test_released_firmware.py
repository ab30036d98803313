"""A device that runs the firmware of a release is still compared, as far as it allows."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from ecgtm.host import emulator
from support.emulator import ecgtm

CHECKOUT = Path(__file__).parents[3]
BUILD = "from pathlib import Path; from ecgtm.host import tools; print(tools.build(Path.cwd()))"


def source_of(commit, tmp_path):
    """Its source tree, with the folders linked into the package as they are installed."""
    archive = subprocess.run(["git", "-C", CHECKOUT, "archive", commit], capture_output=True)
    if archive.returncode:
        pytest.skip("needs the history of the repository")
    folder = tmp_path / "release"
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    for package in ("codegen", "firmware", "host", "trainer"):
        (folder / "ecgtm" / package).symlink_to(folder / package)
    return folder


def compared(release):
    environment = os.environ | {"PYTHONPATH": str(release)}
    built = subprocess.run(
        [sys.executable, "-c", BUILD], cwd=release, env=environment, capture_output=True, text=True
    )
    assert built.returncode == 0, built.stderr
    (model,) = release.glob("ecgtm/**/default.json")
    with emulator.running(Path(built.stdout.strip())) as board:
        arguments = ("--model", model, "--seconds", 1, "--snr", 0, "--thorough", "--json")
        result = ecgtm("hil", "--port", board.port, *arguments)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.mark.slow
def test_that_of_the_second_release_shows_everything(tmp_path):
    summary = compared(source_of("f65c4e9", tmp_path))
    assert (summary["passed"], summary["tables_equal"], summary["notes"]) == (True, True, [])


@pytest.mark.slow
def test_that_of_the_first_passes_with_a_note_on_what_it_cannot_show(tmp_path):
    summary = compared(source_of("506c1f9", tmp_path))
    assert (summary["passed"], summary["rows"], summary["tables_equal"]) == (True, [], None)
    assert summary["device"]["firmware_sha256"]
    no_queue, no_wide, no_synthesis, no_rows, no_checksum, reached = summary["notes"]
    assert "ecgtm_next_beat" in no_queue
    assert "no 32-bit entry point" in no_wide
    assert "synthesized no signals" in no_synthesis
    assert "takes no rows of features" in no_rows
    assert "no checksum of its tables" in no_checksum
    assert "bounds crossed" in reached
