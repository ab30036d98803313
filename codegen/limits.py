"""Refuses a model for which some input could overflow a type of the C library."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgtm.codegen.defines import values_of
from ecgtm.codegen.memory import plan_memory
from ecgtm.codegen.parts import part_rows
from ecgtm.codegen.pools import INT8_MAX
from ecgtm.errors import InputError
from ecgtm.model.schema import Iir, Model, Pool, SignalPath
from ecgtm.reference.denoiser.drift import WINDOW_BITS
from ecgtm.reference.denoiser.iir import COEFFICIENT_BITS, FRACTION_BITS, TAP_BITS, feedforward_q28
from ecgtm.reference.denoiser.notch import ANALYSIS_BITS
from ecgtm.reference.fixed import SAMPLE_MAX, ints

FULL_SCALE = SAMPLE_MAX + 1
INT16_MAX, INT32_MAX = (1 << 15) - 1, (1 << 31) - 1
# Four of a biquad's values are added in 32 bits.
BIQUAD_MAX = INT32_MAX // 4
RESPONSE_HOPS = 1 << 15
SETTLED = 1e-12


def check_limits(model: Model) -> None:
    """Raise InputError, naming the first sum or table that does not fit."""
    _check_path(model.path)
    _check_tally(model.heads, "head")
    _check_tally(model.gains, "gain")
    for name, pool in model.part_pools.items():
        _check_tally(pool.pool, name)
        # A part's pool is tested clause by clause, where a clause's size is an int8.
        longest = max((row.size for row in part_rows(model, pool)), default=0)
        _require(f"the size of a {name} clause", longest, INT8_MAX)


def _check_tally(pool: Pool, name: str) -> None:
    """Votes are int16 whichever clauses fire."""
    weights = ints([clause.weights for clause in pool.clauses]).reshape(-1, len(pool.bias))
    highest = ints(pool.bias) + np.maximum(weights, 0).sum(axis=0)
    lowest = ints(pool.bias) + np.minimum(weights, 0).sum(axis=0)
    _require(f"the sum of the {name} votes", max(highest.max(), -1 - lowest.min()), INT16_MAX)


def _check_path(path: SignalPath) -> None:
    _check_products("the drift window", path.drift.window_q15, WINDOW_BITS)
    _check_products("an analysis carrier", path.notch.analysis_q15, ANALYSIS_BITS)
    _check_products("a synthesis carrier", np.swapaxes(path.notch.synthesis_q14, -1, -2), 0)
    for iir in (*path.drift.filters, path.notch.filter):
        _check_products(f"the taps of the {iir.cutoff_hz} Hz filter", iir.taps_q14, TAP_BITS)
        _check_biquads(iir)
    size = values_of(plan_memory(path).sizes)
    longest = max(size["INPUT_RING"], size["COMPONENT_RING"]) + path.hop
    _require("the longest delay line in samples", longest, INT16_MAX)


def _check_products(name: str, weights: Any, rounded_bits: int) -> None:
    """Along the last axis, weights meet full-scale samples in a 32-bit sum."""
    largest = int(np.abs(ints(weights)).sum(axis=-1).max()) * FULL_SCALE
    _require(f"the sum over {name}", largest + (1 << rounded_bits) // 2, INT32_MAX)


def _check_biquads(iir: Iir) -> None:
    """The worst input gives the sum of |impulse response|; each section's rounding adds to it."""
    name, one = f"a biquad of the {iir.cutoff_hz} Hz filter", 1 << COEFFICIENT_BITS
    response, rounding = np.ones(1), 0.0
    for a1, a2 in iir.sections_q28:
        feedback = _feedback_response(a1 / one, a2 / one, name)
        section = np.convolve(feedback, [1, 2, 1]) * feedforward_q28(a1, a2) / one
        response = np.convolve(response, section)
        rounding = rounding * np.abs(section).sum() + np.abs(feedback).sum()
        largest = np.abs(response).sum() * (FULL_SCALE << FRACTION_BITS) + rounding
        _require(f"the output of {name}", int(largest) + 1, BIQUAD_MAX)


def _feedback_response(a1: float, a2: float, name: str) -> NDArray[np.float64]:
    values = [1.0, -a1]
    while abs(values[-1]) + abs(values[-2]) > SETTLED:
        if len(values) > RESPONSE_HOPS:
            raise InputError(f"the model cannot be exported: {name} rings too long to be bounded")
        values.append(-a1 * values[-1] - a2 * values[-2])
    return np.array(values)


def _require(what: str, value: int, limit: int) -> None:
    if value > limit:
        raise InputError(
            f"the model cannot be exported: {what} could reach {value}, and the C holds {limit}"
        )
