"""Write an EDF or BDF file again. All but the leads' samples stays as it was, byte for byte."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ecgtm.atomic import replacing
from ecgtm.recordings.edf.file import NUMBER_BYTES, EdfFile
from ecgtm.recordings.grid import SampleGrid
from ecgtm.recordings.recording import Floats, Removed, spans
from ecgtm.recordings.saturation import saturate, saturation_note

# Many writers fit the range to the data. An overshoot up to this share of it is clipped, since a
# wider range may mean coarser steps for every sample; a larger one would cut the peaks off beats.
_CLIPPED_SHARE = 0.02


@dataclass
class _StoredRange:
    """A lead's range in its old steps, and the values that its ends are stored as, if others."""

    signal: Any
    low: float
    high: float
    stored: tuple[int, int] | None = None
    lowest: float = np.inf
    highest: float = -np.inf

    @property
    def step(self) -> float:
        physical, digital = self.signal.physical_range, self.signal.digital_range
        return float((physical.max - physical.min) / (digital.max - digital.min))

    def store(self, digital: Any, taken: Floats) -> int:
        """Subtract in place. Returns how many samples were clipped."""
        values = digital - np.rint(taken / self.step)
        self.lowest, self.highest = min(self.lowest, values.min()), max(self.highest, values.max())
        # Recorders do store values outside the range that they declare; those are not pulled in.
        if self.stored is None:
            self.low = min(self.low, int(digital.min()))
            self.high = max(self.high, int(digital.max()))
        saturated = saturate(values, self.low, self.high)
        if self.stored is not None:
            values = np.rint(np.interp(values, (self.low, self.high), self.stored))
        digital[:] = values
        return saturated

    def is_exceeded(self) -> bool:
        overshoot = max(self.low - self.lowest, self.highest - self.high)
        return overshoot > _CLIPPED_SHARE * (self.high - self.low)

    def widen(self, limit: int) -> list[bytes]:
        """Hold all that was seen, in steps as fine as before if they fit. Returns header fields."""
        self.low, self.high = min(self.low, self.lowest), max(self.high, self.highest)
        span = min(int(self.high - self.low), 2 * limit - 1)
        first = min(max(int(self.low), -limit), limit - 1 - span)
        self.stored = (first, first + span)
        signal = self.signal
        ends = (
            signal.physical_min + (end - signal.digital_min) * self.step
            for end in (self.low, self.high)
        )
        return [*map(_field, ends), *map(_field, self.stored)]


def _field(number: float) -> bytes:
    """As many digits as fit."""
    texts = (f"{number:.{digits}g}" for digits in range(NUMBER_BYTES, 0, -1))
    return next(text for text in texts if len(text) <= NUMBER_BYTES).encode()


def write_edf(file: EdfFile, grids: list[SampleGrid], removed: Removed, folder: Path) -> list[str]:
    signals, limit = file.part(0, 1).signals, 2 ** (23 if file.is_bdf else 15)
    ranges = {
        index: _StoredRange(
            signals[index],
            max(signals[index].digital_min, -limit),
            min(signals[index].digital_max, limit - 1),
        )
        for index in removed
    }

    def write(target: Path, header: bytes) -> int:
        saturated = 0
        with target.open("wb") as output:
            output.write(header)
            for first, last in spans(file.records, file.records_per_call):
                part = file.part(first, last)
                for index, read in removed.items():
                    count = signals[index].samples_per_data_record
                    taken = grids[index].by_row(read, first * count, last * count)
                    saturated += ranges[index].store(part.signals[index].digital, taken)
                output.write(part.to_bytes()[len(header) :])
        return saturated

    with replacing(folder / file.path.name) as scratch:
        saturated = write(scratch, file.header)
        if exceeded := {n: one.widen(limit) for n, one in ranges.items() if one.is_exceeded()}:
            saturated = write(scratch, file.header_with(exceeded))
    widened = [f"the range of {signals[index].label!r} was widened" for index in exceeded]
    return widened + saturation_note(saturated)
