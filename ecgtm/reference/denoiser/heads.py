"""The heads: an intensity per kind of noise and the evidence for the gate, from their votes."""

import numpy as np

from ecgtm.model.schema import CALIBRATION_POINTS, HEADS, Model
from ecgtm.reference.fixed import Ints, ints, round_shift

CALIBRATION_STEP_BITS = 6  #: bits: 2^this votes lie between two entries of a calibration table
#: votes: the most that a calibration table covers
HEAD_VOTES_MAX = ((CALIBRATION_POINTS - 1) << CALIBRATION_STEP_BITS) - 1
SMOOTHING_BITS = 2  #: bits: a head moves 2^-this of the way to its new value each hop


def calibrate(table: Ints, votes: Ints) -> Ints:
    """Interpolate each head's votes [row, head] in its table [head, point]."""
    entry, rest = np.divmod(np.clip(votes, 0, HEAD_VOTES_MAX), 1 << CALIBRATION_STEP_BITS)
    heads = np.arange(len(table))
    below, above = table[heads, entry], table[heads, entry + 1]
    return below + round_shift((above - below) * rest, CALIBRATION_STEP_BITS)


class Heads:
    """Gives [hop, head], calibrated and smoothed, starting from each table's lowest value."""

    def __init__(self, model: Model) -> None:
        self._table = ints(model.calibration)
        self._sums = [table[0] << SMOOTHING_BITS for table in model.calibration]

    def process(self, votes: Ints) -> Ints:
        smooth = np.empty((len(votes), len(HEADS)), dtype=np.int64)
        for head, series in enumerate(calibrate(self._table, votes).T.tolist()):
            total, column = self._sums[head], []
            for value in series:
                total += value - (total >> SMOOTHING_BITS)
                column.append(total)
            self._sums[head] = total
            smooth[:, head] = column
        return smooth >> SMOOTHING_BITS
