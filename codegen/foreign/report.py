"""Takes a pickle through each step of its reduction, and notes what the step saved and cost."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ecgtm.codegen.foreign.inputs import generated_inputs, read_inputs
from ecgtm.codegen.foreign.machine import Bits, TmuMachine
from ecgtm.codegen.foreign.reader import about, read_tmu
from ecgtm.codegen.foreign.reduction import Reduction, cleaned, pruned, quantized
from ecgtm.codegen.foreign.tables import Tables
from ecgtm.errors import InputError

MAX_INPUTS = 20_000
GENERATED_INPUTS = 4000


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
        lines = [
            f"{self.kind}, {self.features} features{classes}, model {self.model_hash}",
            f"{'step':8}{'clauses':>8}{'literals':>10}{'bytes':>9}  difference from tmu's predict",
            *(
                f"{step.name:8}{step.clauses:8}{step.literals:10}{step.table_bytes:9}  "
                + step.cost_text()
                for step in self.steps
            ),
        ]
        return "\n".join(
            [*lines, f"Measured on {self.measured_on}."] if self.measured_on else lines
        )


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
