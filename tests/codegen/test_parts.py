"""Beats and quality as a C user meets them. test_equality.py compares their integers."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

from ecgtm.cli import main
from ecgtm.codegen.library import library_sources
from ecgtm.model import save_model
from ecgtm.model.beats import KEPT_BEATS
from support.c_library import SANITIZED, exported, needs, program, run
from support.random_models import random_model
from support.random_parts import with_plain_parts, with_pvcs

MODEL = with_plain_parts(random_model(0))


@pytest.fixture(scope="module")
def beats_of(tmp_path_factory):
    folder = tmp_path_factory.mktemp("beats")
    exported(MODEL, folder)
    driver = program(folder, "beats.c", SANITIZED)

    def beats(signal, block):
        lines = run(driver, block, input=signal.tobytes()).stdout.decode().splitlines()
        return [(int(at), label, int(up)) for at, label, up in map(str.split, lines)]

    return beats


@needs("gcc")
@pytest.mark.parametrize("block", [1, 7, 1000])
def test_each_beat_comes_once_with_its_sample_whatever_the_block(beats_of, block):
    signal, samples, is_pvc = with_pvcs(40)
    found = beats_of(signal, block)
    expected = [(at, "NV"[v], int(not v)) for at, v in zip(samples, is_pvc.tolist(), strict=True)]
    assert len(found) >= len(samples) - 8
    assert found[8:] == expected[8 : len(found)]


@needs("gcc")
def test_a_caller_who_asks_too_seldom_gets_the_newest_beats(beats_of):
    signal = with_pvcs(40)[0]
    assert beats_of(signal, len(signal)) == beats_of(signal, 16)[-KEPT_BEATS:]


@needs("gcc")
def test_beats_in_unusable_signal_are_q(beats_of):
    noise = np.random.default_rng(0).normal(0, 500, 20 * MODEL.fs).astype(np.int16)
    labels = [label for at, label, _ in beats_of(noise, 16) if at > 4 * MODEL.fs]
    assert set(labels) == {"Q"}


def test_a_part_that_is_left_out_leaves_no_code():
    assert library_sources(MODEL.with_parts(())) == library_sources(random_model(0))
    for part, other in (("beats", "ecgtm_quality"), ("quality", "ecgtm_pvc")):
        assert not any(other in text for text in library_sources(MODEL.with_parts([part])).values())


@pytest.mark.parametrize(
    ("flags", "parts"),
    [((), MODEL.parts), (("--with", "none"), ()), (("--with", " Quality"), ("quality",))],
)
def test_export_takes_the_parts_that_are_named(flags, parts, tmp_path):
    save_model(MODEL, tmp_path / "model.json")
    arguments = ["export", str(tmp_path / "model.json"), "-o", str(tmp_path / "lib"), "--json"]
    result = CliRunner().invoke(main, [*arguments, *flags])
    assert json.loads(result.stdout)["model"] == MODEL.with_parts(parts).hash


@pytest.mark.parametrize(("parts", "cause"), [("beats", "has no beats"), ("qrs", "not 'qrs'")])
def test_a_part_that_cannot_be_had_is_refused(parts, cause, tmp_path):
    save_model(random_model(0), tmp_path / "model.json")
    arguments = ["export", str(tmp_path / "model.json"), "-o", str(tmp_path / "lib")]
    result = CliRunner().invoke(main, [*arguments, "--with", parts])
    assert (result.exit_code, cause in result.stderr) == (2, True)
    assert not (tmp_path / "lib").exists()
