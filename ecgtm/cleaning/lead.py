"""One lead as the engines take it: whole, at the model's rate, in 16 bits."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from ecgtm.cleaning.extension import PeriodicExtension
from ecgtm.cleaning.intervals import Intervals
from ecgtm.cleaning.marks import Marks
from ecgtm.cleaning.resampling import find_aliased_mains, rate_ratio, to_model
from ecgtm.cleaning.scaling import choose_scaling, millivolts_per_unit
from ecgtm.cleaning.spikes import spike_margin, without_spikes
from ecgtm.cleaning.survey import Survey
from ecgtm.cleaning.wraps import find_wraps
from ecgtm.recordings.checks import check_lead
from ecgtm.recordings.recording import (
    BLOCK_SAMPLES,
    MAX_VALUE,
    Channel,
    Floats,
    Indices,
    Mask,
    Reader,
    read_extended,
    spans,
    within,
)
from ecgtm.stream import Options, Samples

# Small enough that a block's arrays stay in the processor's cache.
WORKING_SAMPLES = 2**16
_FULL_SCALE = 32767


class Lead:
    """Reads the channel once to find its marks and its scale; after that, any stretch on demand.

    `unwrapped` is the input with any wraps undone. `channel` is that, with gaps for runs of zeros.
    Positions are at the model's rate unless their names say otherwise. A marked stretch is filled
    with repeats of the beats beside it, which are not the patient's: callers that count beats must
    skip what is `marked`, or ask for flat bridges with `repeat_beats=False`.
    """

    def __init__(self, channel: Channel, model_fs: int, *, repeat_beats: bool = True) -> None:
        check_lead(channel)
        read = _buffered(channel)
        found = Survey(channel := replace(channel, reader=read))
        notes = []
        self.wraps = wraps = find_wraps(channel, found)
        if wraps:
            channel = replace(channel, reader=lambda a, b: wraps.unwrap(read(a, b), a))
            found, notes = Survey(channel), [wraps.note]
        self.unwrapped = channel
        if zeros := found.dropouts:
            notes.append(f"has {len(zeros)} run(s) of exact zeros, taken for lost samples")
            channel = replace(channel, reader=partial(_with_gaps, channel, zeros))
            found = Survey(channel)
        self.channel = channel
        self.scaling = choose_scaling(found)
        self.counts_per_unit = self.scaling.counts_per_unit
        self.marks = Marks(channel, found, self.scaling)
        subject = repr(channel.name) if channel.name else "the lead"
        self.notes = [f"{subject} {note}" for note in notes + self.marks.notes]
        self._bridged = PeriodicExtension(self.marks).read if repeat_beats else self.marks.bridged
        self.ratio = rate_ratio(channel.fs, model_fs)
        self.length = int((channel.length - 1) * self.ratio) + 1
        self._resampler = None
        if self.ratio != 1:
            aliased = find_aliased_mains(self.marks.bridged, channel.length, channel.fs)
            self._resampler = to_model(channel.fs, self.ratio, aliased if self.ratio > 1 else None)

    def scaled(self, options: Options) -> Options:
        """For an engine: `counts_per_mv` in the counts that it gets, if the unit is believed."""
        unit = 1 / options.counts_per_mv if options.counts_per_mv else self.channel.unit
        millivolts = millivolts_per_unit(unit, self.scaling.amplitude)
        return replace(options, counts_per_mv=millivolts and self.counts_per_unit / millivolts)

    def blocks(self) -> Iterator[Samples]:
        """The whole lead."""
        return (self.read(start, stop) for start, stop in spans(self.length, WORKING_SAMPLES))

    def read(self, start: int = 0, stop: int | None = None) -> Samples:
        """Samples [start, stop), with marked stretches bridged."""
        start, stop = within(start, stop, self.length)
        samples = np.empty(stop - start, dtype=np.int16)
        for low, high in spans(stop - start, WORKING_SAMPLES):
            if self._resampler is None:
                counts = self.input_counts(start + low, start + high)
            else:
                counts = self._resampler.read(self.input_counts, start + low, start + high)
            samples[low:high] = np.clip(np.rint(counts, out=counts), -_FULL_SCALE, _FULL_SCALE)
        return samples

    def input_counts(self, input_start: int, input_stop: int) -> Floats:
        """What is resampled: bridged, scaled, at the input's rate, continued past its ends."""
        channel = self.channel
        margin = spike_margin(channel.fs) if self.ratio < 1 else 0
        first, last = input_start - margin, input_stop + margin
        values = read_extended(self._bridged, channel.length, first, last)
        if margin:
            values = without_spikes(values, channel.fs, self.scaling.amplitude)
        counts = self.scaling.to_counts(values, input_start)
        return np.clip(counts, -_FULL_SCALE, _FULL_SCALE, out=counts)

    def marked(self, start: int = 0, stop: int | None = None) -> Mask:
        """Which samples stand for a gap, a flat line or a stay at a rail."""
        start, stop = within(start, stop, self.length)
        edges = self.input_index(np.arange(start, stop + 1))
        ends = np.maximum(edges[1:], edges[:-1] + 1) + (np.arange(start, stop) == self.length - 1)
        return self.marks.marked.overlap(edges[:-1], ends)

    def input_index(self, indices: ArrayLike) -> Indices:
        """The nearest sample of the channel."""
        return _nearest(indices, float(1 / self.ratio), self.channel.length)

    def model_index(self, input_indices: ArrayLike) -> Indices:
        """The nearest sample at the model's rate."""
        return _nearest(input_indices, float(self.ratio), self.length)


def _nearest(indices: ArrayLike, factor: float, length: int) -> Indices:
    nearest: Indices = np.rint(np.asarray(indices) * factor).astype(np.int64).clip(0, length - 1)
    return nearest


def _with_gaps(channel: Channel, gaps: Intervals, start: int, stop: int) -> Floats:
    return np.where(gaps.mask(start, stop), np.nan, channel.read(start, stop))


def _buffered(channel: Channel) -> Reader:
    """Many small and overlapping reads for the price of a few large ones."""

    @lru_cache(maxsize=3)
    def block(index: int) -> Floats:
        values = channel.read(index * BLOCK_SAMPLES, (index + 1) * BLOCK_SAMPLES)
        if np.fmax.reduce(values) > MAX_VALUE or np.fmin.reduce(values) < -MAX_VALUE:
            values = np.where(np.abs(values) > MAX_VALUE, np.nan, values)
        return values

    def read(start: int, stop: int) -> Floats:
        parts = [
            block(index)[max(start - index * BLOCK_SAMPLES, 0) : stop - index * BLOCK_SAMPLES]
            for index in range(start // BLOCK_SAMPLES, (stop - 1) // BLOCK_SAMPLES + 1)
        ]
        return np.concatenate(parts)

    return read
