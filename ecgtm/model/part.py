"""What an optional part is: stages that run beside the denoiser and add words to its status.

A part is one line in the table of `Model`, and a folder of its name in four places. Each folder's
`__init__.py` gives what its layer needs, and no layer knows more of a part than that:

    ecgtm/model/NAME        a subclass of `Part`: what the file holds
    ecgtm/reference/NAME    `Stages`: see `ecgtm.reference.parts`
    codegen/templates/NAME  `part_code`, beside the C: see `ecgtm.codegen.parts`
    trainer/NAME            `train`: see `ecgtm.trainer.parts`

A part may use any of these hooks, all from its own folders:

    To                          Model    Reference                       C, in part.j2
    read another part's status  `READS`  `status` of `process`           `state->next_status`
    see that a hop is a gap              `front.gaps`                    `state->front_end.is_gap`
    mark its status at a gap             `mark_gaps`, `gap_memory_hops`  macro `gaps`
    report an age in samples    `AGES`   counts the path's samples       `given_age`
    queue its events            `QUEUE`  `waiting`                       queue.j2
    add public functions                                                 macro `functions`

Add a new part at the end of the table, so that no released status word moves.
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


class Queue(NamedTuple):
    """Events that wait until `int ecgtm_next_ENTRY(ecgtm_state *, C_TYPE *)` takes the oldest.

    The header's `ECGTM_KEPT_ENTRIES`, the firmware's message and the comparison in `ecgtm hil`
    follow from this.
    """

    entry: str  # as in "a waiting beat"
    entries: str  # the plural
    c_type: str  # a struct with these members, or else the type of the only field
    fields: dict[str, str]  # the numpy type in which each goes over the serial line
    kept: int  # beyond so many, the oldest is lost
    number: int  # 0 to 6, and no other queue's: added to the protocol's TAKE_BEATS

    @property
    def function(self) -> str:
        return f"ecgtm_next_{self.entry.lower()}"


class Part(Stored, frozen=True, kw_only=True):
    """What a model file holds of one part."""

    # By a name that no other part's pool has, since it also names the tables in C.
    POOLS: ClassVar[dict[str, PoolRole]]
    # Parts whose status this one reads, where the model has them.
    READS: ClassVar[tuple[str, ...]] = ()
    # Whether it cannot run without those, each with all its features.
    NEEDS_ALL_READ: ClassVar[bool] = False
    # Status words that count the samples from an event to the first output sample of their row,
    # which an export for another rate converts. Each maps to the word that is 0 without an event.
    AGES: ClassVar[dict[str, str]] = {}
    QUEUE: ClassVar[Queue | None] = None

    def status_words(self, parts: Collection[str]) -> list[Word]:
        """Its columns of the status, in a model that has `parts`."""
        raise NotImplementedError

    def trace_words(self, path: SignalPath) -> list[Word]:
        """Its columns of the trace."""
        raise NotImplementedError

    def outcomes(self, status: Status) -> Outcomes:
        """For each thing that it decides, the hops of each answer. `ecgtm hil` counts them."""
        return {}

    def format_version(self) -> int:
        """The oldest version of the file format that can hold it."""
        return 3

    def fault(self, path: SignalPath) -> str | None:
        """What does not fit `path`, apart from its pools."""
        return None

    def written_rules(self, path: SignalPath) -> list[str]:
        """Its rules that are no clauses and that the file holds, as sentences."""
        return []

    def measured_features(self) -> tuple[Feature, ...]:
        """Differences of the denoiser's measures, which follow each pool's own features."""
        return ()

    def feature_counts(self) -> dict[str, int]:
        """For a pool that has only so many of its role's features, as in an earlier format."""
        return {}

    def pools(self) -> dict[str, PartPool]:
        measured, counts = self.measured_features(), self.feature_counts()
        return {
            name: PartPool(
                role, getattr(self, role.field), (*role.features[: counts.get(name)], *measured)
            )
            for name, role in self.POOLS.items()
        }
