"""Writes a model as a C99 library: a fixed runtime, a file for each stage, beside its tables."""

import hashlib
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, Template

from ecgtm.codegen import rendering
from ecgtm.codegen.bounds import bound_lists
from ecgtm.codegen.constants import stage_constants, state_sizes
from ecgtm.codegen.defines import c_defines, without
from ecgtm.codegen.limits import check_limits
from ecgtm.codegen.memory import even, plan_memory
from ecgtm.codegen.parts import literals_of, part_codes, part_rows
from ecgtm.codegen.pools import c_name, guard_row, measure_terms
from ecgtm.codegen.self_test import known_answer
from ecgtm.codegen.stored_tables import stored_tables, tables_crc
from ecgtm.codegen.tables import number_tables
from ecgtm.layout import status_layout, trace_layout
from ecgtm.model.conversion import conversion_of
from ecgtm.model.measures import component_names, measure_names, qrs_offsets
from ecgtm.model.schema import HEADS, PARTS, QUEUES, Model, SignalPath
from ecgtm.model.versions import versioned
from ecgtm.reference.denoiser.beat_template import weights_q8
from ecgtm.reference.denoiser.peaks import peak_components, peak_sources
from ecgtm.reference.denoiser.tracker import outline_offsets
from ecgtm.reference.probe import probes
from ecgtm.sentences.denoiser import gain_sentence, guard_sentence, head_sentence
from ecgtm.stream import GATE_OPEN, MAINS_HZ

TEMPLATES = Path(__file__).with_name("templates")
# After it, each file checks that it belongs with ecgtm.h.
LAST_OWN_INCLUDE = re.compile(r'#include "ecgtm\w*\.h"\n(?!.*#include "ecgtm)', re.DOTALL)


def export_library(
    model: Model, folder: Path, *, prefix: str = "ecgtm", beside: Mapping[str, str] | None = None
) -> None:
    """Write folder/src, with the files `beside` (text by name), and the manifests."""
    description = f"An ECG denoiser for {model.fs} Hz in fixed-point C99, model {model.hash}."
    sources = {**library_sources(model, prefix=prefix), **(beside or {})}
    rendering.write_library(Path(folder), sources, prefix=prefix, description=description)


def library_sources(model: Model, *, prefix: str = "ecgtm") -> dict[str, str]:
    """The text of each C file, by its name. The same model gives the same bytes."""
    rendering.check_prefix(prefix)
    check_limits(model)
    parts = part_codes(model)
    sizes = state_sizes(model) | {k: v for part in parts.values() for k, v in part.sizes.items()}
    if points := [count for name, (count, _) in sizes.items() if name.endswith("_POINTS")]:
        sizes["VIEW_LENGTH"] = (even(max(points)), "points: that the longest kind of shape needs")
    terms = measure_terms(model.path, model.features)
    context: dict[str, Any] = {
        "model": model,
        "path": model.path,
        "export_id": export_id(model),
        "conversion": conversion_of(model),
        "status": status_layout(model),
        "trace": trace_layout(model),
        "sizes": sizes,
        "constants": stage_constants(model),
        "memory": plan_memory(model.path),
        "components": component_names(model.path),
        "qrs_offsets": qrs_offsets(model.path),
        "tables": number_tables(model),
        "measures": [c_name(name) for name in measure_names(model.path)],
        "measure_places": {name: at for at, name in enumerate(measure_names(model.path))},
        "bound_lists": bound_lists(model),
        "head_sentences": [head_sentence(model, clause) for clause in model.heads.clauses],
        "gain_sentences": [gain_sentence(model, clause) for clause in model.gains.clauses],
        "guards": [
            guard_row(terms, g, f"{g.name}. {guard_sentence(model, g)}") for g in model.guards
        ],
        "has_fast_guards": any(
            terms[c.feature].is_fast for g in model.guards for c in g.conditions
        ),
        "weights_q8": weights_q8(),
        "peak": {
            "components": peak_components(model.path),
            "sources": peak_sources(model.path),
            "offsets": outline_offsets(model.path),
        },
        "most_outputs": max((len(p.role.outputs) for p in model.part_pools.values()), default=0),
        "part_constants": {name: without(part.constants, sizes) for name, part in parts.items()},
        "part_rows": {name: part_rows(model, pool) for name, pool in model.part_pools.items()},
        "literals": literals_of(model),
        "probes": probes(model),
        "self_test": known_answer(model),
        "GATE_OPEN": GATE_OPEN,
        "HEADS": HEADS,
        "PARTS": PARTS,
        "QUEUES": QUEUES,
        "centres_anchors": any(part.centres_anchors for part in parts.values()),
        "MAINS_HZ": MAINS_HZ,
    }
    jinja = rendering.environment(TEMPLATES / "common", TEMPLATES)
    jinja.filters["c_defines"] = c_defines
    of_part = {name: {"part": part.context} for name, part in parts.items()}
    load = partial(load_template, model.path, jinja)
    macros = [load(f"{n}/part.j2").make_module(context | of_part[n]) for n in parts]
    context["from_parts"] = lambda place: [
        getattr(part, place)().rstrip() for part in macros if hasattr(part, place)
    ]
    same_export = jinja.get_template("same_export.j2").render(context)
    sources: dict[str, str] = {}
    context |= {"stored_tables": lambda: stored_tables(sources), "tables_crc": tables_crc}
    # The self-test knows the checksum of the other files' tables, so it comes last.
    for template in sorted(_templates(model, "*.[ch].j2"), key=lambda t: "self_test" in t.name):
        folder = template.parent.name
        name = template.stem if template.stem.startswith("ecgtm.") else f"ecgtm_{template.stem}"
        text = load(f"{folder}/{template.name}").render(context | of_part.get(folder, {}))
        if name != "ecgtm.h" and same_export not in text:
            text = re.sub(LAST_OWN_INCLUDE, rf"\g<0>\n{same_export}", text)
        text = _with_hop_names(text, model)
        if text.strip():  # a stage that the model lacks renders as nothing
            sources[rendering.with_prefix(name, prefix)] = rendering.with_prefix(text, prefix)
    return sources


def _with_hop_names(text: str, model: Model) -> str:
    """Templates call the stages' hop ECGTM_HOP, and the caller's ECGTM_GIVEN_HOP.

    In the export ECGTM_HOP is the caller's, so the stages' needs another name where they differ.
    """
    if conversion_of(model):
        text = re.sub(r"\bECGTM_HOP\b", "ECGTM_MODEL_HOP", text)
    return text.replace("ECGTM_GIVEN_HOP", "ECGTM_HOP")


@versioned
def stage_templates(path: SignalPath, parts: tuple[str, ...]) -> list[Path]:
    folders = ("common", "denoiser", *parts)
    return [file for folder in folders for file in (TEMPLATES / folder).glob("*.j2")]


@versioned
def load_template(path: SignalPath, jinja: Environment, name: str) -> Template:
    return jinja.get_template(name)


def _templates(model: Model, pattern: str) -> list[Path]:
    found = (file for file in stage_templates(model.path, model.parts) if file.match(pattern))
    return sorted(found, key=lambda file: (file.name, file.parent.name))


def export_id(model: Model) -> str:
    """Names the model and the runtime together, as a number that the preprocessor can compare."""
    content = hashlib.sha256(model.hash.encode())
    for template in _templates(model, "*.j2"):
        content.update(template.read_text(encoding="utf-8").encode())
    return f"0x{content.hexdigest()[:15]}"
