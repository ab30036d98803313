"""The C gives the reference's integers: samples, status and trace."""

import re
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest
from msgspec.structs import replace

from ecgtm.codegen.rates import at_rate
from ecgtm.layout import trace_layout
from ecgtm.model import load_model
from ecgtm.reference import Reference
from ecgtm.stream import Options
from support.c_library import (
    CORTEX_M4,
    DRIVERS,
    SANITIZED,
    STRICT,
    bare_model,
    crowded_model,
    exported,
    needs,
    one_unit,
    program,
    run,
)
from support.random_models import PATHS, hard_signal, random_model
from support.random_parts import with_random_parts

MODELS = {f"random {seed}": partial(random_model, seed) for seed in range(len(PATHS))}
MODELS |= {f"version 1, random {seed}": partial(random_model, seed, 1) for seed in (0, 1, 3)}
MODELS |= {"bare": bare_model, "crowded": crowded_model, "shipped": load_model}
MODELS |= {"returning baseline": lambda: replace(random_model(1), baseline_return_bits=4)}
MODELS |= {
    "beats and quality": partial(with_random_parts, 4),
    "beats alone": lambda: with_random_parts(1).with_parts(["beats"]),
    "quality alone": lambda: with_random_parts(5).with_parts(["quality"]),
    "over 128 features": partial(with_random_parts, 0, 190),
    "trigger alone": lambda: with_random_parts(2).with_parts(["trigger"]),
}
MODELS |= {
    "for 113 Hz": lambda: at_rate(with_random_parts(0), 113),
    "for 997 Hz": lambda: at_rate(random_model(2), 997),
}
OPTIONS = (
    Options(),
    Options(gate=False),
    Options(mains_hz=50, counts_per_mv=700),
    Options(gate=False, mains_hz=60),
)


@cache
def model_and_answers(name):
    """The portable and the tuned path are held to the same run of the reference."""
    model = MODELS[name]()
    signals = [hard_signal(seed, model.fs) for seed in range(len(OPTIONS))]
    return model, [
        (options, signal, Reference(model, options, trace=True).process(signal))
        for options, signal in zip(OPTIONS, signals, strict=True)
    ]


def assert_stream_equals_reference(name, folder, start):
    """`start(arguments)` is the command that runs drivers/stream.c."""
    model, answers = model_and_answers(name)
    for seed, (options, signal, expected) in enumerate(answers):
        signal.tofile(folder / "signal")
        scale = [options.counts_per_mv] * bool(options.counts_per_mv)
        run(*start([int(options.gate), options.mains_hz or 0, seed, *scale]), cwd=folder)

        words = expected.status.shape[1]
        rows = np.fromfile(folder / "rows", np.int32).reshape(
            -1, 1 + words + expected.trace.shape[1]
        )
        hops, status, trace = rows[:, 0], rows[:, 1 : 1 + words], rows[:, 1 + words :]
        assert len(set(hops)) > len(expected.status) / 2
        for row, column in np.argwhere(trace != expected.trace[hops])[:1]:
            pytest.fail(f"hop {hops[row]}: {trace_layout(model)[column]} differs")
        assert np.array_equal(status, expected.status[hops])
        assert np.array_equal(np.fromfile(folder / "samples", np.int16), expected.samples)


@needs("gcc")
@pytest.mark.parametrize("name", MODELS)
def test_the_portable_path_under_the_sanitizers(name, tmp_path):
    exported(model_and_answers(name)[0], tmp_path)
    stream = program(tmp_path, "stream.c", SANITIZED)
    assert_stream_equals_reference(name, tmp_path, lambda arguments: [stream, *arguments])


def clang_for_arm():
    """clang brings no C library for this core, so it borrows the headers of GCC's."""
    listing = run("arm-none-eabi-gcc", "-M", "-xc", "-include", "string.h", "/dev/null").stdout
    header = re.search(r"\S+/string\.h", listing.decode())[0]
    return ["clang", "--target=thumbv7em-none-eabi", "-isystem", Path(header).parent]


# Hops of 6, 22 and 4 samples leave the kernels a remainder. tests/host runs the shipped model.
@needs("arm-none-eabi-gcc", "qemu-system-arm")
@pytest.mark.parametrize(
    ("name", "build"),
    [
        ("random 2", "gcc -O0"),
        ("random 3", "gcc -O3"),
        ("random 4", "gcc -O2"),
        ("random 5", "gcc -O2"),
        ("for 997 Hz", "gcc -O2"),
        ("bare", "gcc -Os"),
        ("crowded", "gcc -O2"),
        ("beats and quality", "gcc -O2"),
        ("over 128 features", "gcc -Os"),
        ("for 113 Hz", "gcc -O2"),
        pytest.param("shipped", "clang -O2", marks=needs("clang")),
    ],
)
def test_the_tuned_path_on_an_emulated_cortex_m4(name, build, tmp_path):
    compiler, level = build.split()
    exported(model_and_answers(name)[0], tmp_path)
    compile_it = clang_for_arm() if compiler == "clang" else ["arm-none-eabi-gcc"]
    flags = [*CORTEX_M4, level, "-std=c99", "-Isrc"]
    run(*compile_it, *flags, *STRICT, "-c", one_unit(tmp_path), cwd=tmp_path)
    link = ["--specs=rdimon.specs", "-Wl,--section-start=.vectors=0", "-o", "image"]
    run("arm-none-eabi-gcc", *flags, DRIVERS / "stream.c", "unit.o", *link, cwd=tmp_path)

    def start(arguments):
        semihosting = ",arg=".join(map(str, ["enable=on", "stream", *arguments]))
        machine = ["-M", "mps2-an386", "-display", "none", "-nic", "none", "-kernel", "image"]
        return ["qemu-system-arm", *machine, "-semihosting-config", semihosting]

    assert_stream_equals_reference(name, tmp_path, start)


def test_the_crowded_model_does_reach_the_ends_of_an_int16():
    model = crowded_model()
    trace = Reference(model, Options(gate=False), trace=True).process(hard_signal(1)).trace
    votes = trace[:, [word.stage == "gain clauses" for word in trace_layout(model)]]
    assert (votes.min(), votes.max()) == (-32768, 32767)


@needs("gcc")
def test_nothing_counts_the_samples_so_nothing_can_wrap(tmp_path):
    exported(with_random_parts(0), tmp_path)
    assert run(program(tmp_path, "at_rest.c")).stdout == b"-1\n"
