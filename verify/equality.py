"""The reference against the C, on many samples of seeded random models, rates and signals."""

from collections.abc import Iterator

import numpy as np
from joblib import Parallel, delayed

from ecgtm.codegen.rates import HIGHEST_HZ, LOWEST_HZ, at_rate
from ecgtm.engines.native import Native
from ecgtm.host.hil import mismatches
from ecgtm.host.hil.vectors import generated_vectors
from ecgtm.model import Model
from ecgtm.reference import Reference
from ecgtm.stream import MAINS_HZ, Options, Samples
from support.random_models import hard_signal, random_model
from support.random_parts import with_pvcs, with_random_parts
from verify.finding import Finding

SAMPLES, MODELS = 10**8, 12
STREAMS_PER_MODEL = 4


def check(samples: int = SAMPLES, models: int = MODELS, jobs: int = 1) -> Finding:
    """Every sample, status word and word of the trace."""
    each = -(-samples // models // STREAMS_PER_MODEL)
    runs = Parallel(jobs)(delayed(_compare)(seed, each) for seed in range(models))
    figures = {
        "samples": f"{sum(compared for _, compared, _ in runs):,}",
        "models": models,
        "rates in Hz": ", ".join(map(str, sorted({fs for fs, _, _ in runs}))),
        "values that differ": sum(wrong for _, _, wrong in runs),
    }
    faults = [f"seed {seed}: {run[2]:,} values differ" for seed, run in enumerate(runs) if run[2]]
    return Finding(figures, faults)


def _model(seed: int) -> Model:
    """Half have the parts and a quarter are of format 1. Of each kind, most are at a drawn rate."""
    model = random_model(seed, version=1) if seed % 4 == 3 else random_model(seed)
    model = model if seed % 4 in (1, 3) else with_random_parts(seed)
    fs = int(np.random.default_rng(seed).integers(LOWEST_HZ, HIGHEST_HZ + 1))
    return at_rate(model, fs) if seed % 3 else model


def _compare(seed: int, samples_per_stream: int) -> tuple[int, int, int]:
    """The model's rate, the number of samples, and the number of wrong values."""
    model, rng = _model(seed), np.random.default_rng(seed)
    compared = wrong = 0
    for stream in range(STREAMS_PER_MODEL):
        options = Options(
            gate=stream % 2 == 0,
            mains_hz=(None, None, *MAINS_HZ)[stream],
            counts_per_mv=(None, 700)[stream // 2],
        )
        engines = Native(model, options, trace=True), Reference(model, options, trace=True)
        for block in _blocks(rng, model.fs, samples_per_stream):
            found, expected = (engine.process(block) for engine in engines)
            compared += len(block)
            wrong += mismatches.count(found, expected)
    return model.fs, compared, wrong


def _blocks(rng: np.random.Generator, fs: int, samples: int) -> Iterator[Samples]:
    """Extremes, the generated signals of `ecgtm hil`, and rhythms, at any size and offset."""
    generated = np.concatenate(
        [each.samples for each in generated_vectors(fs) if not each.counts_per_mv]
    )
    while samples > 0:
        rhythm = with_pvcs(20, fs, every=int(rng.integers(2, 9)))[0]
        stretches = [hard_signal(int(rng.integers(1 << 30)), fs)]
        for lead in (generated, np.tile(rhythm, 8)):
            size = rng.choice([-1, 1]) * 10 ** rng.uniform(-1.5, 1)
            noise = rng.normal(
                rng.normal(0, 5000), abs(size) * 10 ** rng.uniform(0, 2.7), len(lead)
            )
            stretches.append(np.clip(np.rint(size * lead + noise), -32768, 32767).astype(np.int16))
        block = np.concatenate(stretches)[:samples]
        samples -= len(block)
        yield block
