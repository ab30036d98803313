"""Writes a tmu machine as a C library."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ecgtm.codegen import rendering
from ecgtm.codegen.foreign.machine import FIXED_SHIFT, TmuMachine
from ecgtm.codegen.foreign.reduction import Reduction, Report, prepare
from ecgtm.codegen.foreign.tables import Tables


def export_tmu(
    path: Path,
    folder: Path,
    *,
    prefix: str = "ecgtm",
    reduction: Reduction | None = None,
    beside: Mapping[str, str] | None = None,
) -> Report:
    """Write the machine in the pickle at `path` as a library in `folder`, with files `beside`."""
    rendering.check_prefix(prefix)
    machine, report, _ = prepare(path, reduction or Reduction())
    description = f"A tmu {machine.kind} of {machine.features} features, in C99."
    sources = {**_sources(machine, report, prefix), **(beside or {})}
    rendering.write_library(folder, sources, prefix=prefix, description=description)
    return report


def _sources(machine: TmuMachine, report: Report, prefix: str) -> dict[str, str]:
    tables = Tables.of(machine)
    clauses = np.split(tables.literals, np.cumsum(tables.lengths))[:-1]
    context = {
        "prefix": prefix,
        "PREFIX": prefix.upper(),
        "machine": machine,
        "tables": tables,
        "clauses": [clause.tolist() for clause in clauses],
        "last_step": report.steps[-1],
        "FIXED_SHIFT": FIXED_SHIFT,
    }
    templates = {f"{prefix}.h": "machine.h.j2", f"{prefix}.c": "machine.c.j2"}
    if machine.scale:
        templates[f"{prefix}_double.c"] = "double.c.j2"
    jinja = rendering.environment(Path(__file__).parent / "templates")
    return {name: jinja.get_template(source).render(context) for name, source in templates.items()}
