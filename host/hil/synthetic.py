"""Minutes of random rhythms and faults, which the device synthesizes, and answers with checksums.

A limit that is wrong by 1 shows only when a value falls exactly on it, and that takes many beats.
"""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecgtm.firmware.protocol import LOST_FUZZ
from ecgtm.host.hil.segments import LONGEST_SEGMENT, SegmentBatch
from ecgtm.reference.fixed import Ints, ints, saturate
from ecgtm.signals.datasets import Floats
from ecgtm.stream import MAINS_HZ

Rng = np.random.Generator

# About. Short requests get through a noisy cable, and a slow core answers them in time.
MOST_SEGMENTS, MOST_SAMPLES = 60, 2048
# The corners of a beat: seconds from its R peak, and heights as a share of that peak.
NARROW = np.array([[-0.05, -0.025, 0, 0.03, 0.06, 0.16, 0.22], [0, -0.1, 1, -0.25, 0, 0.25, 0]])
WIDE = np.array([[-0.08, -0.035, 0, 0.06, 0.1, 0.17, 0.23], [0, 0.6, 1.2, 0, -0.3, -0.4, 0]])


class SyntheticSignal(NamedTuple):
    name: str
    batches: list[SegmentBatch]
    mains_hz: int | None = None
    counts_per_mv: int | None = None


def synthetic_signals(fs: int) -> list[SyntheticSignal]:
    """The same at every call. Each begins with a fresh state."""
    rng = np.random.default_rng(0)
    rhythms = partial(_rhythms, rng, fs)
    return [
        SyntheticSignal("synthetic rhythms", rhythms(33, (150, 3000))),
        SyntheticSignal("synthetic rhythms, faint", rhythms(7, (3, 40)), mains_hz=60),
        SyntheticSignal("synthetic rhythms, huge", rhythms(10, (3000, 30000)), mains_hz=50),
        SyntheticSignal("synthetic drift, off the rail", _off_the_rail(fs)),
        SyntheticSignal("synthetic gaps", rhythms(6, (100, 400), is_wide=True), counts_per_mv=250),
        SyntheticSignal("synthetic fibrillation", _fibrillation(rng, fs)),
    ]


def _rhythms(
    rng: Rng, fs: int, count: int, sizes: tuple[int, int], *, is_wide: bool = False
) -> list[SegmentBatch]:
    """Each of `count` rhythms has its own heart, pace and noise."""
    batches: list[SegmentBatch] = []
    for _ in range(count):
        size = _log_uniform(rng, *sizes)
        times, heights = _with_motion(rng, *_rhythm(rng))
        corners, at = np.unique(ints(np.ceil(times * fs)), return_index=True)
        ends = np.union1d(corners, np.arange(LONGEST_SEGMENT, corners[-1], LONGEST_SEGMENT))
        levels = size * np.interp(ends, corners, heights[at])
        fuzz = np.full(len(ends), min(np.sqrt(4 * size * _amount(rng, 0.7)), LOST_FUZZ - 1))
        if is_wide:
            levels += _faults(rng, fuzz)
        segments = ints(np.column_stack([np.diff(ends, prepend=0), fuzz, saturate(ints(levels))]))
        hum_step = round(65536 * (rng.choice(MAINS_HZ) + rng.normal(0, 0.5)) / fs) % 65536
        hum = round(size * _amount(rng, 0.4))
        batches = _followed_by(batches, segments, is_wide, hum_step, hum)
    return batches


def _fibrillation(rng: Rng, fs: int) -> list[SegmentBatch]:
    """Rounded waves of uneven length and height, at three rates."""
    half_cycles_s = np.repeat((0.13, 0.1, 0.08), 90) * rng.uniform(0.7, 1.3, 270)
    heights = rng.uniform(100, 600, 270) * (-1) ** np.arange(270)
    lengths = np.ceil(np.repeat(half_cycles_s, 3) * fs / 3)
    levels = np.outer(heights, (0.87, 0.87, 0)).ravel()
    segments = ints(np.column_stack([lengths, np.full(len(levels), 5), levels]))
    return _followed_by([], segments, is_wide=False, hum_step=0, hum=0)


