"""A file of each released format keeps opening, and keeps meaning what it did."""

import zlib
from pathlib import Path

import numpy as np

from ecgtm.model import load_model
from ecgtm.reference import Reference
from ecgtm.stream import Options


def test_version_1():
    model = load_model(Path(__file__).with_name("version1.json"))
    t = np.arange(9000)
    samples = (t * t * 7919) % 601 - 300 + 1500 * (t % 290 < 12) + np.abs(t % 1700 - 850)
    output = Reference(model, Options(gate=False)).process(samples)
    assert (model.hash, model.parts) == ("90eda6da0c0f00cf", ("beats", "quality"))
    assert zlib.crc32(output.samples.astype("<i2").tobytes()) == 700321300
    assert zlib.crc32(output.status.astype("<i2").tobytes()) == 407161091
