"""What a model holds: every number that the device computes with, as plain data.

Time is counted in hops. A frame *boundary* lies between two hops, and a *group* is
`GROUP_HOPS` of them. docs/reference/model-file.md describes the fields.
"""

import hashlib
from collections.abc import Collection
from typing import Annotated, Any, get_args

import msgspec
from msgspec import Meta

from ecgtm.model.arrhythmia import Arrhythmia
from ecgtm.model.beats import Beats
from ecgtm.model.clauses import Clause, Condition, Conditions, Feature, Pool
from ecgtm.model.fields import Int16, Stored
from ecgtm.model.part import Part, PartPool, Queue
from ecgtm.model.quality import Quality
from ecgtm.model.signal_path import Drift, Iir, Notch, SignalPath
from ecgtm.model.trigger import Trigger
from ecgtm.model.versions import path_version

__all__ = ["Clause", "Condition", "Drift", "Feature", "Iir", "Notch", "Pool", "SignalPath"]

FORMAT = "ecgtm-model"
FORMAT_VERSION = 3

GROUP_HOPS = 8  #: hops: in a group, after which the slow measures are renewed
HEADS = ("drift", "motion", "muscle", "mains", "gate")
CALIBRATION_POINTS = 17  #: entries: in a head's table from votes to intensity
GAIN_TABLE_SIZE = 128  #: entries: in the table from votes to gain
GAIN_ONE = 256  #: Q8: the gain that keeps all of a component

GainQ8 = Annotated[int, Meta(ge=0, le=GAIN_ONE)]


class Guard(Stored, frozen=True, kw_only=True):
    """A fixed rule that overrides the votes: where it holds, no gain is under its floor."""

    name: Annotated[str, Meta(max_length=200)]
    conditions: Conditions
    floors_q8: tuple[GainQ8, ...]


class Gate(Stored, frozen=True, kw_only=True):
    """Opens when the gate head reaches `open_at`, shuts below `shut_below`, a step a hop."""

    open_at: Int16
    shut_below: Int16
    step: Annotated[int, Meta(ge=1, le=GAIN_ONE)]


class Model(Stored, frozen=True, kw_only=True, omit_defaults=True, dict=True):
    """A trained denoiser. Get one from `load_model`."""

    path: SignalPath
    features: Annotated[tuple[Feature, ...], Meta(min_length=1, max_length=255)]
    heads: Pool
    calibration: tuple[tuple[Int16, ...], ...]
    gate: Gate
    gains: Pool
    gain_table_q8: tuple[GainQ8, ...]
    guards: Annotated[tuple[Guard, ...], Meta(max_length=16)]
    # Export the smallest C, not the fastest. The result is the same.
    compact: bool = False
    # An open gate returns the output's baseline to where it began, with a time constant of 2**this
    # hops. Without it, the baseline is free to creep.
    baseline_return_bits: Annotated[int, Meta(ge=4, le=14)] | None = None
    # The table of parts: one line each. `ecgtm.model.part` says what a part consists of.
    beats: Beats | None = None
    quality: Quality | None = None
    trigger: Trigger | None = None
    arrhythmia: Arrhythmia | None = None
    provenance: dict[str, Any]

    @property
    def parts(self) -> tuple[str, ...]:
        """Those of `PARTS` that the model has."""
        return tuple(name for name in PARTS if getattr(self, name) is not None)

    @property
    def running_parts(self) -> dict[str, Part]:
        """The model's parts by name, in the order in which they run: each after those it reads.

        Else it is the table's, so that a new part moves no earlier one's status words.
        """
        order = (each for name in self.parts for each in (*PARTS[name].READS, name))
        return {name: getattr(self, name) for name in order if name in self.parts}

    @property
    def part_pools(self) -> dict[str, PartPool]:
        """The pools of all its parts, by name."""
        parts: list[Part] = [getattr(self, name) for name in self.parts]
        return {name: pool for part in parts for name, pool in part.pools().items()}

    @property
    def finds_peaks(self) -> bool:
        """Whether every peak is noted. Each part builds on that."""
        return bool(self.parts)

    def with_parts(self, names: Collection[str]) -> "Model":
        """The same denoiser, without the parts that are neither named nor needed by those.

        It has its own hash.
        """
        names = with_needed_parts(names)
        dropped: dict[str, Any] = {name: None for name in self.parts if name not in names}
        return msgspec.structs.replace(self, **dropped) if dropped else self

    @property
    def format_version(self) -> int:
        """The oldest version of the file format that can hold it."""
        pools = (self.heads, self.gains, *(each.pool for each in self.part_pools.values()))
        if self.baseline_return_bits or any(c.written for pool in pools for c in pool.clauses):
            return 3
        of_parts = (part.format_version() for part in self.running_parts.values())
        return max([path_version(self.path), *of_parts])

    @property
    def fs(self) -> int:
        """The sample rate in Hz."""
        return self.path.fs

    @property
    def hop(self) -> int:
        """Samples between two decisions."""
        return self.path.hop

    @property
    def delay_samples(self) -> int:
        """How far a stream's output is behind its input."""
        return self.path.delay_samples

    @property
    def hash(self) -> str:
        """16 hex digits that name the model's content, whatever its provenance says."""
        if "hash" not in self.__dict__:
            content = msgspec.json.encode(msgspec.structs.replace(self, provenance={}))
            self.__dict__["hash"] = hashlib.sha256(content).hexdigest()[:16]
        return str(self.__dict__["hash"])


PARTS: dict[str, type[Part]] = {
    field.name: kind
    for field in msgspec.structs.fields(Model)
    for kind in get_args(field.type)
    if kind in Part.__subclasses__()
}
QUEUES: dict[str, Queue] = {name: kind.QUEUE for name, kind in PARTS.items() if kind.QUEUE}


def with_needed_parts(names: Collection[str]) -> list[str]:
    """These parts and those that they cannot run without, in the table's order."""
    needed = [each for name in names if PARTS[name].NEEDS_ALL_READ for each in PARTS[name].READS]
    return [name for name in PARTS if name in (*names, *needed)]
