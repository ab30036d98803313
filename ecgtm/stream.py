"""What every engine takes and gives: the reference, the native library and a device."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgtm.errors import InputError

Samples = NDArray[np.int16]

NOISE_KINDS = ("drift", "motion", "muscle", "mains")
MAINS_HZ = (50, 60)
INTENSITY_STEPS_PER_DB = 4
GATE_OPEN = 256
LIMIT_RANGES = {"pause_s": (1.5, 10), "bradycardia_bpm": (20, 70), "tachycardia_bpm": (90, 250)}


@dataclass(frozen=True, kw_only=True)
class Options:
    """Run-time settings. `gate=False` cleans all the time; `mains_hz=None` finds the mains.

    `counts_per_mv` is the samples' scale, such as 1 for millivolts. Where it is known, `good` also
    limits the noise in microvolts. The others say from where `arrhythmia` reports an episode.
    """

    gate: bool = True
    mains_hz: int | None = None
    pause_s: float = 3.0
    bradycardia_bpm: int = 45
    tachycardia_bpm: int = 130
    counts_per_mv: float | None = None

    def __post_init__(self) -> None:
        if self.mains_hz is not None and self.mains_hz not in MAINS_HZ:
            raise InputError(f"the mains frequency is 50 or 60 Hz, not {self.mains_hz}")
        if self.counts_per_mv is not None and not 0 < self.counts_per_mv < 1 << 32:
            raise InputError(f"counts_per_mv must be above 0 and under 2^32: {self.counts_per_mv}")
        for name, (low, high) in LIMIT_RANGES.items():
            if not low <= getattr(self, name) <= high:
                raise InputError(f"{name} must be from {low} to {high}, not {getattr(self, name)}")

    @property
    def limits(self) -> tuple[int, int, int]:
        """As `ecgtm_set_limits` takes them: milliseconds, and two whole rates."""
        return round(1000 * self.pause_s), round(self.bradycardia_bpm), round(self.tachycardia_bpm)


class Word(NamedTuple):
    """One column of a status or trace row, and the stage that computes it."""

    stage: str
    name: str


@dataclass(frozen=True)
class Output:
    """The answer to a block: a sample per input sample, and a row per hop that it completed."""

    samples: Samples
    status: NDArray[np.int16]
    trace: NDArray[np.int32] | None = None

    @staticmethod
    def joined(outputs: "Sequence[Output]") -> "Output":
        """The answers to consecutive blocks, as one."""
        traces = [output.trace for output in outputs if output.trace is not None]
        return Output(
            np.concatenate([output.samples for output in outputs]),
            np.concatenate([output.status for output in outputs]),
            np.concatenate(traces) if traces else None,
        )


class Stream(Protocol):
    """One lead on its way through an engine. The block size never changes the result."""

    def process(self, block: Samples) -> Output:
        """Take new samples; give as many cleaned ones, `model.delay_samples` late."""
        ...


def as_samples(block: ArrayLike) -> Samples:
    """One lead of integers as contiguous int16, refusing what a cast would silently change."""
    values = np.asarray(block)
    if values.ndim != 1 or (values.size and values.dtype.kind not in "iu"):
        raise InputError("an engine takes one lead of integers; `ecgtm.denoise` takes any unit")
    samples = np.ascontiguousarray(values, dtype=np.int16)
    if values.dtype != np.int16 and not np.array_equal(samples, values):
        raise InputError("an engine takes samples from -32768 to 32767")
    return samples
