"""Any clause or guard of a model as one ASCII sentence. docs/reference/rules.md has the vocabulary.

A bound is stated in whole dB, half a level outside the last value that satisfies it.
"""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from ecgtm.model.clauses import Clause, Condition, Feature, Pool
from ecgtm.model.measures import DB_PER_LEVEL, component_names, source_bands_hz
from ecgtm.model.schema import GAIN_ONE, HEADS, Guard, Model, SignalPath
from ecgtm.reference.denoiser.features import FEATURE_MAX
from ecgtm.reference.denoiser.peaks import phase_at_qrs
from ecgtm.sentences import names

# In a pool where most clauses move every output, as in format version 1, a sentence names only
# those whose weight is at least this share of the clause's largest.
NAMED_WEIGHT_SHARE = 0.5
DENSE_SHARE = 0.7


class Span(NamedTuple):
    """Inclusive bounds; None where a side is open."""

    low: int | None
    high: int | None

    def negated(self) -> "Span":
        """The span of the opposite difference."""
        return Span(*(None if bound is None else -bound for bound in (self.high, self.low)))

    def in_db(self) -> "Span":
        """From levels to whole dB."""
        sides = zip(self, (-0.5, 0.5), strict=True)
        return Span(*(None if at is None else round((at + by) * DB_PER_LEVEL) for at, by in sides))


def head_sentence(model: Model, clause: Clause) -> str:
    """As in `45-90 Hz floor above -21 dB: more muscle, open the gate`."""
    up, down = ([HEADS[at] for at in side] for side in _named_outputs(model.heads, clause))
    effects = [
        f"{word} {listed(kinds)}"
        for word, heads in (("more", up), ("less", down))
        if (kinds := [head for head in heads if head != "gate"])
    ]
    effects += ["open the gate"] * ("gate" in up) + ["shut the gate"] * ("gate" in down)
    return _sentence(model, clause.conditions, effects) + origin(clause)


def gain_sentence(model: Model, clause: Clause) -> str:
    """As in `45-90 Hz floor above -21 dB and no QRS now (below -3 dB): lower 45-90 Hz`."""
    kept, lowered = _named_outputs(model.gains, clause)
    effects = [
        f"{verb} {_components(model.path, members)}"
        for verb, members in (("lower", lowered), ("keep", kept))
        if members
    ]
    return _sentence(model, clause.conditions, effects) + origin(clause)


def guard_sentence(model: Model, guard: Guard) -> str:
    """As in `QRS now (above 6 dB): keep at least 90 % of 11-45 Hz`. Its name is left out."""
    effects = []
    for floor in sorted(set(guard.floors_q8) - {0}, reverse=True):
        share = "all" if floor == GAIN_ONE else f"at least {100 * floor // GAIN_ONE} %"
        members = [at for at, own in enumerate(guard.floors_q8) if own == floor]
        effects.append(f"keep {share} of {_components(model.path, members)}")
    return _sentence(model, guard.conditions, effects)


def origin(clause: Clause) -> str:
    """Ends the sentence of a clause that was not learned."""
    return " (written)" if clause.written else ""


def condition_text(path: SignalPath, feature: Feature, condition: Condition) -> str:
    """One range on one feature."""
    # Features saturate, so a bound at the end of int8 is no bound.
    span = Span(
        None if condition.low < -FEATURE_MAX else condition.low,
        None if condition.high == FEATURE_MAX else condition.high,
    )
    if span == (None, None) or feature.measure == feature.against:
        return "always" if condition.low <= 0 <= condition.high else "never"
    if feature.measure == "zero" or (feature.measure == "reference" and feature.against != "zero"):
        feature, span = Feature(measure=feature.against, against=feature.measure), span.negated()
    if any(names.step_of(path, name) for name in (feature.measure, feature.against)):
        return _counted_text(path, feature, span)
    span = span.in_db()
    label = names.plain_label(path, feature)
    if label is not None:
        return _qrs_text(path, feature, span) or f"{label} {_bounds(span, ' dB')}"
    measure, against = (
        names.measure_label(path, feature.measure),
        names.against_label(path, feature),
    )
    return f"{measure} {_distance(span, 'dB', 'over', 'under')} {against}"


