"""Why an episode was reported: the clauses that fired as it was, or the written rule."""

from dataclasses import dataclass

from ecgtm.beats.episodes import Episode
from ecgtm.beats.finding import FoundBeats
from ecgtm.explain.moment import VoteTally, tally
from ecgtm.explain.rules import part_rules
from ecgtm.model import Model
from ecgtm.reference.arrhythmia.rate import FAST_BEATS, SLOW_BEATS
from ecgtm.stream import Options

TITLES = {
    "af": "Atrial fibrillation",
    "pause": "Pause",
    "bradycardia": "Bradycardia",
    "tachycardia": "Tachycardia",
    "vt": "Ventricular tachycardia",
    "vf": "Ventricular fibrillation or flutter",
}


@dataclass(frozen=True)
class ExplainedEpisode:
    """`votes` is None where `reason` is a written rule."""

    kind: str
    start_s: float
    end_s: float
    reason: str
    votes: VoteTally | None


def explain_episode(
    model: Model, options: Options, found: FoundBeats, episode: Episode
) -> ExplainedEpisode:
    """`found` must have been found with its features."""
    written = {
        "pause": f"no beat for {options.pause_s:g} s",
        "bradycardia": f"under {options.bradycardia_bpm:g} a minute over {SLOW_BEATS} beats",
        "tachycardia": f"over {options.tachycardia_bpm:g} a minute over {FAST_BEATS} beats",
    }
    if episode.kind in written:
        reason = f"Written rule: {written[episode.kind]}, on a readable lead."
        return ExplainedEpisode(*episode, reason, None)
    own = (each for each in found.evidence if each.kind == episode.kind)
    # Several may begin before the recording does. The last of them is the one that reaches it.
    _, _, name, features = min(
        own, key=lambda each: (abs(max(each.start_s, 0) - episode.start_s), -each.start_s)
    )
    pool = model.part_pools[name]
    votes = tally(part_rules(model.path, pool), pool.pool, pool.role.outputs, features)
    reason = f"Of the clauses that {pool.role.job}, these fired as it was reported."
    return ExplainedEpisode(*episode, reason, votes)
