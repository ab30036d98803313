"""The smallest part: it says whether the newest peak was tall, and queues each change."""

from typing import ClassVar

from ecgtm.model.clauses import Pool
from ecgtm.model.described import decibels
from ecgtm.model.part import Part, PoolRole, Queue
from ecgtm.stream import Word

FEATURES = (decibels("height against the highest peak", 1),)


class Toy(Part, frozen=True, kw_only=True):
    pool: Pool

    QUEUE = Queue("change", "changes", "ecgtm_change", {"age_samples": "<u4", "tall": "u1"}, 4, 6)
    POOLS: ClassVar = {
        "tall": PoolRole("pool", "T", "find tall peaks", FEATURES, ("tall",), lambda _: "tall")
    }

    def status_words(self, parts):
        return [Word("toy", "tall"), Word("toy", "in_gap")]

    def trace_words(self, path):
        return [Word("toy", "tall votes")]
