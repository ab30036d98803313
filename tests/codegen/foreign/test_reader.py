import collections
import gzip
import importlib
import json
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import joblib
import numpy as np
import pytest

from ecgtm.codegen.foreign import Reduction, is_tmu_pickle, numpy_pickles
from ecgtm.codegen.foreign.reader import read_tmu
from ecgtm.codegen.foreign.reduction import prepare
from ecgtm.errors import InputError
from ecgtm.model.pickles import describe
from support.tmu_machines import as_if_from_a_gpu, random_bits, saved, tmu_class, trained

NUMPY1 = Path(__file__).parent / "numpy1"
BITS = random_bits(100, 21, seed=1)


@pytest.fixture(scope="module", params=["regressor", "classifier", "coalesced"])
def machine(request):
    return trained(request.param, clauses=10)


def assert_reads_as(path, machine):
    assert is_tmu_pickle(path)
    assert np.array_equal(read_tmu(path)[0].predict(BITS == 1), machine.predict(BITS))


def assert_refused(value, folder, message):
    path = saved(value, folder)
    assert is_tmu_pickle(path)
    with pytest.raises(InputError, match=rf"their\.pkl: .*{message}"):
        read_tmu(path)


class MakesFolder:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return importlib.import_module("os").mkdir, (str(self.path),)


def among_other_things(machine):
    return {
        "names": np.array(["a", "bc"]),
        "objects": np.array([None, {}]),
        "odd": [{1}, frozenset([2]), b"", bytearray(b"x"), {(1, 2): 3}, collections.deque([1])],
        "model": (machine, machine),
    }


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_every_protocol_is_read(machine, protocol, tmp_path):
    (tmp_path / "m").write_bytes(pickle.dumps(among_other_things(machine), protocol))
    assert_reads_as(tmp_path / "m", machine)


@pytest.mark.parametrize("compress", [0, "zlib", "gzip", "bz2", "xz", "lzma"])
def test_joblib_files_are_read(machine, compress, tmp_path):
    joblib.dump(among_other_things(machine), tmp_path / "m", compress=compress)
    assert_reads_as(tmp_path / "m", machine)


@pytest.mark.parametrize("name", ["regressor", "classifier"])
def test_pickles_from_numpy_1_without_feature_negation(name):
    expected = json.loads((NUMPY1 / "predictions.json").read_text())[name]
    every_input = np.arange(64)[:, None] >> np.arange(6) & 1 == 1
    assert read_tmu(NUMPY1 / f"{name}.pkl.gz")[0].predict(every_input).tolist() == expected
    assert len(set(expected)) > 1


def test_an_export_does_not_import_tmu(tmp_path):
    script = (
        "import pathlib, sys; sys.modules['tmu'] = None\n"
        "from ecgtm.codegen.foreign import export_tmu\n"
        "export_tmu(*map(pathlib.Path, sys.argv[1:]))"
    )
    subprocess.run(
        [sys.executable, "-c", script, NUMPY1 / "regressor.pkl.gz", tmp_path], check=True
    )
    assert (tmp_path / "src" / "ecgtm.c").exists()


def test_nothing_in_the_pickle_runs(machine, tmp_path):
    assert_reads_as(saved([MakesFolder(tmp_path / "made"), machine], tmp_path), machine)
    assert not (tmp_path / "made").exists()


def test_only_a_regressor_brings_its_training_inputs(machine, tmp_path):
    tables, typical = read_tmu(saved(machine, tmp_path))
    assert np.array_equal(typical, random_bits(200, 21) if tables.scale else None)


@pytest.mark.parametrize("patch", [(3, 7), (2, 2)])
def test_an_image_is_read_row_by_row(patch, tmp_path):
    images = BITS.reshape(-1, 3, 7)
    machine = tmu_class("classifier")(10, 10, 3.0, patch_dim=patch, seed=1)
    machine.fit(images, BITS[:, 8].copy())
    votes = read_tmu(saved(machine, tmp_path))[0].votes(BITS == 1)
    assert np.array_equal(votes, machine.predict(images, return_class_sums=True)[1])


