"""What an engine's clauses saw at each boundary of a recording."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgtm.alignment import LEAD_IN_HOPS, aligned
from ecgtm.engines import open_engine
from ecgtm.engines.native import Native
from ecgtm.layout import residual_share_words, trace_layout
from ecgtm.model import Model
from ecgtm.model.schema import HEADS
from ecgtm.reference.clauses import watching_votes
from ecgtm.reference.denoiser.gains import RESIDUAL_SHARE_BITS
from ecgtm.stream import Options, Output, Samples, Stream, Word

# A trace row's output ends at its deciding boundary, and leaves during the hop after it.
_HOPS_AHEAD_OF_OUTPUT = 2


class Boundaries(NamedTuple):
    """A row per hop from `first` on. Boundary k lies just before sample k * hop."""

    first: int
    features: NDArray[np.int8]
    heads: NDArray[np.int32]
    gate: NDArray[np.int32]
    residual_share_q6: NDArray[np.int32]  # [boundary, component]

    @property
    def stop(self) -> int:
        """The boundary after the last."""
        return self.first + len(self.gate)

    def since(self, boundary: int) -> "Boundaries":
        """Without the rows before `boundary`."""
        skip = max(boundary - self.first, 0)
        rest = (self.heads[skip:], self.gate[skip:], self.residual_share_q6[skip:])
        return Boundaries(self.first + skip, self.features[skip:], *rest)


def trace_row(model: Model, boundary: int) -> int:
    """Which row of a stream that `aligned` feeds holds the decision at a frame boundary."""
    return boundary + LEAD_IN_HOPS + model.delay_samples // model.hop - _HOPS_AHEAD_OF_OUTPUT


class Watched:
    """A fresh, traced stream, to be fed by `aligned`, that shows `see` each boundary from 0 on."""

    def __init__(self, model: Model, stream: Stream, see: Callable[[Boundaries], object]) -> None:
        self._model, self._stream, self._see = model, stream, see
        self._next_boundary = -trace_row(model, 0)
        words = trace_layout(model)
        self._heads = [words.index(Word("heads", head)) for head in HEADS]
        self._gate = words.index(Word("gate", "gate level"))
        self._residual_share = [words.index(word) for word in residual_share_words(model)]

    def process(self, block: Samples) -> Output:
        path, (output, features) = self._model.path, self._with_features(block)
        assert output.trace is not None
        heads, gate = output.trace[:, self._heads], output.trace[:, self._gate]
        residual_share = np.full((len(gate), path.components), 1 << RESIDUAL_SHARE_BITS, np.int32)
        if self._residual_share:
            residual_share[:, path.matched_components] = output.trace[:, self._residual_share]
        boundaries = Boundaries(self._next_boundary, features, heads, gate, residual_share)
        self._next_boundary = boundaries.stop
        if boundaries.stop > max(boundaries.first, 0):
            self._see(boundaries.since(0))
        return output

    def _with_features(self, block: Samples) -> tuple[Output, NDArray[np.int8]]:
        if isinstance(self._stream, Native):
            return self._stream.process_with_features(block)
        with watching_votes() as calls:  # the reference, where the C cannot be built
            output = self._stream.process(block)
        rows = [features for pool, features in calls if pool is self._model.heads]
        return output, np.vstack([np.zeros((0, len(self._model.features))), *rows]).astype(np.int8)


def boundaries_of(
    model: Model, options: Options, blocks: Iterable[Samples], engine: str = "native"
) -> Iterator[Boundaries]:
    """Runs only as far as it is read. The last boundaries lie just past the recording's end."""
    seen: list[Boundaries] = []
    with open_engine(engine, model, options, trace=True) as stream:
        for _ in aligned(model, Watched(model, stream, seen.append), blocks):
            yield from seen
            seen.clear()
