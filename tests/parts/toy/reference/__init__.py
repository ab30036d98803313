import numpy as np

from ecgtm.model.measures import measure_names
from ecgtm.reference.clauses import votes
from ecgtm.reference.denoiser.peaks import Peak
from ecgtm.reference.fixed import saturate
from ecgtm.reference.memory import Held
from ecgtm.reference.parts import PartRows, PartStages

LOWEST = -40  #: levels: a peak further under the highest counts as this far


class Stages(PartStages):
    def __init__(self, path, toy):
        self._pool, self._held = toy.pool, Held()
        self._highest = measure_names(path).index("peak.qrs")

    def process(self, front, found, status):
        rows = np.flatnonzero(found.peaks[:, Peak.LEVEL])
        heights = found.peaks[rows, Peak.LEVEL] - front.measures[rows, self._highest]
        cast = votes(self._pool, saturate(np.maximum(heights, LOWEST), 127)[:, None])
        held = self._held.process(rows, cast, len(found.peaks))
        tall = (held[:, 0] > 0).astype(np.int64)
        return PartRows({"tall": tall, "in_gap": 0 * tall}, held)

    @staticmethod
    def mark_gaps(model, status, gaps):
        status["in_gap"][gaps[:, model.delay_samples // model.hop]] = 1

    @staticmethod
    def waiting(model, history):
        tall = history.status["tall"]
        ages = history.ages - model.delay_samples
        return np.column_stack([ages, tall])[np.diff(tall, prepend=0) != 0]
