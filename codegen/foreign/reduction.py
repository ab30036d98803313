"""Makes a machine smaller, and notes what each step saved and cost.

Cleaning loses nothing and is always done. Pruning and int8 weights are done when asked.
"""

from dataclasses import asdict, astuple, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ecgtm.codegen.foreign.inputs import generated_inputs, read_inputs
from ecgtm.codegen.foreign.machine import Bank, Bits, Integers, TmuMachine, fired
from ecgtm.codegen.foreign.patches import Patches
from ecgtm.codegen.foreign.reader import read_tmu
from ecgtm.codegen.foreign.tables import Tables
from ecgtm.errors import InputError, about
from ecgtm.text import aligned_table

INT8_LIMIT = 127
# Draws a refitted weight towards tmu's, as strongly as this many inputs would.
_RIDGE_INPUTS = 1.0
MAX_INPUTS = 20_000
GENERATED_INPUTS = 4000


@dataclass(frozen=True, kw_only=True)
class Reduction:
    """What may be given up for size. The default gives up nothing.

    `keep_clauses` counts for each class. `inputs` is a file of typical inputs, by which clauses are
    chosen and the cost is measured.
    """

    keep_clauses: int | None = None
    int8: bool = False
    inputs: Path | None = None

    def __post_init__(self) -> None:
        if self.keep_clauses is not None and self.keep_clauses < 1:
            raise InputError(f"at least 1 clause must be kept, not {self.keep_clauses}")


def cleaned(machine: TmuMachine) -> TmuMachine:
    """The same votes, without the clauses that are never true, repeated or weightless."""
    return replace(
        machine, banks=tuple(_cleaned_bank(bank, machine.patches) for bank in machine.banks)
    )


def pruned(machine: TmuMachine, keep_clauses: int, bits: Bits) -> TmuMachine:
    """At most so many clauses in each bank, refitted to give the bank's votes on `bits`."""
    banks = tuple(_pruned_bank(bank, keep_clauses, bits, machine.patches) for bank in machine.banks)
    return cleaned(replace(machine, banks=banks))


def quantized(machine: TmuMachine) -> TmuMachine:
    """Weights that fit in int8. All classes share one step, so that their votes stay comparable."""
    weights = np.concatenate([bank.weights for bank in machine.banks])
    step = max(weights.max(initial=0) / INT8_LIMIT, -weights.min(initial=0) / (INT8_LIMIT + 1))
    if step <= 1:
        return machine
    banks = tuple(
        Bank(bank.included, np.rint(bank.weights / step).astype(np.int64), round(bank.bias / step))
        for bank in machine.banks
    )
    scale = machine.scale and machine.scale._replace(span=machine.scale.span * float(step))
    return cleaned(replace(machine, banks=banks, scale=scale))


def _cleaned_bank(bank: Bank, patches: Patches | None) -> Bank:
    plain, negated = np.hsplit(bank.included, 2)
    can_be_true = bank.included.any(axis=1) & ~(plain & negated).any(axis=1)
    if patches:
        spans = patches.spans(bank.included)
        can_be_true &= (spans[:, ::2] <= spans[:, 1::2]).all(axis=1)
    weights = np.zeros_like(bank.weights)
    first_of: dict[bytes, int] = {}
    for clause in np.flatnonzero(can_be_true):
        literals = np.packbits(bank.included[clause]).tobytes()
        weights[first_of.setdefault(literals, int(clause))] += bank.weights[clause]
    return Bank(bank.included[weights != 0], weights[weights != 0], bank.bias)


def _pruned_bank(bank: Bank, keep_clauses: int, bits: Bits, patches: Patches | None) -> Bank:
    if len(bank.weights) <= keep_clauses:
        return bank
    is_true = fired(bank.included, bits, patches)
    kept, weights = _select_and_refit(is_true, bank.weights, keep_clauses)
    counts = is_true.sum(axis=0)
    lost_on_average = (counts @ bank.weights - counts[kept] @ weights) / len(bits)
    return Bank(bank.included[kept], weights, bank.bias + round(lost_on_average))


