"""A whole model for a reader: its rules, what they rest on, and how the weight is spread."""

import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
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
    most_informative_first,
    part_rules,
)
from ecgtm.explain.text import aligned_table, guard_lines
from ecgtm.model.measures import source_bands_hz
from ecgtm.model.schema import HEADS, PARTS, Model
from ecgtm.reference.importance import feature_key
from ecgtm.sentences.names import feature_label

FEATURES_SHOWN = 5
JOBS = {
    "head": "rate the noise and drive the gate",
    "gain": "choose how much of each band is kept",
    **{name: role.job for part in PARTS.values() for name, role in part.POOLS.items()},
}
EXAMPLE_COLUMNS = 82
# What it is for to lower a band and to keep it, by the lowest frequency that counts for each.
PURPOSES_HZ = {
    20.0: ("take out muscle noise", "keep the QRS sharp"),
    0.8: ("take out motion", "keep the waves"),
    0.0: ("take out drift", "keep the slow waves"),
}
HUM_PURPOSES = ("take out hum", "keep the mains' band")
HEAD_PURPOSES = {head: (f"rate the {head}", f"rate the {head}") for head in HEADS}
HEAD_PURPOSES["gate"] = ("shut the gate", "open the gate")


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
        _summary_text(model),
        "Weight is the votes that a clause casts; how often it fires is from training.",
        *(
            f"{len(rules)} {pool} clauses {JOBS[pool]}\n{_rule_table(rules)}"
            for pool, rules in _pools(model).items()
            if rules
        ),
    ]
    if model.guards:
        sections.append(f"Guards overrule the gain clauses\n{guard_lines(guard_rules(model))}")
    parts = model.running_parts.values()
    if written := [rule for part in parts for rule in part.written_rules(model.path)]:
        sections.append("\n  ".join(["Written rules overrule the parts' clauses", *written]))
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


def _rule_table(rules: Sequence[Rule]) -> str:
    strongest = sorted(rules, key=lambda rule: -rule.strength)
    rows = [(r.id, r.strength, f"{r.fires_percent:.1f} %", r.sentence) for r in strongest]
    return aligned_table([("", "weight", "fires", ""), *rows], "<>><")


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


def _summary_text(model: Model) -> str:
    """The rules, counted by what they are for, with an example of each kind."""
    gain_purposes = {"hum": HUM_PURPOSES} | {
        name: next(each for hz, each in PURPOSES_HZ.items() if low_hz >= hz)
        for name, (low_hz, _) in source_bands_hz(model.path).items()
    }
    groups = _by_purpose(head_rules(model), HEAD_PURPOSES)
    groups |= _by_purpose(gain_rules(model), gain_purposes)
    rows = [(str(len(rules)), purpose, _example(rules)) for purpose, rules in groups.items()]
    rows += [(str(len(model.guards)), "guards", "overrule the clauses that take out and keep")]
    for part in model.parts:
        pools = [model.part_pools[name] for name in getattr(model, part).pools()]
        jobs = textwrap.shorten("; ".join(each.role.job for each in pools), EXAMPLE_COLUMNS)
        rows.append((str(sum(len(each.pool.clauses) for each in pools)), part, jobs))
    return (
        f"Model {model.hash}, {model.fs} Hz. Levels in dB are against the QRS band's mean level.\n"
        + aligned_table([("rules", "to", "for example"), *rows], "><<")
    )


def _by_purpose(
    rules: Sequence[Rule], purposes: Mapping[str, tuple[str, str]]
) -> dict[str, list[Rule]]:
    """A rule counts for that of its largest weight. `purposes` is by output: down, then up."""
    groups = defaultdict(list)
    for rule in rules:
        output, weight = max(rule.weights.items(), key=lambda item: abs(item[1]))
        groups[purposes[output][weight > 0]].append(rule)
    in_order = (purpose for both in purposes.values() for purpose in both)
    return {purpose: groups[purpose] for purpose in in_order if purpose in groups}


def _example(rules: Sequence[Rule]) -> str:
    """The most informative one that fits its line."""
    sentences = [rule.sentence for rule in most_informative_first(rules)]
    fitting = (sentence for sentence in sentences if len(sentence) <= EXAMPLE_COLUMNS)
    return next(fitting, textwrap.shorten(min(sentences, key=len), EXAMPLE_COLUMNS))
