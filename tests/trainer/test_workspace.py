"""The cache of training steps: what is in a key, and what is not."""

import importlib
import itertools

import numpy as np
import pytest

from ecgtm.model import load_model
from ecgtm.trainer import beats, fingerprints, quality, trigger
from ecgtm.trainer.denoiser.training import cached_denoiser
from ecgtm.trainer.workspace import Workspace

STEP = '''
import os

SCALE, UNUSED = 2, 0
OTHER = 1


def helper(value):
    """Doubles."""
    return SCALE * value  # a comment


def step(value, workspace=None):
    text = (workspace.data / "mitdb" / "100").read_text() if workspace else ""
    return helper(1), text, os.urandom(8)
'''


@pytest.fixture
def step_of(tmp_path, monkeypatch):
    """Imports a text as the module `steps`, as another checkout would, and gives its `step`."""
    monkeypatch.setenv("ECGTM_CACHE", str(tmp_path / "cache"))
    numbers = itertools.count()

    def imported(text):
        folder = tmp_path / f"checkout{next(numbers)}"
        folder.mkdir()
        (folder / "steps.py").write_text(text)
        monkeypatch.syspath_prepend(folder)
        monkeypatch.delitem(importlib.sys.modules, "steps", raising=False)
        fingerprints._statements.cache_clear()
        return importlib.import_module("steps").step

    return imported


@pytest.mark.parametrize(
    ("old", "new", "is_reused"),
    [
        ("a comment", "another", True),
        ("Doubles.", "Scales.", True),
        ("OTHER = 1", "OTHER = 2", True),
        ("= 2, 0", "= 3, 0", False),
        ("SCALE * value", "SCALE + value", False),
    ],
)
def test_only_code_that_a_step_reaches_makes_it_run_again(step_of, tmp_path, old, new, is_reused):
    first = Workspace(tmp_path).cached(step_of(STEP), 1)
    assert (Workspace(tmp_path).cached(step_of(STEP.replace(old, new)), 1) == first) == is_reused


def test_arguments_and_the_databases_that_it_names_do_too(step_of, tmp_path):
    step, workspace = step_of(STEP), Workspace(tmp_path)
    for name in ("mitdb", "other"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "100").write_text("a")
    first = workspace.cached(step, np.zeros(3), workspace)
    (tmp_path / "other" / "100").write_text("b")
    two = Workspace(tmp_path, jobs=2)
    assert two.cached(step, np.zeros(3), two) == first
    assert workspace.cached(step, np.ones(3), workspace) != first
    assert Workspace(tmp_path, use_cache=False).cached(step, np.zeros(3), workspace) != first
    (tmp_path / "mitdb" / "101").write_text("b")
    assert workspace.cached(step, np.zeros(3), workspace) != first


def test_a_damaged_result_is_computed_again(step_of, tmp_path):
    step, workspace = step_of(STEP), Workspace(tmp_path)
    first = workspace.cached(step, 1)
    for path in (tmp_path / "cache").rglob("output.pkl"):
        path.write_bytes(path.read_bytes()[:10])
    assert first != workspace.cached(step, 1) == workspace.cached(step, 1)


def test_a_model_is_keyed_by_its_parts(step_of, tmp_path):
    step, model = step_of(STEP), load_model()
    results = [Workspace(tmp_path).cached(step, m) for m in (model, model, model.with_parts(()))]
    assert results[0] == results[1] != results[2]


def test_a_cache_that_cannot_be_written_is_done_without(step_of, tmp_path):
    (tmp_path / "cache").write_text("")
    with pytest.warns(UserWarning, match="nothing is cached"):
        assert Workspace(tmp_path).cached(step_of(STEP), 1)[0] == 2


@pytest.mark.parametrize(
    ("step", "reached", "apart"),
    [
        (cached_denoiser, "Splitter", "QrsFeatures Grades NewestPeaks read_recording Beats"),
        (beats.train, "QrsFeatures", "Grades NewestPeaks read_recording GainObjective"),
        (quality.training._measured_mixtures, "Meter", "QrsFeatures NewestPeaks read_recording"),
        (trigger.train, "NewestPeaks", "Grades read_recording GainObjective"),
    ],
)
def test_no_step_depends_on_another_part_or_on_the_readers(step, reached, apart):
    code = fingerprints.code_of(step)
    assert [name for name in (reached, *apart.split()) if f"Def(name='{name}'" in code] == [reached]


def test_a_step_depends_only_on_its_own_written_clauses():
    code = fingerprints.code_of(cached_denoiser)
    assert [name for name in ("GATE", "RUN", "PAUSE") if f"id='{name}', ctx=Store" in code] == [
        "GATE"
    ]
