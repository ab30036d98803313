"""A new part needs its own folders and one line in the table of parts, and nothing else."""

import json
import shutil
import sys
from pathlib import Path

import pytest

from ecgtm.firmware.project import write_project
from ecgtm.host import emulator
from ecgtm.model import save_model
from support.c_library import needs
from support.emulator import isolate, pio, run
from support.random_models import random_model

CHECKOUT = Path(__file__).resolve().parents[2]
FOLDERS = {
    "model": "model",
    "reference": "reference",
    "templates": "codegen/templates",
    "trainer": "trainer",
}
TRAIN = """
from ecgtm.model import load_model, save_model
from ecgtm.trainer.parts import with_trained_parts
from ecgtm.trainer.settings import PRESETS, changed
from ecgtm.trainer.workspace import Workspace

recipe = changed(PRESETS["default"], {"parts": ["toy"], "toy": {"lowest": -8}}, "")
save_model(with_trained_parts(load_model("m.json"), recipe, Workspace(None)), "m.json")
"""
THROUGH_A_GAP = """
import numpy as np
from ecgtm.host.hil import queues
from ecgtm.host.link.device import Device
from ecgtm.model import load_model
from ecgtm.reference.wide import NO_SAMPLE, WideReference

model = load_model("m.json")
readings = np.random.default_rng(0).normal(0, 1, 2400) * np.resize([2000] * 40 + [90] * 200, 2400)
readings = readings.astype(np.int32)
readings[500:600] = NO_SAMPLE
with Device(model) as device:
    device.restart(counts_per_mv=1000)
    status = device.process(readings[:-1]).status
    taken = queues.drain(device)
expected = WideReference(model, device.options, 1000, trace=True).process(readings)
assert status[:, -1].any() and np.array_equal(status, expected.status[:-1])
assert len(taken["toy"]) == 4 and not list(queues.mismatches(model, taken, expected))
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A user's project, with a copy of ecgtm that has the toy."""
    package = tmp_path / "source" / "ecgtm"
    shutil.copytree(CHECKOUT / "ecgtm", package)
    for name in ("codegen", "firmware", "host", "trainer"):
        shutil.copytree(CHECKOUT / name, package / name)
    for name, parent in FOLDERS.items():
        shutil.copytree(Path(__file__).with_name("toy") / name, package / parent / "toy")
    schema = package / "model" / "schema.py"
    text = schema.read_text().replace("\n__all__", "from ecgtm.model.toy import Toy\n\n__all__")
    schema.write_text(
        text.replace("    provenance:", "    toy: Toy | None = None\n    provenance:")
    )

    monkeypatch.setenv("PYTHONPATH", str(package.parent))
    isolate(monkeypatch, tmp_path)
    write_project(tmp_path)
    yield tmp_path
    if running := emulator.of_project(tmp_path):
        running.stop()


def ecgtm(*arguments):
    return json.loads(run(sys.executable, "-m", "ecgtm", *arguments, "--json").stdout)


@needs("arm-none-eabi-gcc", "qemu-system-arm")
def test_a_toy_part_is_trained_explained_exported_and_compared(project):
    save_model(random_model(0), "m.json")
    run(sys.executable, "-c", TRAIN)

    sentences = [rule["sentence"] for rule in ecgtm("explain", "--model", "m.json")["tall_clauses"]]
    assert sentences[0].startswith("height against the highest peak at least")

    ecgtm("export", "m.json")
    assert "#define ECGTM_HAS_TOY 1" in Path("lib/ecgtm/src/ecgtm.h").read_text()
    assert sentences[0] in Path("lib/ecgtm/src/ecgtm_part_tables.c").read_text()

    pio("run", "-t", "upload")
    summary = ecgtm("hil", "--model", "m.json", "--snr", "6", "--seconds", "10")
    assert summary["parts"] == ["denoiser", "toy"]
    assert summary["samples"] > 0
    assert summary["mismatches"] == 0
    assert not any("ecgtm_next_change" in note for note in summary["notes"])
    run(sys.executable, "-c", THROUGH_A_GAP)
