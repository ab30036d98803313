"""Seeded models and signals that reach every corner of the arithmetic, without training."""

import numpy as np

from ecgtm.model.checks import check_model
from ecgtm.model.measures import measure_names, slow_measures
from ecgtm.model.schema import (
    CALIBRATION_POINTS,
    GAIN_ONE,
    GAIN_TABLE_SIZE,
    HEADS,
    Clause,
    Condition,
    Feature,
    Gate,
    Guard,
    Model,
    Pool,
)
from ecgtm.signals.generated import beat_at
from ecgtm.trainer.denoiser.design import design_path, without_beat_template
from support.recipes import path_settings

PATHS = (
    path_settings(),
    path_settings("low-latency"),
    path_settings(fs=250),
    path_settings(fs=128, drift_cutoffs_hz=(1.2, 0.4)),
    path_settings(fs=500, drift_cutoffs_hz=(1.5, 1.0, 0.7, 0.5, 0.35), window_groups=5),
    path_settings(fs=100, delay_s=3.0, feature_lookahead_s=0.0, drift_order=2),
)


def version_1_path(settings=PATHS[0]):
    return without_beat_template(design_path(settings))


def random_model(seed, version=2):
    """The path is PATHS[seed % len(PATHS)]; everything learned is random."""
    rng = np.random.default_rng(seed)
    path = (design_path if version == 2 else version_1_path)(PATHS[seed % len(PATHS)])
    slow, every = slow_measures(path), measure_names(path)
    pairs = [rng.choice(slow, 2) for _ in range(20)]
    pairs += [(name, rng.choice(every)) for name in rng.choice(every[len(slow) :], 30)]

    def numbers(low, high, count):
        return tuple(rng.integers(low, high + 1, count).tolist())

    def conditions(features):
        chosen = rng.choice(features, rng.integers(1, 5), replace=False).tolist()
        return tuple(_condition(rng, feature) for feature in sorted(chosen))

    def pool(outputs, features, clauses, bias):
        return Pool(
            bias=numbers(*bias, outputs),
            clauses=tuple(
                Clause(conditions=conditions(features), weights=numbers(-128, 127, outputs))
                for _ in range(clauses)
            ),
        )

    model = Model(
        path=path,
        features=tuple(Feature(measure=str(a), against=str(b)) for a, b in pairs),
        heads=pool(len(HEADS), 20, int(rng.integers(20, 70)), (300, 700)),
        calibration=tuple(tuple(sorted(numbers(-120, 120, CALIBRATION_POINTS))) for _ in HEADS),
        gate=Gate(open_at=0, shut_below=-10, step=int(rng.integers(16, 100))),
        gains=pool(path.components, len(pairs), int(rng.integers(1, 40)), (-60, 60)),
        gain_table_q8=(0, *sorted(numbers(0, GAIN_ONE, GAIN_TABLE_SIZE - 2)), GAIN_ONE),
        guards=tuple(
            Guard(
                name=f"guard {index}",
                conditions=conditions(len(pairs)),
                floors_q8=numbers(0, GAIN_ONE, path.components),
            )
            for index in range(rng.integers(0, 3))
        ),
        provenance={"seed": seed},
    )
    check_model(model)
    return model


def _condition(rng, feature):
    low, high = sorted(rng.integers(-40, 41, 2).tolist())
    return Condition(feature, *[(low, 127), (-128, high), (low, high)][rng.integers(3)])


def heartbeats(seconds, fs=360, bpm=70, height=1200.0, p_wave=0.12):
    """A plain PQRST train in counts, with each R wave in the middle of its period."""
    period = 60 / bpm
    t = (np.arange(round(seconds * fs)) / fs) % period - period / 2
    qt = min(np.sqrt(period), 1.2)
    waves = (
        (-0.17 * qt, 0.022, p_wave),
        (-0.025, 0.008, -0.12),
        (0.0, 0.010, 1.0),
        (0.026, 0.009, -0.22),
        (0.27 * qt, 0.045 * qt, 0.28),
    )
    return height * sum(beat_at(t + shift, waves) for shift in (-period, 0, period))


def hard_signal(seed, fs=360, seconds=40):
    """Stretches of noisy beats, flat lines, full-scale steps, noise and hum, in seeded order."""
    rng = np.random.default_rng(seed)
    length = seconds * fs // 8
    t = np.arange(length) / fs

    def hum(size):
        return size * np.sin(2 * np.pi * (rng.choice([50, 60]) + rng.uniform(-0.6, 0.6)) * t)

    beats = heartbeats(length / fs, fs, bpm=rng.uniform(40, 180))[:length]
    stretches = [
        beats + hum(300) + rng.normal(0, 40, length) + 900 * np.sin(2 * t),
        beats * rng.uniform(-20, 20) + rng.uniform(-30000, 30000),
        np.full(length, rng.choice([-32768, 0, 32767])),
        np.where(np.sin(2 * np.pi * rng.uniform(0.2, 3) * t) > 0, 32767, -32768),
        rng.choice([-32768, 32767], length),
        hum(1e6),
        np.cumsum(rng.normal(0, 300, length)),
        np.where(t % 2 < 0.1, 3000, 0) + rng.integers(-1, 2, length),
    ]
    joined = np.concatenate([stretches[index] for index in rng.permutation(len(stretches))])
    return np.clip(np.round(joined), -32768, 32767).astype(np.int16)