def test_a_gpu_s_machine_is_read_only_if_its_clauses_came_back(machine, tmp_path):
    assert_reads_as(saved(as_if_from_a_gpu(machine, synchronized=True), tmp_path), machine)
    assert_refused(as_if_from_a_gpu(machine, synchronized=False), tmp_path, "stayed on the GPU")


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("patch_dim", (9, 2), "does not fit"),
        ("patch_dim", (2, 3), "damaged"),
        ("patch_dim", (2,), "damaged"),
        ("dim", (3, 7, 0), "damaged"),
    ],
)
def test_a_convolution_that_does_not_add_up_is_refused(field, value, message, tmp_path):
    machine = trained("regressor", features=(3, 7), patch_dim=(2, 2), rows=9)
    setattr(machine.clause_bank, field, value)
    assert_refused(machine, tmp_path, message)


@pytest.mark.parametrize(
    "name",
    [
        "models.classification.multitask_classifier.TMMultiTaskClassifier",
        "models.autoencoder.autoencoder.TMAutoEncoder",
        "experimental.models.one_vs_one_classifier.TMOneVsOneClassifier",
        "composite.composite.TMComposite",
        "tsetlin_machine.TMClassifier",
        "weight_bank.weight_bank.WeightBank",
    ],
)
def test_other_tmu_classes_are_refused_by_name(name, tmp_path):
    module, _, kind = name.rpartition(".")
    (tmp_path / "m").write_text(f"ctmu.{module}\n{kind}\n)\x81}}b.", encoding="latin1")
    with pytest.raises(InputError, match=f"tmu.{name} cannot be exported"):
        read_tmu(tmp_path / "m")


def test_a_subclass_is_refused_as_its_predict_is_unknown(machine, tmp_path):
    name = type(machine)
    theirs = f"c{name.__module__}\n{name.__name__}\n".encode()
    (tmp_path / "m").write_bytes(pickle.dumps(machine, 2).replace(theirs, b"c__main__\nMine\n"))
    with pytest.raises(InputError, match=r"__main__\.Mine cannot"):
        read_tmu(tmp_path / "m")


def test_machines_that_cannot_be_taken_say_why(tmp_path):
    assert_refused(tmu_class("regressor")(10, 10, 3.0), tmp_path, "not been trained")
    assert_refused(trained("classifier", platform="CPU_sparse", rows=9), tmp_path, "CPU_sparse")
    assert_refused([trained("regressor"), trained("regressor")], tmp_path, "2 tmu machines")


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("predict", len, "predict has been replaced"),
        ("number_of_clauses", 2**30, "too large"),
        ("number_of_clauses", 7, "damaged"),
        ("T", 0, "damaged"),
        ("max_y", "high", "damaged"),
        ("weight_bank", None, "damaged"),
    ],
)
def test_inconsistent_fields_are_refused(field, value, message, tmp_path):
    machine = trained("regressor", rows=9)
    setattr(machine, field, value)
    assert_refused(machine, tmp_path, message)


def test_other_files_are_not_taken_for_tmu_pickles(tmp_path):
    (tmp_path / "json").write_text('{"made by": "tmu.models"}')
    others = [saved({"tmu.models": 1}, tmp_path, "plain"), saved(np.zeros(3), tmp_path, "array")]
    for path in (*others, tmp_path / "json", tmp_path, tmp_path / "missing", "default", "a\0b"):
        assert not is_tmu_pickle(path)


def test_a_long_name_that_is_used_again_and_again_is_not_copied_whole():
    name = b"V" + b"x" * 100_000 + b"\n\x940"
    names = describe(name + b"(" + b"h\0h\0\x93" * 10 + b"l.")
    assert [len(each.name) for each in names] == [513] * 10


def test_a_compression_bomb_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(numpy_pickles, "MAX_UNPACKED_BYTES", 1000)
    (tmp_path / "m").write_bytes(gzip.compress(bytes(10**6)))
    with pytest.raises(InputError, match="unpacks to"):
        read_tmu(tmp_path / "m")


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:invalid escape")
def test_a_damaged_file_is_exported_or_gets_one_line(machine, tmp_path):
    data, rng = pickle.dumps(machine), np.random.default_rng(0)
    refused = 0
    for at in rng.choice([position for _, _, position in pickletools.genops(data)], 150):
        damaged = bytearray(data)
        damaged[min(at + rng.integers(2), len(data) - 1)] = rng.integers(256)
        (tmp_path / "m").write_bytes(damaged if rng.random() < 0.9 else data[:at])
        try:
            prepare(tmp_path / "m", Reduction())
        except InputError as error:
            assert str(error).isprintable()
            refused += 1
    assert refused > 50
