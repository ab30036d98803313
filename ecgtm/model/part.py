"""What an optional part is: stages that run beside the denoiser and add words to its status.

A part is one line in the table of `Model`, and a folder of its name in four places. Each folder's
`__init__.py` gives what its layer needs, and no layer knows more of a part than that:

    ecgtm/model/NAME        a subclass of `Part`: what the file holds
    ecgtm/reference/NAME    `Stages`: see `ecgtm.reference.parts`
    codegen/templates/NAME  `part_code`, beside the C: see `ecgtm.codegen.parts`
    trainer/NAME            `train`: see `ecgtm.trainer.parts`
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtm.model.clauses import Feature, Pool
from ecgtm.model.described import Described
from ecgtm.model.fields import Stored
from ecgtm.model.signal_path import SignalPath
from ecgtm.stream import Word

Status = Mapping[str, NDArray[np.int64]]  # each word's column, by its name
Outcomes = dict[str, dict[str, NDArray[np.bool_]]]


class PoolRole(NamedTuple):
    """What one pool of a part decides, in the words that explain its clauses."""

    field: str  # of the part, where the pool is kept
    letter: str  # begins the name of each clause, as in B12
    job: str  # completes "These clauses ..."
    features: tuple[Described, ...]
    outputs: tuple[str, ...]
    effect: Callable[[Sequence[int]], str]  # what a clause with these weights votes for


class PartPool(NamedTuple):
    """A pool, with every feature that its conditions can name."""

    role: PoolRole
    pool: Pool
    features: tuple[Described | Feature, ...]


class Part(Stored, frozen=True, kw_only=True):
    """What a model file holds of one part."""

    # By a name that no other part's pool has, since it also names the tables in C.
    POOLS: ClassVar[dict[str, PoolRole]]
    # Parts whose status this one reads, where the model has them.
    READS: ClassVar[tuple[str, ...]] = ()

    def status_words(self, parts: Collection[str]) -> list[Word]:
        """Its columns of the status, in a model that has `parts`."""
        raise NotImplementedError

    def trace_words(self, path: SignalPath) -> list[Word]:
        """Its columns of the trace."""
        raise NotImplementedError

    def outcomes(self, status: Status) -> Outcomes:
        """For each thing that it decides, the hops of each answer. `ecgtm hil` counts them."""
        return {}

    def measured_features(self) -> tuple[Feature, ...]:
        """Differences of the denoiser's measures, which follow each pool's own features."""
        return ()

    def pools(self) -> dict[str, PartPool]:
        measured = self.measured_features()
        return {
            name: PartPool(role, getattr(self, role.field), (*role.features, *measured))
            for name, role in self.POOLS.items()
        }
