"""The rules behind one moment of a recording, and what their votes add up to."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

from numpy.typing import ArrayLike

from ecgtm.cleaning.lead import Lead
from ecgtm.errors import InputError
from ecgtm.explain.rules import (
    GuardRule,
    Rule,
    gain_rules,
    guard_rules,
    head_rules,
    most_informative_first,
)
from ecgtm.explain.watching import boundaries_of
from ecgtm.model import Model
from ecgtm.model.measures import component_names
from ecgtm.model.schema import GAIN_ONE, HEADS, Pool
from ecgtm.reference.clauses import fired, holding
from ecgtm.reference.denoiser.gains import RESIDUAL_SHARE_BITS, gains_q8, shares_q8
from ecgtm.reference.fixed import ints
from ecgtm.stream import GATE_OPEN, INTENSITY_STEPS_PER_DB, NOISE_KINDS, Options


@dataclass(frozen=True)
class VoteTally:
    """The clauses that fired, the most informative first. `votes` is `bias` plus their weights."""

    bias: dict[str, int]
    clauses: list[Rule]
    votes: dict[str, int]


@dataclass(frozen=True)
class Moment:
    """The decision at one frame boundary. The fields are the keys of `explain --at --json`.

    `gains` is None while the gate is shut, since a device then evaluates no gain clause. `marked`
    says that the engine was given a stand-in here, for a gap, a flat line or clipping. The
    votes act on each band's residual, whose share is `unexpected`. `knot` numbers the boundary.
    """

    time_s: float
    knot: int
    marked: bool
    intensity_db: dict[str, float]
    gate_evidence: int
    gate: float
    heads: VoteTally
    gains: VoteTally | None
    guards: list[GuardRule]
    unexpected: dict[str, float]
    kept: dict[str, float]


def explain_moment(model: Model, options: Options, lead: Lead, seconds: float) -> Moment:
    """Runs a fresh stream from the start of the lead up to the boundary nearest to `seconds`."""
    duration_s = lead.channel.length / lead.channel.fs
    if not 0 <= seconds <= duration_s:
        raise InputError(f"{seconds:g} s is outside the recording, which lasts {duration_s:g} s")
    hops_per_second = hop_rate_hz(model, lead)
    boundary = min(int(seconds * hops_per_second + 0.5), -(-lead.length // model.hop))
    batches = boundaries_of(model, options, lead.blocks())
    here = next(batch for batch in batches if batch.stop > boundary).since(boundary)
    sample = min(boundary * model.hop, lead.length - 1)

    features, gate = ints(here.features[:1]), ints(here.gate[:1])
    components = component_names(model.path)
    levels = dict(zip(HEADS, here.heads[0].tolist(), strict=True))
    heads = tally(head_rules(model), model.heads, HEADS, features[0])
    gains = tally(gain_rules(model), model.gains, components, features[0])
    holds = holding([guard.conditions for guard in model.guards], features)[0]
    residual_share = ints(here.residual_share_q6[:1])
    voted = gains_q8(model, ints([list(gains.votes.values())]), features)
    taken = shares_q8(voted, residual_share, gate)[0]
    is_open, residual = bool(gate[0]), residual_share[0] / 2**RESIDUAL_SHARE_BITS
    return Moment(
        time_s=boundary / hops_per_second,
        knot=here.first,
        marked=bool(lead.marked(sample, sample + 1)[0]),
        intensity_db={kind: levels[kind] / INTENSITY_STEPS_PER_DB for kind in NOISE_KINDS},
        gate_evidence=levels["gate"],
        gate=int(gate[0]) / GATE_OPEN,
        heads=heads,
        gains=gains if is_open else None,
        guards=list(compress(guard_rules(model), holds)) if is_open else [],
        unexpected=dict(zip(components, residual.tolist(), strict=True)),
        kept=dict(zip(components, (1 - taken / GAIN_ONE).tolist(), strict=True)),
    )


def hop_rate_hz(model: Model, lead: Lead) -> float:
    """Hops per second of the recording's own clock, which resampling follows only closely."""
    return lead.channel.fs * float(lead.ratio) / model.hop


def tally(rules: Sequence[Rule], pool: Pool, outputs: Sequence[str], row: ArrayLike) -> VoteTally:
    """Add up the listed weights themselves, so that what is shown is what is checked."""
    bias = dict(zip(outputs, pool.bias, strict=True))
    clauses = most_informative_first(list(compress(rules, fired(pool, ints([row]))[0])))
    votes = {name: bias[name] + sum(rule.weights[name] for rule in clauses) for name in bias}
    return VoteTally(bias, clauses, votes)
