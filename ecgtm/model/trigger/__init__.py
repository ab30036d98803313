"""The part that reports each QRS at once, and from those the heart rate."""

from collections.abc import Collection, Sequence
from typing import ClassVar

from ecgtm.model.clauses import Pool
from ecgtm.model.described import HOP_MS, Described, decibels, percent
from ecgtm.model.part import Outcomes, Part, PoolRole, Queue, Status
from ecgtm.model.signal_path import SignalPath
from ecgtm.stream import Word

HIGHEST_BPM = 300  #: beats a minute: the most that can be counted
TOO_HIGH_BPM = 999  #: code: for a heart that beats faster than can be counted
KEPT_QRS = 8

_REACHES = ("90-180 ms after", "90-180 ms before", "220-360 ms before", "400-710 ms before")
TRIGGER_FEATURES = (
    decibels("height against the usual QRS", 1),
    decibels("height against the highest lately", 1),
    decibels("height against the mean level", 1),
    decibels("height against the quietest moment just after", 1),
    decibels("height against the quietest moment just before", 1),
    *(decibels(f"highest level {reach}, against this peak") for reach in _REACHES),
    decibels("usual QRS against the mean level"),
    decibels("height over the converter's last bit", 1),
    percent("mismatch with the nearest known shape", -1),
    Described("share of that shape", "%", 100 / 64, 0),
    percent("mismatch with the commonest shape", -1),
    Described("share of the commonest shape", "%", 100 / 64, 0),
    percent("slope against size"),
    Described("time since a likely beat", "ms", HOP_MS, 0),
    Described("time since a likely beat against the usual", "%", 2, 0),
    Described("time since a high peak", "ms", HOP_MS, 0),
    Described("high peaks lately that were no likely beat", "%", 1, 0),
)


def _effect(weights: Sequence[int]) -> str:
    return "a QRS" if weights[0] > 0 else "no QRS"


class Trigger(Part, frozen=True, kw_only=True):
    """A peak of the newest input is a QRS where the pool's one output is above 0."""

    pool: Pool

    QUEUE = Queue("QRS", "QRS", "uint32_t", {"age": "<u4"}, KEPT_QRS, number=1)
    POOLS: ClassVar = {
        "trigger": PoolRole(
            "pool", "T", "say at once which peaks are a QRS", TRIGGER_FEATURES, ("QRS",), _effect
        )
    }

    def format_version(self) -> int:
        return 2

    def status_words(self, parts: Collection[str]) -> list[Word]:
        """0 where it cannot be known, or `TOO_HIGH_BPM`."""
        return [Word("trigger", "heart_rate_bpm")]

    def trace_words(self, path: SignalPath) -> list[Word]:
        """`QRS age` is 0, or how many of the stages' samples ago this hop's QRS was."""
        names = ("trigger features digest", "trigger votes", "heart rate digest", "QRS age")
        return [Word("trigger", name) for name in names]

    def outcomes(self, status: Status) -> Outcomes:
        rate = status["heart_rate_bpm"]
        is_known = (rate > 0) & (rate < TOO_HIGH_BPM)
        return {
            "heart rate": {
                "unknown": rate == 0,
                "known": is_known,
                "too high": rate == TOO_HIGH_BPM,
            }
        }
