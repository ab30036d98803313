"""The generated C against tmu's own `predict`."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from ecgtm.codegen.foreign import Reduction, export_tmu
from ecgtm.codegen.foreign.inputs import generated_inputs
from ecgtm.codegen.foreign.reader import read_tmu
from ecgtm.codegen.foreign.reduction import prepare
from ecgtm.codegen.rendering import c_array
from ecgtm.errors import InputError
from support.tmu_machines import (
    coalesced,
    random_bits,
    random_clauses,
    saved,
    trained,
    with_clauses,
)

HERE = Path(__file__).parent
STRICT = ["-Wall", "-Wextra", "-Werror", "-Wconversion", "-Wsign-conversion", "-Wshadow"]
SANITIZED = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
LARGEST = 2**31 - 1


def large(kind, features=300):
    if kind == "convolution":
        return large_convolution()
    outputs = [random_clauses(features, 400, 10**6, seed) for seed in range(3)]
    return with_clauses(kind, features, outputs[:1] if kind == "regressor" else outputs)


def large_convolution():
    """Its patch has 4 + 5 features of position, and 24 bits."""
    clauses = [literals for literals, _ in random_clauses(33, 150, 1)]
    weights = np.random.default_rng(0).integers(-999, 999, (3, 150))
    return coalesced((9, 7, 2), clauses, weights, patch_dim=(4, 3))


def regressor_of(dtype, low, high):
    return trained("regressor", targets=lambda total: np.where(total > 1, high, low).astype(dtype))


REGRESSORS = {
    "weighted": lambda: trained("regressor"),
    "unweighted, 16 features": lambda: trained("regressor", weighted_clauses=False, features=16),
    "one feature, 4 state bits": lambda: trained(
        "regressor", features=1, number_of_state_bits_ta=4
    ),
    "float32 targets": lambda: regressor_of(np.float32, -0.1, 1234.567),
    "integer targets": lambda: regressor_of(np.uint64, 10**12, 10**15),
    "tiny targets": lambda: regressor_of(np.float64, -1e-30, 3e-31),
    "constant target, no clause": lambda: regressor_of(np.float64, 2.5, 2.5),
    "many features, clauses and signs": lambda: large("regressor"),
    "a clause of 300 literals": lambda: with_clauses("regressor", 300, [[(range(150, 450), 3)]]),
    "the largest weights": lambda: with_clauses(
        "regressor", 3, [[([0], LARGEST), ([1], -LARGEST)]]
    ),
    "a convolution": lambda: trained("regressor", features=(5, 4), patch_dim=(2, 3)),
}
CLASSIFIERS = {
    "weighted": lambda: trained("classifier"),
    "unweighted, not incremental": lambda: trained(
        "classifier", weighted_clauses=False, incremental=False, clauses=4
    ),
    "many features, clauses and signs": lambda: large("classifier"),
    "ties and empty classes": lambda: with_clauses(
        "classifier", 3, [[([0], -1)], [([1], 2)], [([], 9)], [([2], 1), ([2], 1)], [([1, 4], 9)]]
    ),
    "300 classes": lambda: with_clauses("classifier", 300, [[([at], at)] for at in range(300)]),
    "one class": lambda: with_clauses("classifier", 2, [[([0], -LARGEST)]]),
    "coalesced": lambda: trained("coalesced"),
    "coalesced, with ties and repeated clauses": lambda: coalesced(
        3, [[0], [0], [1, 5], [], [2, 5]], [[1, -1, 2, 9, 9], [3, 1, 0, 9, 9], [2, 2, 0, 1, 1]]
    ),
    "coalesced, no clause": lambda: coalesced(3, [[], []], [[1, 1], [2, 2]]),
    "a convolution with channels": lambda: trained(
        "classifier", features=(6, 4, 2), patch_dim=(3, 2), incremental=False
    ),
    "a convolution along a sequence": lambda: trained(
        "classifier", features=(9, 1, 3), patch_dim=(2, 1)
    ),
    "a convolution of positions alone": lambda: with_clauses(
        "classifier", (3, 3), [[([0], 2), ([1, 5], 7)], [([2, 8], 3)]], patch_dim=(1, 1)
    ),
    "a coalesced convolution": large_convolution,
}


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, timeout=60, **options)
    assert result.returncode == 0, result.stderr.decode()
    return result


def c_results(folder, bits, flags=SANITIZED):
    sources = [HERE / "driver.c", *folder.glob("src/*.c")]
    program = folder / "driver"
    run("cc", "-std=c99", "-pedantic", *STRICT, *flags, f"-I{folder}/src", *sources, "-o", program)
    # True is any byte but 0.
    rows = bits.astype(np.uint8) * np.random.default_rng(0).integers(1, 256, bits.shape, np.uint8)
    return np.loadtxt(run(program, input=rows.tobytes()).stdout.splitlines()).T


def exported(machine, folder, rows=300):
    """The inputs to try."""
    path = saved(machine, folder)
    export_tmu(path, folder)
    tables, _ = read_tmu(path)
    bits = [generated_inputs(tables, rows), random_bits(rows // 3, tables.features, seed=1)]
    return np.concatenate(bits).astype(np.uint32)


@pytest.mark.parametrize("case", REGRESSORS)
def test_a_regressor_equals_tmu_to_the_last_bit(case, tmp_path):
    machine = REGRESSORS[case]()
    bits = exported(machine, tmp_path)
    values, votes, fixed, fraction_bits = c_results(tmp_path, bits)
    assert values.tobytes() == machine.predict(bits).tobytes()
    assert np.array_equal(votes, machine.transform(bits) @ machine.weight_bank.weights)
    assert len(set(votes)) > 1 or case.startswith("constant")
    assert np.abs(fixed - values * 2**fraction_bits).max() <= 1
    assert np.abs(fixed).max() > 2**24  # the format wastes few bits


@pytest.mark.parametrize("case", CLASSIFIERS)
def test_a_classifier_equals_tmu(case, tmp_path):
    machine = CLASSIFIERS[case]()
    bits = exported(machine, tmp_path, rows=30 if case == "300 classes" else 300)
    labels, below, *votes, above = c_results(tmp_path, bits)
    expected_labels, expected_votes = machine.predict(bits, return_class_sums=True)
    assert np.array_equal(labels, expected_labels)
    assert np.array_equal(np.transpose(votes), expected_votes)
    assert {*below, *above} == {-(2**31)}
    if case.startswith("ties"):
        assert (np.sum(votes == np.max(votes, axis=0), axis=0) > 1).any()


def test_a_coalesced_machine_s_clauses_are_stored_once(tmp_path):
    machine = coalesced(3, [[0], [1, 5]], [[1, 2], [3, 4], [5, 6]])
    report = export_tmu(saved(machine, tmp_path), tmp_path)
    assert (report.kind, report.classes) == ("TMCoalescedClassifier", 3)
    assert (report.steps[-1].clauses, report.steps[-1].literals) == (2, 3)
    assert report.steps[-1].table_bytes == 3 + 2 + 6 + 3  # literals, lengths, weights, biases


def test_generated_inputs_make_every_clause_of_a_convolution_true(tmp_path):
    clauses = [[at, 33 + 6, *range(9 + at, 21), *range(33 + 21, 66)] for at in range(4)]
    path = saved(coalesced((9, 7, 2), clauses, np.eye(4), patch_dim=(4, 3)), tmp_path)
    machine, _, _ = prepare(path, Reduction())
    assert machine.votes(generated_inputs(machine, 6)).any(axis=0).all()
    assert not machine.votes(random_bits(100, 126) == 1).any()


def test_fast_math_does_not_change_the_value(tmp_path):
    machine = large("regressor")
    bits = exported(machine, tmp_path)
    values, *_ = c_results(tmp_path, bits, ["-O3", "-ffast-math", "-march=native"])
    assert values.tobytes() == machine.predict(bits).tobytes()


@pytest.mark.parametrize("kind", ["regressor", "classifier", "convolution"])
def test_a_reduced_export_equals_its_reference_and_says_that_it_is_not_tmu(kind, tmp_path):
    path, reduction = saved(large(kind), tmp_path), Reduction(keep_clauses=40, int8=True)
    export_tmu(path, tmp_path, reduction=reduction)
    machine, _, _ = prepare(path, reduction)
    bits = generated_inputs(machine, 200)
    assert np.array_equal(c_results(tmp_path, bits)[0], machine.predict(bits))
    assert "NOT equal" in (tmp_path / "src" / "ecgtm.h").read_text()
    assert "TABLE int8_t weights" in (tmp_path / "src" / "ecgtm.c").read_text()


@pytest.mark.skipif(not shutil.which("avr-gcc"), reason="needs avr-gcc")
@pytest.mark.parametrize("kind", ["regressor", "classifier", "convolution"])
def test_a_16_bit_int_changes_nothing(kind, tmp_path):
    bits = exported(large(kind), tmp_path, rows=4)
    avr_gcc = ["avr-gcc", "-mmcu=atmega328p", "-Os", f"-I{tmp_path}/src"]
    for standard in ("c99", "gnu99"):
        run(*avr_gcc, f"-std={standard}", *STRICT, "-c", *tmp_path.glob("src/*.c"), cwd=tmp_path)
    if not shutil.which("simavr"):
        pytest.skip("compiled for the AVR; running it needs simavr")
    rows = "-DROWS=" + "".join(c_array(bits).split())
    objects = [HERE / "avr_driver.c", *tmp_path.glob("*.o")]
    run(*avr_gcc, "-std=gnu99", rows, *objects, "-o", tmp_path / "avr.elf")
    result = run("simavr", "-m", "atmega328p", "-f", 16_000_000, tmp_path / "avr.elf")
    machine, _, _ = prepare(tmp_path / "their.pkl", Reduction())
    votes = machine.votes(bits == 1)
    if kind == "regressor":
        expected = np.hstack([votes, machine.fixed_point.value(votes)])
    else:
        expected = np.column_stack([votes[:, 1], votes.argmax(axis=1)])
    printed = re.findall(rb"=(-?\d+)", result.stdout + result.stderr)
    assert list(map(int, printed)) == expected.ravel().tolist()


@pytest.mark.skipif(not shutil.which("arm-none-eabi-gcc"), reason="needs arm-none-eabi-gcc")
def test_the_integer_functions_need_no_floats_and_no_ram(tmp_path):
    exported(trained("regressor"), tmp_path)
    run("arm-none-eabi-gcc", "-mcpu=cortex-m4", "-O2", *STRICT, "-c", "src/ecgtm.c", cwd=tmp_path)
    symbols = run("arm-none-eabi-nm", tmp_path / "ecgtm.o").stdout.decode().splitlines()
    assert {line.split()[-2] for line in symbols} <= set("Ttr")  # code and constants, no imports


@pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")
def test_two_prefixes_link_into_one_cpp_program(tmp_path):
    speed = with_clauses("regressor", 2, [[([0], 7)]])
    gait = with_clauses("classifier", 2, [[([1], 1)], [([0], 1)]])
    for prefix, machine in (("speed", speed), ("gait", gait)):
        export_tmu(saved(machine, tmp_path), tmp_path / prefix, prefix=prefix)
    (tmp_path / "main.cpp").write_text(
        '#include "speed/src/speed.h"\n#include "gait/src/gait.h"\n'
        "int main() { uint8_t bits[] = {1, 0};"
        " return 10 * gait_predict(bits) + speed_votes(bits); }"
    )
    run("cc", "-c", *tmp_path.glob("*/src/*.c"), cwd=tmp_path)
    run("c++", "main.cpp", *tmp_path.glob("*.o"), "-o", "both", cwd=tmp_path)
    assert subprocess.run(tmp_path / "both").returncode == 17


def test_the_same_machine_gives_the_same_bytes_whatever_its_file_is_called(tmp_path):
    texts = []
    for folder, name in (("a", "x.pkl"), ("b", "*y\n.pkl")):
        export_tmu(saved(trained("regressor"), tmp_path, name), tmp_path / folder)
        texts.append({path.name: path.read_bytes() for path in (tmp_path / folder).rglob("*.*")})
    assert texts[0] == texts[1]
    assert len(texts[0]) == 7


@pytest.mark.parametrize("sign", [1, -1])
def test_votes_that_could_overflow_are_refused(sign, tmp_path):
    machine = with_clauses("regressor", 2, [[([0], sign * LARGEST), ([1], sign)]])
    with pytest.raises(InputError, match=r"their\.pkl: .* 2147483648, which overflows"):
        export_tmu(saved(machine, tmp_path), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("highest", [np.inf, np.nan, 1.7e308])
def test_values_that_are_not_finite_are_refused(highest, tmp_path):
    machine = trained("regressor")
    machine.max_y = np.float64(highest)
    with pytest.raises(InputError, match="not finite"):
        export_tmu(saved(machine, tmp_path), tmp_path / "out")
