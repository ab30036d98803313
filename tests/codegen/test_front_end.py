"""`ecgtm_process32` and `ecgtm_next_qrs` in C, against the reference and the truth."""

import numpy as np
import pytest

from ecgtm.codegen.rates import at_rate
from ecgtm.host.hil.vectors import generated_vectors
from ecgtm.model import load_model
from ecgtm.reference.front_end import NO_SAMPLE
from ecgtm.reference.wide import WideReference
from ecgtm.stream import Options
from support.c_library import SANITIZED, exported, needs, program, run
from support.random_models import random_model
from support.random_parts import with_pvcs, with_random_parts

pytestmark = needs("gcc")
MODELS = {
    "every part": lambda: with_random_parts(0),
    "for 113 Hz": lambda: at_rate(with_random_parts(0), 113),
    "no part": lambda: random_model(3),
}


def streamed(folder, readings, counts_per_mv):
    readings.astype(np.int32).tofile(folder / "signal")
    run(folder / "program", counts_per_mv, cwd=folder)
    return np.fromfile(folder / "samples", np.int32), np.fromfile(folder / "rows", np.int32)


@pytest.mark.parametrize("name", MODELS)
def test_the_c_equals_the_reference_under_the_sanitizers(name, tmp_path):
    model, rng = MODELS[name](), np.random.default_rng(0)
    exported(model, tmp_path)
    program(tmp_path, "wide.c", SANITIZED)
    vector = next(each for each in generated_vectors(model.fs) if each.counts_per_mv)
    anything = rng.integers(NO_SAMPLE, 2**31, 400).repeat(rng.integers(1, 30, 400))
    paced = rng.choice([0, 30_000, -30_000], 3000, p=[0.96, 0.02, 0.02])
    cases = (np.tile(vector.samples, 2), vector.counts_per_mv), (anything, 1), (paced, 1000)
    for readings, scale in cases:
        samples, rows = streamed(tmp_path, readings, scale)
        reference = WideReference(model, Options(), scale, trace=True)
        blocks = [reference.process(block) for block in np.array_split(readings, 7)]
        assert np.array_equal(samples, np.concatenate([block.samples for block in blocks]))
        expected = np.vstack([np.hstack([block.status, block.trace]) for block in blocks])
        assert np.array_equal(rows.reshape(expected.shape), expected)


@pytest.mark.parametrize(("name", "fs"), [("default", 100), ("low-latency", 500)])
def test_each_qrs_comes_within_350_ms_through_an_offset_of_300_mv(name, fs, tmp_path):
    exported(at_rate(load_model(name), fs), tmp_path)
    program(tmp_path, "wide.c", ["-O0"])
    microvolts, beats, _ = with_pvcs(40, fs)
    streamed(tmp_path, 20 * (microvolts.astype(np.int64) + 300_000), 20_000)
    peaks, given_at = np.loadtxt(tmp_path / "qrs", int).T

    def inside(samples):
        return samples[(samples > 5 * fs) & (samples < 39 * fs)]

    assert inside(peaks) == pytest.approx(inside(beats), abs=0.025 * fs)
    assert (given_at - peaks).max() <= 0.35 * fs
