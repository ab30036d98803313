"""The heads: an intensity per kind of noise and the evidence for the gate, from their votes."""

import numpy as np

from ecgtm.model.schema import CALIBRATION_POINTS, Model
from ecgtm.reference.fixed import Ints, ints, round_shift
from ecgtm.reference.memory import Smoother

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
        self._smoother = Smoother(SMOOTHING_BITS, [table[0] for table in model.calibration])

    def process(self, votes: Ints) -> Ints:
        return self._smoother.process(calibrate(self._table, votes))
