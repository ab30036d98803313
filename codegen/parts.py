"""The optional parts as C. Each is the folder of its name in templates/, which holds:

    __init__.py  `part_code(path, part)`, which gives a `PartCode`
    *.c.j2       its stages. One defines `void ecgtm_NAME(ecgtm_state *)`, called once a hop
    part.j2      a macro for each of these places that it adds to. `state` and `trace` are needed

        types         ecgtm.h, before the state
        status        ecgtm.h, in the comment on the status words
        functions     ecgtm.h: its public functions, which any of its *.c.j2 defines
        state         ecgtm_state.h: the type `ecgtm_NAME_state` of `state->NAME`
        declarations  ecgtm_parts.h, which the stages of all parts include
        start         ecgtm_init, when the state is all 0
        gaps          ecgtm_process32, after each hop: the reference's `mark_gaps`
        trace         ecgtm_trace: writes its trace words through `*words++`

`ecgtm_NAME` writes all its words of `state->next_status` in every hop, where it also finds those
of the parts that it reads. `state->front_end.is_gap` is the reference's `front.gaps`. ECGTM_HOP
counts the path's samples and ECGTM_GIVEN_HOP the caller's, and `given_age` converts an age.

In `gaps`, `has_gap(front, age)` is true if the hop of input `age` hops ago was a gap. The row that
the caller sees now is `state->status`. To mark `state->next_status` instead, and a queue's entry
with it, use ages that are one less than the reference's.

The tables `ecgtm_POOL_bias` and `ecgtm_POOL_clauses` are written for each of its pools, and
`ECGTM_KEPT_ENTRIES` for its queue. common/queue.j2 has the code of a queue, as beats/ shows.
"""

from importlib import import_module
from typing import Any, NamedTuple

from ecgtm.codegen.defines import Defines
from ecgtm.codegen.pools import ClauseRow, Literals, part_row
from ecgtm.model.part import PartPool
from ecgtm.model.schema import Model
from ecgtm.sentences.parts import part_sentence


class PartCode(NamedTuple):
    """What a part's templates and the estimates of cost need to know of it."""

    sizes: Defines  # for its state, so they get the prefix. One that ends in _POINTS is a shape's
    constants: Defines
    context: dict[str, Any]  # what its templates know as `part`
    code_bytes: int  # at -O2, with any table but the pools'. A test holds it above the real size
    state_bytes: int  # with the stack that it adds
    centres_anchors: bool = False  # whether it sets `is_centred` in an `ecgtm_shape_kind`


def part_codes(model: Model) -> dict[str, PartCode]:
    """By name, in the order in which the parts run."""
    return {
        name: import_module(f"ecgtm.codegen.templates.{name}").part_code(model.path, part)
        for name, part in model.running_parts.items()
    }


def literals_of(model: Model) -> Literals:
    """All pools share one layout, in whole words."""
    most = max((len(pool.features) for pool in model.part_pools.values()), default=0)
    return Literals(-(-most // 4) * 4)


def part_rows(model: Model, pool: PartPool) -> list[ClauseRow]:
    literals = literals_of(model)
    return [
        part_row(clause, part_sentence(model.path, pool, clause), literals)
        for clause in pool.pool.clauses
    ]
