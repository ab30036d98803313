"""From a converter's own counts to the stages' samples: scale, electrode offset, and gaps.

A *gap* is a stretch in which samples are missing, or the offset is being found anew. The stages
get a level line for it, and the caller gets `NO_SAMPLE` back.

A brief excursion beyond `JUMP` is taken for a pacing spike. The stages do not see it, so that it
is never counted as a beat, and the output gets one sample of `JUMP` in its place.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtm.reference.fixed import Ints, ints, level

NO_SAMPLE = -(1 << 31)
MICROVOLTS_PER_MV = 1000  #: microvolts: in a millivolt, and so the counts that a stream assumes
LEAST_COUNTS_PER_MV = 4  #: counts: under this, the scale would not fit 31 bits
MOST_LEVEL_COUNTS = 65535  #: counts: in a millivolt, at which the level of the scale stops
SCALE_BITS = 22  #: bits: of fraction in the microvolts of a count
OFFSET_BITS = 5  #: bits: of fraction in a reading, the offset and its speed
READING_MAX = (1 << 29) - 1  #: microvolts, Q5: about 16.8 V, to which readings are limited
JUMP = 10_000  #: microvolts: a sample further than this from the baseline is no ECG
BASELINE_MAX = 22_000  #: microvolts: leaves room for JUMP in an int16
BASELINE_MEMORY_BITS = 2  #: bits: the baseline moves 2^-this of the way to a hop's mean
REST_ZONE = 4000  #: microvolts: while the baseline is within this, the offset stands still
GENTLE_ZONE = 14_000  #: microvolts: beyond this the offset moves fast, at some cost to the ST level
SPEED_BITS = 16  #: bits: of fraction in the two gains of the offset's speed
MISSING_WEIGHT = 4  #: samples: so many good ones make up for one that was missing

# The gentle one acts as a high-pass at 0.05 Hz. At BASELINE_MAX they add up to 28 mV a second,
# which must move the signal less than JUMP in SETTLE_S, or it would never be found steady.
GENTLE_PER_S, FAST_PER_S = 0.31, 2.8
BRIDGED_S, SETTLE_S = 0.02, 0.25


def scale_level(counts_per_mv: int) -> int:
    """The level of a millivolt's energy."""
    return int(level(ints(min(max(counts_per_mv, LEAST_COUNTS_PER_MV), MOST_LEVEL_COUNTS) ** 2)))


class Timing(NamedTuple):
    """The constants that depend on the caller's rate."""

    bridged_samples: int
    settle_samples: int
    gentle_gain: int
    fast_gain: int

    @classmethod
    def at(cls, fs: int) -> "Timing":
        one = (1 << (OFFSET_BITS + SPEED_BITS)) / fs
        factors = (BRIDGED_S * fs, SETTLE_S * fs, GENTLE_PER_S * one, FAST_PER_S * one)
        return cls(*map(round, factors))


class Conditioned(NamedTuple):
    samples: Ints  # in microvolts
    spikes: Ints  # for each sample: 0, or +-JUMP for the first of its hop that was left out
    gaps: NDArray[np.bool_]  # for each hop that ended


class Conditioner:
    def __init__(self, fs: int, hop: int, counts_per_mv: int = MICROVOLTS_PER_MV) -> None:
        self._hop, self._timing = hop, Timing.at(fs)
        self._scale = (MICROVOLTS_PER_MV << SCALE_BITS) // max(counts_per_mv, LEAST_COUNTS_PER_MV)
        self._offset = self._speed = self._baseline = self._held = 0
        self._missing = self._settle_left = self._settle_sum = 0
        self._filled = self._hop_sum = 0
        self._is_gap = self._has_spike = False

    def process(self, readings: Ints) -> Conditioned:
        scaled = readings * self._scale >> (SCALE_BITS - OFFSET_BITS)
        scaled = np.where(readings == NO_SAMPLE, NO_SAMPLE, scaled.clip(-READING_MAX, READING_MAX))
        samples, spikes, gaps = [], [], []
        for reading in scaled.tolist():
            spike = self._take(reading)
            spikes.append(0 if self._has_spike else spike)
            self._has_spike |= spike != 0
            samples.append(self._held)
            self._hop_sum += self._held
            self._filled += 1
            if self._filled == self._hop:
                gaps.append(self._is_gap)
                self._end_hop()
        return Conditioned(ints(samples), ints(spikes), np.array(gaps, np.bool_))

    def _take(self, reading: int) -> int:
        """Gives +-JUMP if the reading is left out for being that far from the baseline, else 0."""
        self._offset = _limited(self._offset + self._speed, READING_MAX)
        value = (reading - self._offset + (1 << (OFFSET_BITS - 1))) >> OFFSET_BITS
        if reading == NO_SAMPLE or abs(value - self._baseline) > JUMP:
            self._miss(reading)
            return 0 if reading == NO_SAMPLE else _limited(value - self._baseline, JUMP)
        self._missing = max(self._missing - 1, 0)
        if self._settle_left:
            self._settle(value - self._baseline)
        else:
            self._held = value
        return 0

    def _miss(self, reading: int) -> None:
        """A brief loss is bridged with the last sample, and a pacing spike with the baseline."""
        timing = self._timing
        longest = MISSING_WEIGHT * timing.settle_samples
        self._missing = min(self._missing + MISSING_WEIGHT, longest)
        is_brief = self._missing <= MISSING_WEIGHT * timing.bridged_samples
        if reading != NO_SAMPLE or not is_brief:
            self._held = self._baseline
        has_jumped = reading != NO_SAMPLE and not is_brief
        if has_jumped:
            self._offset = reading - (self._baseline << OFFSET_BITS)
            self._missing = 0
        if has_jumped or self._missing == longest:
            self._settle_left, self._settle_sum = timing.settle_samples, 0
        self._is_gap |= not is_brief or self._settle_left > 0

    def _settle(self, distance: int) -> None:
        """The signal goes on from the baseline that it left, so that the filters see no step."""
        self._is_gap = True
        self._settle_sum += distance + JUMP
        self._settle_left -= 1
        if not self._settle_left:
            self._offset += (self._settle_sum // self._timing.settle_samples - JUMP) << OFFSET_BITS

    def _end_hop(self) -> None:
        mean = (self._hop_sum + (self._hop << 15)) // self._hop - (1 << 15)
        step = (mean - self._baseline) >> BASELINE_MEMORY_BITS
        self._baseline = _limited(self._baseline + step, BASELINE_MAX)
        size, timing = abs(self._baseline), self._timing
        speed = max(size - REST_ZONE, 0) * timing.gentle_gain
        speed += max(size - GENTLE_ZONE, 0) * timing.fast_gain
        self._speed = (speed >> SPEED_BITS) * (1 if self._baseline > 0 else -1)
        self._filled = self._hop_sum = 0
        self._is_gap = self._has_spike = False


def _limited(value: int, limit: int) -> int:
    return min(max(value, -limit), limit)
