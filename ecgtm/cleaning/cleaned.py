"""A lead after its engine: what was removed, at the input's own rate and in its own unit.

Only what the engine removed is resampled back, and subtracted from the original. So scaling and
resampling leave no trace where the gate was shut.
"""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ecgtm.alignment import aligned
from ecgtm.cleaning.lead import WORKING_SAMPLES, Lead
from ecgtm.cleaning.marks import MIN_RAIL_S
from ecgtm.cleaning.resampling import from_model
from ecgtm.layout import status_layout
from ecgtm.model import Model
from ecgtm.recordings.recording import Floats, read_extended, spans, within
from ecgtm.spool import Spool
from ecgtm.stream import Samples, Stream

# Called with each share of the work that gets done.
Progress = Callable[[float], object]

# A fourth difference passes the top octave and little else.
_TOP_BAND = np.array([1.0, -4, 6, -4, 1])
_SHARE_WINDOW = np.bartlett(15)
_SHARE_MARGIN = len(_TOP_BAND) // 2 + len(_SHARE_WINDOW) // 2
# What rounding to whole counts alone leaves in that band.
_ROUNDING_ENERGY = _TOP_BAND @ _TOP_BAND / 12 * _SHARE_WINDOW.sum()


class Cleaned:
    """Positions are the input's, but for those of `status`, which are hops."""

    def __init__(self, lead: Lead, model: Model, samples: Spool, status: Spool) -> None:
        self.lead, self.model = lead, model
        self.status_names = [word.name for word in status_layout(model)]
        self._gate_column = self.status_names.index("gate")
        self._status = status
        self._input = partial(_weighted_sum, samples, [1.0, 0.0])
        self._difference = partial(_weighted_sum, samples, [1.0, -1.0])
        self._resampler = None if lead.ratio == 1 else from_model(lead.ratio)

    def status(self, first_hop: int = 0, last_hop: int | None = None) -> NDArray[np.int16]:
        """The engine's rows; row k is of the model's samples [k * hop, (k + 1) * hop)."""
        return self._status.read(*within(first_hop, last_hop, self._status.length))

    def read(self, start: int = 0, stop: int | None = None) -> Floats:
        """The cleaned samples, with NaN in gaps."""
        return self.lead.unwrapped.read(start, stop) - self.removed(start, stop)

    def removed(self, start: int = 0, stop: int | None = None) -> Floats:
        """Input minus output. It is 0 on marked stretches, and level on a clipped peak."""
        channel, marks = self.lead.channel, self.lead.marks
        start, stop = within(start, stop, channel.length)
        plateaus = marks.plateaus.where(marks.plateaus.touching(start, stop))
        first = max(start - round(MIN_RAIL_S * channel.fs), 0) if len(plateaus) else start
        removed = np.empty(stop - first)
        for low, high in spans(stop - first, WORKING_SAMPLES):
            removed[low:high] = self._removed_counts(first + low, first + high)
        removed /= self.lead.counts_per_unit
        for low, high in plateaus:
            removed[low - first : high - first] = removed[low - first]
        removed[marks.marked.mask(first, stop)] = 0
        return removed[start - first :]

    def _removed_counts(self, start: int, stop: int) -> Floats:
        if self._resampler is None:
            return self._difference(start, stop)
        ratio, hop = float(self.lead.ratio), self.model.hop
        first, last = int(start * ratio), int((stop - 1) * ratio) + 2
        is_open = self.status(first // hop, (last - 1) // hop + 1)[:, self._gate_column] > 0
        positions = np.arange(start, stop) * ratio

        def joined(values: Floats) -> Floats:
            line: Floats = np.interp(positions, np.arange(first, last), values)
            return line

        # A line between equal values is exact, where a sinc would carry ripple from afar.
        if not is_open.any():
            return joined(self._difference(first, last))
        removed = self._resampler.read(self._difference, start, stop)
        if ratio < 1:
            # The engine never saw what lies above its Nyquist frequency: muscle, and harmonics
            # of the mains. Remove the same share of that as it removed of its own top octave.
            unseen = self.lead.input_counts(start, stop)
            unseen -= self._resampler.read(self._input, start, stop)
            removed += unseen * joined(self._top_share(first, last))
        if is_open.all():
            return removed
        is_open = is_open.take(positions.astype(np.int64) // hop - first // hop, mode="clip")
        return np.where(is_open, removed, joined(self._difference(first, last)))

    def _top_share(self, start: int, stop: int) -> Floats:
        inputs, removed = (
            np.convolve(read(start - _SHARE_MARGIN, stop + _SHARE_MARGIN), _TOP_BAND, "valid")
            for read in (self._input, self._difference)
        )
        energy = np.convolve(inputs * inputs, _SHARE_WINDOW, "valid") + _ROUNDING_ENERGY
        share: Floats = np.convolve(inputs * removed, _SHARE_WINDOW, "valid") / energy
        return share.clip(0, 1)


def _weighted_sum(pairs: Spool, weights: list[float], start: int, stop: int) -> Floats:
    """Of the engine's input and output."""
    return read_extended(lambda a, b: pairs.read(a, b) @ weights, pairs.length, start, stop)


@contextmanager
def clean_lead(
    lead: Lead, model: Model, stream: Stream, progress: Progress = lambda share: None
) -> Iterator[Cleaned]:
    """Run a lead through a fresh stream."""
    # A device may hold the model without some of its parts, and then has fewer status words.
    model, waiting = getattr(stream, "model", model), list[Samples]()

    def blocks() -> Iterator[Samples]:
        for block in lead.blocks():
            waiting.append(block)
            yield block

    words = len(status_layout(model))
    with closing(Spool(np.int16, 2)) as samples, closing(Spool(np.int16, words)) as status:
        for output in aligned(model, stream, blocks()):
            given, count = np.concatenate(waiting), len(output.samples)
            waiting[:] = [given[count:]]
            samples.append(np.column_stack([given[:count], output.samples]))
            status.append(output.status)
            progress(count / lead.length)
        yield Cleaned(lead, model, samples, status)
