"""Periodic extension of the signal on both sides of a marked stretch across it.

On a flat bridge the engine would lose its estimate of the beats' height, and treat the neighbouring
beats as noise. Repeats keep beats and hum in phase. None of this reaches the output.
"""

from functools import lru_cache

import numpy as np

from ecgtm.cleaning.marks import Marks
from ecgtm.recordings.recording import Floats

_MIN_STRETCH_S = 0.2
# The piece that is repeated ends as its own predecessor does, judged over this time.
_MATCHED_S = 0.3
_MIN_PIECE_S, _MAX_PIECE_S = 0.6, 2.0
_FADE_S = 1.0


class PeriodicExtension:
    def __init__(self, marks: Marks) -> None:
        self._marks, self._fs = marks, marks.channel.fs
        self._stretches = marks.long.where(marks.long.lengths > _MIN_STRETCH_S * self._fs)
        self._pieces = lru_cache(maxsize=4)(self._find_pieces)

    def read(self, start: int, stop: int) -> Floats:
        """As `Marks.bridged`, with repeats in place of the longer bridges."""
        values = self._marks.bridged(start, stop)
        for low, high in self._stretches.where(self._stretches.touching(start, stop)):
            before, after = self._pieces(low, high)
            places = np.arange(max(low, start), min(high, stop))
            sides = [
                (piece.take(distances % len(piece)), piece.mean())
                for piece, distances in ((before, places - low), (after, high - 1 - places))
                if len(piece)
            ]
            if sides:
                # The level passes over in the whole stretch, the waves in its middle.
                (left, left_level), (right, right_level) = sides[0], sides[-1]
                way = (places - low) / (high - low)
                steepness = max((high - low) / (_FADE_S * self._fs), 1)
                fade = np.clip(0.5 + (way - 0.5) * steepness, 0, 1)
                waves = left + fade * (right - left)
                values[places - start] = waves + (way - fade) * (right_level - left_level)
        return values

    def _find_pieces(self, low: int, high: int) -> tuple[Floats, Floats]:
        """Each runs in the direction of the stretch."""
        reach, length = round((_MAX_PIECE_S + _MATCHED_S) * self._fs), self._marks.channel.length
        before = self._marks.bridged(max(low - reach, 0), low)
        after = self._marks.bridged(high, min(high + reach, length))
        return _piece(before, self._fs), _piece(after[::-1], self._fs)


def _piece(values: Floats, fs: float) -> Floats:
    """The end of `values` that best follows on from itself; empty if they are too few."""
    matched, shortest = round(_MATCHED_S * fs), round(_MIN_PIECE_S * fs)
    if len(values) < matched + shortest:
        return values[:0]
    level = values[-matched:].mean()
    earlier, ending, ones = values[:-shortest] - level, values[-matched:] - level, np.ones(matched)
    sums = np.correlate(earlier, ones)
    # The variance of the difference at each place, but for a constant.
    misfit = np.correlate(earlier**2, ones) - sums**2 / matched - 2 * np.correlate(earlier, ending)
    place = int(np.argmin(misfit))
    piece = values[place + matched :]
    # Tilted, so that it starts on the level where it ends.
    tilted: Floats = piece - sums[place] / matched * np.linspace(1, 0, len(piece))
    return tilted
