"""A whole model for a reader: its rules, what they rest on, and how the weight is spread."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from ecgtm.explain.beat_moment import attention, classifier_rules, span_text
from ecgtm.explain.importance import Importance
from ecgtm.explain.rules import (
    TOP_CLAUSES,
    Rule,
    concentrations,
    gain_rules,
    guard_rules,
    head_rules,
    part_rules,
    strongest_first,
)
from ecgtm.explain.summary import summary_text
from ecgtm.explain.text import aligned_table, guard_lines, rule_table
from ecgtm.model.schema import PARTS, Model
from ecgtm.reference.importance import feature_key
from ecgtm.sentences.names import feature_label

FEATURES_SHOWN = 5
JOBS = {
    "head": "rate the noise and drive the gate",
    "gain": "choose how much of each band is kept",
    **{name: role.job for part in PARTS.values() for name, role in part.POOLS.items()},
}


def overview_json(model: Model, importance: Importance | None) -> dict[str, Any]:
    """Clauses stand in the model's own order."""
    return {
        "model_hash": model.hash,
        **{f"{pool}_clauses": list(map(asdict, rules)) for pool, rules in _pools(model).items()},
        "guards": [asdict(guard) for guard in guard_rules(model)],
        "importance": importance and asdict(importance),
        "concentration": {name: asdict(one) for name, one in concentrations(model).items()},
    }


def overview_text(model: Model, importance: Importance | None) -> str:
    sections = [
        summary_text(model),
        "Weight is the votes that a clause casts; how often it fires is from training.",
        *(
            f"{len(rules)} {pool} clauses {JOBS[pool]}\n{rule_table(strongest_first(rules))}"
            for pool, rules in _pools(model).items()
            if rules
        ),
    ]
    if model.guards:
        sections.append(f"Guards overrule the gain clauses\n{guard_lines(guard_rules(model))}")
    if model.beats:
        shares = attention(model.path, model.beats)
        rows = [(f"{100 * share:.0f} %", span_text(span)) for span, share in shares.items()]
        title = "Where the votes for or against a PVC look, from the R peak"
        sections.append(f"{title}\n{aligned_table(rows, '><')}")
    sections += [_importance_text(model, importance), _concentration_text(model)]
    return "\n\n".join(sections)


def _pools(model: Model) -> dict[str, Sequence[Rule]]:
    """A part that the model lacks has no clauses."""
    pools: dict[str, Sequence[Rule]] = {name: [] for name in JOBS}
    pools |= {"head": head_rules(model), "gain": gain_rules(model)}
    pools |= {name: part_rules(model.path, pool) for name, pool in model.part_pools.items()}
    if model.beats:  # these rules also say where in the beat they look
        pools["classifier"] = classifier_rules(model.path, model.beats)
    return pools


def _importance_text(model: Model, importance: Importance | None) -> str:
    if importance is None:
        return (
            "Permutation importance needs a signal: name a FILE, or the training data with --data"
        )
    labels = {feature_key(f): feature_label(model.path, f) for f in model.features}
    rows = []
    for name, shares in importance.shares.items():
        cells = [(f"{100 * share:.0f} %", labels[key]) for key, share in shares.items()]
        cells = cells[:FEATURES_SHOWN] or [("", "no feature moves it here")]
        rows += [("" if at else name, *cell) for at, cell in enumerate(cells)]
    return f"Permutation importance, on {importance.source}\n{aligned_table(rows, '<><')}"


def _concentration_text(model: Model) -> str:
    rows = [
        (name, str(one.clauses), f"{one.gini:.2f}", f"{100 * one.top20_share:.0f} %")
        for name, one in concentrations(model).items()
    ]
    header = ("", "clauses", "Gini", f"top {TOP_CLAUSES} hold")
    return f"Concentration of the weights\n{aligned_table([header, *rows], '<>>>')}"
