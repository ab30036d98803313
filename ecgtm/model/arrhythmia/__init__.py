"""The part that reports when episodes of an arrhythmia begin and end."""

from collections.abc import Callable, Collection, Sequence
from typing import Annotated, ClassVar

from msgspec import Meta

from ecgtm.model.arrhythmia.features import AF_FEATURES, VENTRICULAR_FEATURES
from ecgtm.model.beats.features import packed_words
from ecgtm.model.clauses import Pool
from ecgtm.model.described import Described
from ecgtm.model.fields import Stored
from ecgtm.model.part import Outcomes, Part, PoolRole, Queue, Status
from ecgtm.model.signal_path import SignalPath
from ecgtm.stream import Word

EPISODE_KINDS = ("af", "pause", "bradycardia", "tachycardia", "vt", "vf")
KEPT_EPISODES = 8
_FIELDS = {"age_samples": "<u4", "kind": "u1", "has_ended": "u1"}

Votes = Annotated[int, Meta(ge=0, le=16000)]


class Hysteresis(Stored, frozen=True, kw_only=True):
    """Votes against a decision's present answer add up, at most `limit` at a time, as in a CUSUM
    test. The answer turns to yes when their sum passes `begin`, and back when it passes `end`.
    """

    limit: Votes
    begin: Votes
    end: Votes


def _role(field: str, letter: str, job: str, features: tuple[Described, ...], yes: str) -> PoolRole:
    effect: Callable[[Sequence[int]], str] = lambda weights: yes if weights[0] > 0 else f"no {yes}"  # noqa: E731
    return PoolRole(field, letter, job, features, (yes,), effect)


class Arrhythmia(Part, frozen=True, kw_only=True):
    """Four pools with one output each, and the hysteresis of each in the same order."""

    af: Pool
    run: Pool
    sustained: Pool
    vf: Pool
    hysteresis: tuple[Hysteresis, Hysteresis, Hysteresis, Hysteresis]

    READS = ("beats", "quality")
    NEEDS_ALL_READ = True
    QUEUE = Queue("episode", "episodes", "ecgtm_episode", _FIELDS, KEPT_EPISODES, number=2)
    POOLS: ClassVar = {
        "af": _role("af", "A", "tell atrial fibrillation", AF_FEATURES, "AF"),
        "run": _role("run", "R", "say whether four fast beats are VT", VENTRICULAR_FEATURES, "VT"),
        "sustained": _role(
            "sustained", "S", "find VT and VF that last", VENTRICULAR_FEATURES, "VT or VF"
        ),
        "vf": _role("vf", "F", "tell VF from VT", VENTRICULAR_FEATURES, "VF"),
    }

    def status_words(self, parts: Collection[str]) -> list[Word]:
        """`episodes` has a bit for each of `EPISODE_KINDS` that lasts.

        `episode_change` is 0, or 1 more than the kind whose bit has just changed. That episode
        began or ended `episode_age_hops` before the row's own hop.
        """
        names = ("episodes", "episode_change", "episode_age_hops")
        return [Word("episodes", name) for name in names]

    def trace_words(self, path: SignalPath) -> list[Word]:
        return [
            *packed_words("atrial", "AF", len(AF_FEATURES)),
            *packed_words("ventricular", "VT", len(VENTRICULAR_FEATURES)),
            *(Word("episodes", f"{name} votes") for name in self.POOLS),
            Word("episodes", "episodes digest"),
        ]

    def outcomes(self, status: Status) -> Outcomes:
        kinds = {kind: status["episodes"] >> at & 1 > 0 for at, kind in enumerate(EPISODE_KINDS)}
        return {"episode": {"none": status["episodes"] == 0, **kinds}}
