"""The size and the validation score of the clauses after each step of training."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from ecgtm.trainer.clauses.proposals import Regressor
from ecgtm.trainer.clauses.rules import ALWAYS, Rules
from ecgtm.trainer.denoiser.assembly import ValidationScorer

CONDITION_BYTES = 3
TMU_STATE_BITS = 8
WORD_BYTES = 4


class TrainingStep(TypedDict):
    """Heads and gains together. Scores are on validation, with the gate open."""

    step: str
    clauses: int
    bytes: int
    snr_gain_db: dict[str, float]
    correlation: dict[str, float]


def pooled_step(
    name: str, scorer: ValidationScorer, heads: Rules, gains: Rules, weight_bytes: int
) -> TrainingStep:
    """A step whose clauses are ranges on features, with a weight for each output."""
    size = sum(
        CONDITION_BYTES * sum(map(len, pool.rules)) + weight_bytes * pool.weights.size
        for pool in (heads, gains)
    )
    return _step(
        name,
        heads.clauses + gains.clauses,
        size,
        scorer.snr_gains_db(gains),
        scorer.correlations(heads),
    )


def tmu_step(
    scorer: ValidationScorer, heads: Sequence[Regressor], gains: Sequence[Regressor]
) -> TrainingStep:
    """The first round's machines as they are, each answering with its own weights."""
    machines = [*heads, *gains]
    size = sum(
        machine.clauses * WORD_BYTES * (-(-2 * machine.inputs // 32) * TMU_STATE_BITS + 1)
        for machine in machines
    )
    return _step(
        "tmu",
        sum(machine.clauses for machine in machines),
        size,
        scorer.snr_gains_db(_side_by_side(gains), are_votes=False),
        scorer.correlations(_side_by_side(heads)),
    )


def steps_table(steps: Sequence[TrainingStep]) -> str:
    """For a terminal."""
    gains, heads = steps[0]["snr_gain_db"], steps[0]["correlation"]
    lines = [
        " " * 28 + "validation SNR gain, dB, gate open   correlation of the heads",
        f"{'step':<10}{'clauses':>8}{'bytes':>9}"
        + "".join(f"{name:>7}" for name in (*gains, *heads)),
    ]
    for step in steps:
        lines.append(
            f"{step['step']:<10}{step['clauses']:>8}{step['bytes']:>9}"
            + "".join(f"{gain:+7.2f}" for gain in step["snr_gain_db"].values())
            + "".join(f"{r:7.3f}" for r in step["correlation"].values())
        )
    return "\n".join(lines)


def _step(
    name: str, clauses: int, size: int, gains: dict[str, float], r: dict[str, float]
) -> TrainingStep:
    return TrainingStep(
        step=name,
        clauses=clauses,
        bytes=size,
        snr_gain_db={key: round(value, 2) for key, value in gains.items()},
        correlation={key: round(value, 3) for key, value in r.items()},
    )


def _side_by_side(machines: Sequence[Regressor]) -> Rules:
    rules = [ALWAYS, *(rule for machine in machines for rule in machine.rules)]
    weights = np.zeros((len(machines), len(rules)), dtype=np.float32)
    first = 1
    for row, machine in zip(weights, machines, strict=True):
        row[0] = machine.offset
        row[first : first + len(machine.rules)] = machine.weights
        first += len(machine.rules)
    return Rules(rules, weights)
