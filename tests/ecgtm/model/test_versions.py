"""A file of each released format keeps opening, and keeps meaning what it did."""

import zlib
from pathlib import Path

import numpy as np
import pytest

from ecgtm.model import load_model
from ecgtm.reference import Reference
from ecgtm.stream import Options
from support.random_parts import with_random_parts


def test_version_1():
    model = load_model(Path(__file__).with_name("version1.json"))
    t = np.arange(9000)
    samples = (t * t * 7919) % 601 - 300 + 1500 * (t % 290 < 12) + np.abs(t % 1700 - 850)
    output = Reference(model, Options(gate=False)).process(samples)
    assert (model.hash, model.parts) == ("90eda6da0c0f00cf", ("beats", "quality"))
    assert zlib.crc32(output.samples.astype("<i2").tobytes()) == 700321300
    assert zlib.crc32(output.status.astype("<i2").tobytes()) == 407161091


@pytest.mark.parametrize("parts", [(), ("beats", "quality")])
def test_a_model_of_version_1_is_saved_as_that_version(parts):
    model = load_model(Path(__file__).with_name("version1.json"))
    assert model.with_parts(parts).format_version == 1


def test_parts_of_version_3_are_not_saved_as_an_earlier_version():
    assert with_random_parts(0, extended=False).format_version == 2
    for part in ("beats", "quality"):
        assert with_random_parts(0).with_parts([part]).format_version == 3
