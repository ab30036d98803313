"""Between the caller's rate and the model's, for a model that was exported for another rate.

The output is the caller's own sample, less what the model took at that instant. So a shut gate
leaves it as it was, whatever the interpolation loses.
"""

import numpy as np

from ecgtm.layout import status_column
from ecgtm.model.conversion import Converted, Weights
from ecgtm.reference.denoiser.gains import GAIN_BITS
from ecgtm.reference.fixed import Ints, ints, round_shift, saturate
from ecgtm.reference.memory import Memory

SINC_BITS = 14  #: bits: of fraction in the weights that interpolate from one rate to the other
TOP_OCTAVE = 1  #: index: of the component whose share is also taken of all above the model's band


class Converter:
    """Both ways, on whole hops, as if the input had always been `start`."""

    def __init__(self, model: Converted, start: int) -> None:
        self._model, self._conversion = model, model.conversion
        self._recent = Memory(2, start)
        self._waiting = Memory(model.delay_samples // model.hop - 1, start)
        self._unmixed = Memory(model.path.delay_samples // model.path.hop - 1, start)
        self._seen, self._cleaned = Memory(1, start), Memory(1, start)
        self._shares, self._gate = Memory(2), Memory(1)

    def inward(self, given: Ints) -> Ints:
        """The model's hops for the caller's."""
        conversion = self._conversion
        recent = _joined(self._recent, given)[:, 2 * (conversion.hop - conversion.lag) :]
        return _interpolated(recent, conversion.inward_starts, conversion.inward_q14)

    def outward(self, given: Ints, hops: Ints, output: Ints, shares_q8: Ints) -> Ints:
        """The caller's output, from what went in and what the model made of it."""
        conversion, hop = self._conversion, self._conversion.hop
        seen, cleaned = (
            _interpolated(pairs, conversion.outward_starts, conversion.outward_q14)
            for pairs in (
                _joined(self._seen, self._unmixed.delay(hops)),
                _joined(self._cleaned, output),
            )
        )
        boundaries = self._shares.windows(shares_q8[:, TOP_OCTAVE])
        first, past = np.divmod(conversion.lag + np.arange(hop), hop)
        shares = (boundaries[:, first] * (hop - past) + boundaries[:, first + 1] * past) // hop
        unseen = self._waiting.delay(given) - seen
        return saturate(cleaned + unseen - round_shift(shares * unseen, GAIN_BITS))

    def status(self, rows: Ints) -> Ints:
        """A hop of the caller's output lies across two of the model's."""
        model, conversion, rows = self._model, self._conversion, rows.copy()
        gate = rows[:, status_column(model, "gate")]
        gate[:] = np.maximum(self._gate.delay(gate), gate)
        for part in model.running_parts.values():
            for names in part.AGES.items():
                age, event = (rows[:, status_column(model, name)] for name in names)
                # Counted from the newest input, an age is never negative.
                ages = conversion.given_samples(age + model.path.delay_samples)
                age[:] = (ages + conversion.lag - model.delay_samples) * (event != 0)
        return rows


def _joined(memory: Memory, hops: Ints) -> Ints:
    """Each hop in one row with those that are remembered before it."""
    return memory.windows(hops).transpose(0, 2, 1).reshape(len(hops), -1)


def _interpolated(rows: Ints, starts: list[int], weights_q14: Weights) -> Ints:
    weights = ints(weights_q14)
    windows = rows[:, np.add.outer(starts, np.arange(weights.shape[1]))]
    return saturate(round_shift(np.einsum("hst,st->hs", windows, weights), SINC_BITS))