def _sentence(model: Model, conditions: Iterable[Condition], effects: Sequence[str]) -> str:
    parts = (condition_text(model.path, model.features[c.feature], c) for c in conditions)
    return f"{' and '.join(parts)}: {', '.join(effects) or 'no effect'}"


def _qrs_text(path: SignalPath, feature: Feature, span_db: Span) -> str | None:
    """The QRS band stands over its own mean only in a QRS, or in something as sharp."""
    kind, source = names.kind_and_source(feature.measure)
    if source != "qrs" or not kind.startswith(("now", "at")):
        return None
    detail = f"{names.when_label(path, kind)} ({_bounds(span_db, ' dB')})"
    if span_db.low is not None and span_db.low > 0:
        return f"QRS {detail}"
    if span_db.high is not None and span_db.high <= 0:
        return f"no QRS {detail}"
    return None


def _counted_text(path: SignalPath, feature: Feature, span: Span) -> str:
    """For measures that are times, counts or shares."""
    first, second = (names.measure_label(path, name) for name in (feature.measure, feature.against))
    step, other = (names.step_of(path, name) for name in (feature.measure, feature.against))
    if feature.measure == "phase" and feature.against in ("zero", "pace"):
        at_qrs = phase_at_qrs(path)
        span_ms = Span(*(None if at is None else names.hops_ms(path, at - at_qrs) for at in span))
        anchor = "the QRS" if feature.against == "zero" else "the next QRS is due"
        return f"{_distance(span_ms, 'ms', 'after', 'before')} {anchor}"
    if not step or (feature.against != "zero" and step != other):
        return f"{first} {_distance(span, 'steps', 'over', 'under')} {second}"
    size, unit = step
    span = Span(*(None if at is None else round(at * size) for at in span))
    if feature.against != "zero":
        return f"{first} {_distance(span, unit, 'over', 'under')} the {second}"
    if span.high is None or span.low is None:
        bound = f"at least {span.low}" if span.high is None else f"at most {span.high}"
        return f"{first} {bound} {unit}".rstrip()
    return f"{first} {_bounds(span, f' {unit}')}".rstrip()


def _bounds(span: Span, unit: str) -> str:
    if span.high is None:
        return f"above {span.low}{unit}"
    if span.low is None:
        return f"below {span.high}{unit}"
    return (
        f"about {span.low}{unit}" if span.low == span.high else f"{span.low} to {span.high}{unit}"
    )


def _distance(span: Span, unit: str, more: str, less: str) -> str:
    """As in `at least 6 dB over`; a span that lies below zero is told from the other side."""
    bounds = [bound for bound in span if bound is not None]
    if max(bounds) <= 0 and min(bounds) < 0:
        return _distance(span.negated(), unit, less, more)
    if span.high is None:
        return f"at least {span.low} {unit} {more}"
    if span.low is None:
        return f"no more than {span.high} {unit} {more}"
    return f"{_bounds(span, f' {unit}')} {more}"


def is_told_whole(pool: Pool) -> bool:
    """Whether its sentences name every output that their clauses move."""
    unmoved = sum(clause.weights.count(0) for clause in pool.clauses)
    return unmoved > (1 - DENSE_SHARE) * len(pool.bias) * len(pool.clauses)


def _named_outputs(pool: Pool, clause: Clause) -> tuple[list[int], list[int]]:
    """Those that are voted up enough to be named, and those that are voted down."""
    weights = clause.weights
    least = 1 if is_told_whole(pool) else max(NAMED_WEIGHT_SHARE * max(map(abs, weights)), 1)
    return (
        [at for at, weight in enumerate(weights) if weight >= least],
        [at for at, weight in enumerate(weights) if weight <= -least],
    )


def _components(path: SignalPath, members: Sequence[int]) -> str:
    """From the lowest frequency up, with neighbouring bands joined into one."""
    if len(members) == path.components:
        return "every band"
    sources, edges = component_names(path), source_bands_hz(path)
    bands = [at for at in reversed(members) if 0 < at < path.components - 1]
    labels = ["drift"] * (path.components - 1 in members)
    for _, neighbours in groupby(enumerate(bands), key=sum):
        run = [sources[at] for _, at in neighbours]
        labels.append(names.band_label(edges[run[0]][0], edges[run[-1]][1]))
    return listed(labels + ["hum"] * (0 in members))


def listed(items: Sequence[str]) -> str:
    """As in `a, b and c`."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