def _select_and_refit(is_true: Bits, weights: Integers, count: int) -> tuple[Integers, Integers]:
    """Forward selection: each time, the clause that explains most of what is still unexplained.

    It is a Cholesky factorization of the clauses' covariance, stopped after `count` pivots.
    """
    ones = is_true.astype(np.float32)
    together = ones.T @ ones  # small integers: exact, whichever way a BLAS adds them up
    counts = is_true.sum(axis=0)
    shares = counts / len(is_true)
    variance = counts * (1 - shares) + _RIDGE_INPUTS
    unexplained = np.einsum("ab,b->a", together, weights) - shares * (counts @ weights)
    unexplained += _RIDGE_INPUTS * weights
    factor, explained = np.zeros((count, len(weights))), np.zeros(count)
    kept = np.zeros(count, dtype=np.int64)
    for row in range(count):
        gain = unexplained**2 / variance
        gain[kept[:row]] = -1
        kept[row] = best = gain.argmax()
        covariance = together[best] - shares * counts[best]
        covariance[best] += _RIDGE_INPUTS
        deviation = np.sqrt(variance[best])
        factor[row] = (covariance - np.einsum("r,rc", factor[:row, best], factor[:row])) / deviation
        explained[row] = unexplained[best] / deviation
        unexplained -= factor[row] * explained[row]
        variance -= factor[row] ** 2
        variance[best] = np.inf
    refitted = np.linalg.solve(np.triu(factor[:, kept]), explained)
    return kept, np.rint(refitted).astype(np.int64)


@dataclass(frozen=True)
class ReductionStep:
    """A machine's size after one step, and how far it then is from tmu's `predict`.

    `cost` is None where the two are equal on every possible input.
    """

    name: str
    clauses: int
    literals: int
    table_bytes: int
    cost: dict[str, float] | None

    def cost_text(self) -> str:
        if self.cost is None:
            return "none"
        if "changed_share" in self.cost:
            return f"{100 * self.cost['changed_share']:.2f} % of classes changed"
        return f"{self.cost['rms_error']:.3g} rms, {self.cost['max_error']:.3g} at most"


@dataclass(frozen=True)
class Report:
    """What an export did. The last step is what it wrote."""

    kind: str
    features: int
    classes: int | None
    model_hash: str
    steps: tuple[ReductionStep, ...]
    measured_on: str | None

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    def text(self) -> str:
        classes = f", {self.classes} classes" if self.classes else ""
        rows = [(*astuple(step)[:4], step.cost_text()) for step in self.steps]
        headings = ("step", "clauses", "literals", "bytes", "difference from tmu's predict")
        title = f"{self.kind}, {self.features} features{classes}, model {self.model_hash}"
        footer = f"\nMeasured on {self.measured_on}." if self.measured_on else ""
        return f"{title}\n{aligned_table([headings, *rows], '<>>><')}{footer}"


def prepare(path: Path, reduction: Reduction) -> tuple[TmuMachine, Report, Bits | None]:
    """The machine to export, the report on it, and typical inputs if any are known."""
    original, typical = read_tmu(path)
    source = "the training inputs in the pickle"
    if reduction.inputs:
        typical = read_inputs(reduction.inputs, original.features)
        source = f"the inputs in {reduction.inputs.name}"
    with about(path):
        exact = cleaned(original)
        exact.check_range()
        machine, steps = exact, [_step("tmu", original), _step("cleaned", exact)]
        measured_on = None
        if reduction.keep_clauses or reduction.int8:
            bits = generated_inputs(exact, GENERATED_INPUTS) if typical is None else typical
            if typical is None:
                source = "generated inputs, as the pickle holds none: give real ones with --inputs"
            bits = np.random.default_rng(0).permutation(bits)[:MAX_INPUTS]
            if reduction.keep_clauses:
                if len(bits) < 2:
                    raise InputError("pruning needs more than one input: give some with --inputs")
                # A cost measured on the inputs that chose the clauses would be too low.
                for_choosing, bits = np.array_split(bits, 2)
                machine = pruned(machine, reduction.keep_clauses, for_choosing)
                steps.append(_step("pruned", machine, _cost(machine, exact, bits)))
            if reduction.int8:
                machine = quantized(machine)
                steps.append(_step("int8", machine, _cost(machine, exact, bits)))
            machine.check_range()
            held_out = "held out from" if reduction.keep_clauses else "of"
            measured_on = f"{len(bits)} {held_out} {source}" if steps[-1].cost else None
    classes = None if machine.scale else len(machine.banks)
    report = Report(
        machine.kind, machine.features, classes, machine.hash, tuple(steps), measured_on
    )
    return machine, report, typical


def _step(name: str, machine: TmuMachine, cost: dict[str, float] | None = None) -> ReductionStep:
    included, _ = machine.stored
    return ReductionStep(
        name, len(included), int(included.sum()), Tables.of(machine).size_bytes, cost
    )


def _cost(machine: TmuMachine, exact: TmuMachine, bits: Bits) -> dict[str, float] | None:
    if machine.hash == exact.hash:
        return None
    errors = np.abs(machine.predict(bits) - exact.predict(bits))
    if machine.scale is None:
        return {"changed_share": float(np.mean(errors != 0))}
    return {"rms_error": float(np.sqrt(np.mean(errors**2))), "max_error": float(errors.max())}
