"""Fits the heads' tables and the gate's threshold, on validation patients."""

import numpy as np
from msgspec.structs import replace
from scipy.optimize import isotonic_regression

from ecgtm.model.schema import CALIBRATION_POINTS, HEADS, Gate, Model
from ecgtm.reference.denoiser.gate import GateRamp
from ecgtm.reference.denoiser.heads import CALIBRATION_STEP_BITS, HEAD_VOTES_MAX, Heads
from ecgtm.reference.fixed import Ints
from ecgtm.signals.intensities import CEILING_DB, FLOOR_DB
from ecgtm.stream import INTENSITY_STEPS_PER_DB, NOISE_KINDS
from ecgtm.trainer.clauses.rules import Floats32
from ecgtm.trainer.denoiser.objectives import HeadObjective
from ecgtm.trainer.denoiser.quantize import GATE_VOTES_PER_LOGIT, HEAD_SCALE, VOTES_PER_DB

Tables = tuple[tuple[int, ...], ...]

CALIBRATION_VOTES = np.arange(CALIBRATION_POINTS) << CALIBRATION_STEP_BITS
EVIDENCE_PER_LOGIT = 16
HYSTERESIS = 9 * EVIDENCE_PER_LOGIT // 2
# Thresholds are tried from here up, so a very clean validation set cannot make the gate too eager.
LOWEST_THRESHOLD = -EVIDENCE_PER_LOGIT
THRESHOLD_STEP = 2
GATE_STEP = 32


def plain_tables() -> Tables:
    """Linear tables, without calibration."""
    votes = CALIBRATION_VOTES - HEAD_SCALE.zero
    decibels = np.clip(HeadObjective.middle_db + votes / VOTES_PER_DB, FLOOR_DB, CEILING_DB)
    intensity = tuple(round(INTENSITY_STEPS_PER_DB * db) for db in decibels.tolist())
    evidence = tuple((votes * EVIDENCE_PER_LOGIT // GATE_VOTES_PER_LOGIT).tolist())
    return (intensity,) * len(NOISE_KINDS) + (evidence,)


def isotonic_tables(votes: Ints, intensities_db: Floats32) -> Tables:
    """The rising curves that best map votes [row, head] to intensities [row, kind]."""
    tables = list(plain_tables())
    for kind, truth in enumerate(intensities_db.T):
        nearness = (
            1
            - np.abs(np.clip(votes[:, kind, None], 0, HEAD_VOTES_MAX) - CALIBRATION_VOTES)
            / CALIBRATION_VOTES[1]
        )
        shares = np.maximum(nearness, 0)
        # Least squares for the points; the plain table holds those that few rows come near.
        prior = np.array(tables[kind]) / INTENSITY_STEPS_PER_DB
        normal = shares.T @ shares + np.eye(CALIBRATION_POINTS)
        fitted = np.linalg.solve(normal, shares.T @ truth + prior)
        rising = isotonic_regression(fitted, weights=np.diag(normal)).x.clip(FLOOR_DB, CEILING_DB)
        tables[kind] = tuple(round(INTENSITY_STEPS_PER_DB * db) for db in rising.tolist())
    return tuple(tables)


def gate_at(threshold: int) -> Gate:
    return Gate(open_at=threshold, shut_below=threshold - HYSTERESIS, step=GATE_STEP)


def with_fitted_gate(model: Model, clean_votes: Ints, untouched_percent: float) -> Model:
    """The lowest threshold that leaves that share of clean seconds alone. Votes: [hop, head]."""
    evidence = Heads(model).process(clean_votes)[:, HEADS.index("gate")]
    second = round(model.fs / model.hop)
    evidence = evidence[: len(evidence) // second * second]
    threshold = LOWEST_THRESHOLD
    while True:
        levels = GateRamp(gate_at(threshold), True).process(evidence).reshape(-1, second)
        if 100 * np.mean(levels.max(axis=1) == 0) >= untouched_percent:
            return replace(model, gate=gate_at(threshold))
        threshold += THRESHOLD_STEP
