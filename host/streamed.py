"""What the comparison and the benchmark stream to a device."""

from dataclasses import dataclass

from ecgtm.signals import stress
from ecgtm.stream import Samples


@dataclass(frozen=True)
class Signal:
    """One lead at the model's rate. A mixture has its `case`, and so a truth to score against."""

    name: str
    samples: Samples
    unit: str = "mV"
    counts_per_unit: float = stress.COUNTS_PER_MV
    case: stress.Case | None = None
    mains_hz: int | None = None  # told to the device, unless the run names a frequency itself
    counts_per_mv: int | None = None  # of 32-bit samples, which go through `ecgtm_process32`
