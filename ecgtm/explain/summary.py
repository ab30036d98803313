"""A model on one screen: its rules, counted by what they are for, with an example of each kind."""

import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence

from ecgtm.explain.rules import Rule, gain_rules, head_rules, most_telling_first
from ecgtm.explain.text import aligned_table
from ecgtm.model.measures import source_bands_hz
from ecgtm.model.schema import Model

EXAMPLE_COLUMNS = 82
# What it is for to lower a band and to keep it, by the lowest frequency that counts for each.
PURPOSES_HZ = {
    20.0: ("take out muscle noise", "keep the QRS sharp"),
    0.8: ("take out motion", "keep the waves"),
    0.0: ("take out drift", "keep the slow waves"),
}
HUM_PURPOSES = ("take out hum", "keep the mains' band")


def summary_text(model: Model) -> str:
    heads, gains = head_rules(model), gain_rules(model)
    groups = _by_purpose(heads, _head_purposes(heads)) | _by_purpose(gains, _gain_purposes(model))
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


def _head_purposes(rules: Sequence[Rule]) -> dict[str, tuple[str, str]]:
    heads = rules[0].weights if rules else ()
    purposes = {head: (f"rate the {head}",) * 2 for head in heads}
    return purposes | {"gate": ("shut the gate", "open the gate")}


def _gain_purposes(model: Model) -> dict[str, tuple[str, str]]:
    return {"hum": HUM_PURPOSES} | {
        name: next(each for hz, each in PURPOSES_HZ.items() if low_hz >= hz)
        for name, (low_hz, _) in source_bands_hz(model.path).items()
    }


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
    """The most telling one that fits its line."""
    sentences = [rule.sentence for rule in most_telling_first(rules)]
    fitting = (sentence for sentence in sentences if len(sentence) <= EXAMPLE_COLUMNS)
    return next(fitting, textwrap.shorten(min(sentences, key=len), EXAMPLE_COLUMNS))
