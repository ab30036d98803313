"""What a comparison of device and reference found."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgtm.host.link.requests import Link, UnknownMessage
from ecgtm.model import Model
from ecgtm.reference.fixed import Ints
from ecgtm.signals.datasets import Floats
from ecgtm.stream import Options, Word

# The share of rules and bounds under which a run has reached little. A few cannot be reached.
ENOUGH = 0.95


@dataclass(frozen=True)
class Difference:
    """A value on which device and reference disagree; `sample` counts what was streamed."""

    sample: int
    name: str
    device: int
    reference: int

    def __str__(self) -> str:
        values = f"{self.device} on the device and {self.reference} in the reference"
        return f"{self.name} at sample {self.sample} is {values}"


@dataclass(frozen=True, kw_only=True)
class Mismatch:
    """A record's first wrong result. `origin` is the first differing value inside `stage`."""

    first: Difference
    stage: str | None
    origin: Difference | None = None

    @classmethod
    def between(
        cls, columns: Sequence[Word], found: NDArray[Any], expected: NDArray[Any], step: int = 1
    ) -> "Mismatch | None":
        """The first in two tables of [row, column], whose rows each end `step` samples."""
        for row, at in np.argwhere(found != expected)[:1].tolist():
            values = int(found[row, at]), int(expected[row, at])
            first = Difference((row + 1) * step - 1, columns[at].name, *values)
            return cls(first=first, stage=columns[at].stage)
        return None

    def lines(self) -> list[str]:
        if self.stage is None:
            return [str(self.first), "the device answered differently the second time"]
        origin = [f"there, {self.origin}"] if self.origin else []
        return [str(self.first), f"they part in the {self.stage} stage", *origin]

    def __str__(self) -> str:
        return "; ".join(self.lines())


@dataclass(frozen=True, kw_only=True)
class Excerpt:
    """Some seconds of a record to plot, aligned and in `unit`. `difference` is in counts."""

    time_s: Floats
    unit: str
    noisy: Floats
    cleaned: Floats
    truth: Floats | None
    difference: Floats


@dataclass(frozen=True)
class RecordResult:
    """`mismatches` is out of `values`: the samples, status words and checksums compared."""

    name: str
    samples: int
    values: int
    mismatches: int
    snr_gain_db: float | None = None
    first_mismatch: Mismatch | None = None
    excerpt: Excerpt | None = None

    @classmethod
    def of_rows(
        cls, name: str, columns: Sequence[Word], found: Ints, expected: Ints
    ) -> "RecordResult":
        """Compares two tables, in which a "sample" is a row."""
        wrong, first = int((found != expected).sum()), Mismatch.between(columns, found, expected)
        return cls(name, len(found), found.size, wrong, first_mismatch=first)


@dataclass(frozen=True, kw_only=True)
class Reach:
    """How many of a pool's rules were seen on and off, and how many of their bounds crossed."""

    rules: int
    on_and_off: int
    on_and_off_in_signals: int
    bounds: int
    crossed: int
    crossed_in_signals: int


@dataclass(frozen=True, kw_only=True)
class Exercised:
    """What a run reached. `outcomes` has, for each kind of decision, the hops with each answer."""

    pools: Mapping[str, Reach]
    outcomes: Mapping[str, Mapping[str, int]]

    def total(self, count: str) -> int:
        """One of `Reach`'s counts, over all pools."""
        return sum(getattr(reach, count) for reach in self.pools.values())

    @property
    def gaps(self) -> list[str]:
        """Why a wrong device might have passed."""
        gaps = [
            f"only {self.total(reached):,} of {self.total(of):,} {what}"
            for reached, of, what in (
                ("on_and_off", "rules", "rules on and off"),
                ("crossed", "bounds", "bounds crossed"),
            )
            if self.total(reached) < ENOUGH * self.total(of)
        ]
        for kind, counts in self.outcomes.items():
            if never := [answer for answer, hops in counts.items() if not hops]:
                gaps.append(f"{kind} never {' or '.join(never)}")
        return gaps


@dataclass(frozen=True, kw_only=True)
class Target:
    """The device of a run: its greeting, and the flash that was read back from it."""

    port: str
    greeting: Mapping[str, str]
    image: bytes = field(repr=False)
    resends: int

    @classmethod
    def of(cls, link: Link) -> "Target":
        """Ask the device for its firmware. Call it last, as it counts the link's resends."""
        try:
            image = link.read_image()
        except UnknownMessage:
            image = b""
        return cls(port=link.port, greeting=link.greeting, image=image, resends=link.resends)

    @property
    def image_doubt(self) -> str | None:
        """Why the image cannot be of the firmware that ran, whose text names the model."""
        model_hash = self.greeting.get("model")
        if not self.image:
            return "the device gives no image of its firmware"
        if not model_hash or model_hash.encode() not in self.image:
            return f"the device's image of {len(self.image):,} bytes does not hold its model"
        return None

    @property
    def firmware_sha256(self) -> str | None:
        return None if self.image_doubt else hashlib.sha256(self.image).hexdigest()

    @property
    def emulated(self) -> bool:
        return self.greeting.get("emulated") != "0"

    @property
    def self_test_failed(self) -> bool:
        return self.greeting.get("self_test") == "failed"

    @property
    def description(self) -> str:
        board, core = (self.greeting.get(key, "unknown") for key in ("board", "core"))
        return f"{'emulated ' if self.emulated else ''}{board} ({core.title()})"


@dataclass(frozen=True, kw_only=True)
class Verification:
    """A whole run. `source` says what was streamed; `unread` names inputs that could not be.

    `rows` has a result for each pool that was handed rows of features. `tables_equal` is None if
    their checksum could not be compared, and `unshown` has a sentence for each such check.
    """

    model_hash: str
    target: Target
    source: str
    records: Sequence[RecordResult]
    denoiser: Model | None = None
    options: Options | None = None
    unread: Sequence[str] = ()
    unshown: Sequence[str] = ()
    rows: Sequence[RecordResult] = ()
    tables_equal: bool | None = None
    exercised: Exercised | None = None

    @property
    def notes(self) -> list[str]:
        """What a pass of this run does not show."""
        notes = list(self.unshown)
        if doubt := self.target.image_doubt:
            notes.append(f"The firmware was not identified: {doubt}.")
        if self.exercised and self.exercised.gaps:
            advice = "" if self.rows or self.unshown else " `--thorough` reaches more."
            notes.append(f"Reached: {'; '.join(self.exercised.gaps)}.{advice}")
        return notes

    @property
    def results(self) -> list[RecordResult]:
        """Of the signals, then of the rows."""
        return [*self.records, *self.rows]

    @property
    def parts(self) -> tuple[str, ...]:
        """What the device's model does, and so what was compared."""
        return ("denoiser", *self.denoiser.parts) if self.denoiser else ("tmu machine",)

    @property
    def samples(self) -> int:
        return sum(record.samples for record in self.records)

    @property
    def values(self) -> int:
        return sum(record.values for record in self.results)

    @property
    def mismatches(self) -> int:
        return sum(record.mismatches for record in self.results)

    @property
    def failed(self) -> bool:
        """Whether the device computed something wrong."""
        return self.mismatches > 0 or self.target.self_test_failed or self.tables_equal is False

    @property
    def verdict(self) -> str:
        if self.failed:
            return "FAIL"
        return "PASS" if self.samples and not self.unread else "INCOMPLETE"