def _off_the_rail(fs: int) -> list[SegmentBatch]:
    """The drift is taken away, which would keep the output near the lower rail."""
    step, hum_step = 8 * LONGEST_SEGMENT, 65536 * MAINS_HZ[0] // fs
    return [
        SegmentBatch(False, at * step, start, hum_step, 2000, _line(start, end))
        for at, (start, end) in enumerate(pairwise((-30000, 0, 0)))
    ]


def _line(start: int, end: int) -> Ints:
    return ints([(LONGEST_SEGMENT, 30, level) for level in np.linspace(start, end, 9)[1:]])


def _rhythm(rng: Rng) -> tuple[Floats, Floats]:
    """The corners' seconds and heights. Shapes are blends, so every degree of likeness occurs."""
    interval, jitter = _log_uniform(rng, 0.2, 0.9), _log_uniform(rng, 0.005, 0.3)
    usual = NARROW + (WIDE - NARROW) * rng.beta(0.4, 1.5)
    usual[1, 1:-1] += rng.normal(0, 0.2, usual.shape[1] - 2)
    usual[1] *= rng.choice([-1, 1])
    others = [usual * [[rng.uniform(0.7, 1.4)], [1]] for _ in range(rng.integers(1, 7))]
    for other in others:
        other[1, 1:-1] += rng.normal(0, _log_uniform(rng, 0.15, 1.2), usual.shape[1] - 2)
    odd_share, now, beats = rng.beta(0.8, 2), 0.1, []
    for _ in range(rng.integers(20, 45)):
        is_odd = rng.random() < odd_share
        times, heights = others[rng.integers(len(others))] if is_odd else usual
        pause = rng.uniform(1, 6) * (rng.random() < 0.012)
        now += pause + interval * np.exp(rng.normal(-0.25 * is_odd, jitter))
        beats.append([now + times * min(1, interval / 0.3), heights * np.exp(rng.normal(0, 0.15))])
    seconds, heights = np.hstack(beats)
    order = np.argsort(seconds)
    return seconds[order], heights[order]


def _with_motion(rng: Rng, seconds: Floats, heights: Floats) -> tuple[Floats, Floats]:
    turns = np.sort(
        rng.uniform(0.01, seconds[-1], round(seconds[-1] * _log_uniform(rng, 0.5, 8)) + 1)
    )
    motion = rng.normal(0, _amount(rng, 0.7), len(turns))
    both = np.union1d(seconds, turns)
    return both, np.interp(both, seconds, heights) + np.interp(both, turns, motion)


def _faults(rng: Rng, fuzz: Floats) -> Floats:
    """The electrodes' offset at each segment. Some of `fuzz` becomes a loss, or huge."""
    kinds = rng.random(len(fuzz))
    fuzz[kinds < 0.03] = LOST_FUZZ
    fuzz[kinds > 0.98] = rng.uniform(100, 220)
    jumps = rng.normal(0, 9000, len(fuzz)) * (rng.random(len(fuzz)) < 0.01)
    return np.cumsum(jumps + rng.normal(rng.normal(0, 40), 30, len(fuzz)))


def _followed_by(
    before: list[SegmentBatch], segments: Ints, is_wide: bool, hum_step: int, hum: int
) -> list[SegmentBatch]:
    """Each new request goes on from the sample and the level at which the last one ends."""
    batches = list(before)
    while len(segments):
        count = min(MOST_SEGMENTS, int(np.searchsorted(np.cumsum(segments[:, 0]), MOST_SAMPLES)))
        first = sum(batch.length for batch in batches)
        level = int(batches[-1].segments[-1, -1]) if batches else 0
        batches.append(SegmentBatch(is_wide, first, level, hum_step, hum, segments[:count]))
        segments = segments[count:]
    return batches


def _amount(rng: Rng, chance: float) -> float:
    """Of a noise, as a share of the R peak."""
    return _log_uniform(rng, 0.01, 0.8) * (rng.random() < chance)


def _log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
