"""The stages that find episodes of arrhythmias."""

from collections.abc import Mapping

import numpy as np

from ecgtm.model.arrhythmia import Arrhythmia
from ecgtm.model.arrhythmia.features import LOW_BANDS
from ecgtm.model.quality.features import UNUSABLE
from ecgtm.model.schema import GROUP_HOPS, Model, SignalPath
from ecgtm.model.trigger import TOO_HIGH_BPM
from ecgtm.reference.arrhythmia.episodes import VF, VT, Episodes
from ecgtm.reference.arrhythmia.features import GROUP_PHASE, RhythmFeatures
from ecgtm.reference.arrhythmia.rate import PAUSE
from ecgtm.reference.arrhythmia.ventricular import SLOWEST_VT_BPM
from ecgtm.reference.clauses import votes
from ecgtm.reference.denoiser.peaks import PeakFeatures
from ecgtm.reference.fixed import Ints, digest, ints, packed
from ecgtm.reference.memory import Held, Memory
from ecgtm.reference.parts import Front, History, PartRows, PartStages
from ecgtm.stream import Options


class Stages(PartStages):
    def __init__(self, path: SignalPath, part: Arrhythmia) -> None:
        self._path, self._part = path, part
        self._features = RhythmFeatures(path)
        self._gaps = Memory(path.front_hops)
        self._held = [Held() for _ in range(3)]
        self._hops = 0
        self.configure(Options())

    def configure(self, options: Options) -> None:
        self._episodes = Episodes(self._path, self._part, options)

    def process(self, front: Front, found: PeakFeatures, status: Mapping[str, Ints]) -> PartRows:
        part, hops = self._part, len(front.gaps)
        ticks = self._features.process(status)
        is_beat, rows = ticks.is_beat > 0, ticks.rows
        ends_group = (self._hops + rows) % GROUP_HOPS == GROUP_PHASE
        self._hops += hops
        tallies = np.zeros((len(rows), len(part.POOLS)), dtype=np.int64)
        tallies[is_beat, :1] = votes(part.af, ticks.atrial[is_beat])
        tallies[is_beat, 1:2] = votes(part.run, ticks.ventricular[is_beat])
        tallies[ends_group, 2:3] = votes(part.sustained, ticks.ventricular[ends_group])
        tallies[ends_group, 3:] = votes(part.vf, ticks.ventricular[ends_group])
        ages = zip(*(each.tolist() for each in ticks[2:5]), strict=True)
        facts = zip(tallies.tolist(), is_beat.tolist(), ends_group.tolist(), ages, strict=True)
        by_row = dict(zip(rows.tolist(), facts, strict=True))

        episodes, words = self._episodes, []
        columns = (
            status["detected age"],
            status["quality"] == UNUSABLE,
            self._gaps.delay(front.gaps),
            status["quality features"][:, LOW_BANDS],
        )
        for row, (age, is_unusable, is_gap, low) in enumerate(
            zip(*map(list, columns), strict=True)
        ):
            episodes.grow_older()
            if row in by_row:
                episodes.add_votes(*by_row[row])
            rate, is_ventricular = episodes.rate, episodes.decisions[2].is_yes
            rate.note_low_bands(low, is_unusable)
            for change in rate.step(
                int(age), is_unusable, is_gap, is_ventricular, episodes.lasting
            ):
                episodes.change(*change)
            number, change_age = episodes.report()
            output_age = change_age - self._path.lookahead_hops - 1 if number else 0
            inner = [rate.age, rate.counted, rate.readable, rate.blind_hops, rate.clear_hops]
            inner += [decision.evidence for decision in episodes.decisions]
            words.append([episodes.reported, number, output_age, *inner])
        lasting, change, change_ages = (table := ints(words))[:, :3].T

        trace = [
            self._held[0].process(rows, np.hstack([*map(packed, ticks[5:])]), hops),
            self._held[1].process(rows[is_beat], tallies[is_beat, :2], hops),
            self._held[2].process(rows[ends_group], tallies[ends_group, 2:], hops),
            digest(table[:, 3:]),
        ]
        own = {"episodes": lasting, "episode_change": change, "episode_age_hops": change_ages}
        if "heart_rate_bpm" in status:
            own["heart_rate_bpm"] = _unless_reassuring(status["heart_rate_bpm"], lasting)
        return PartRows(own, np.column_stack(trace))

    @staticmethod
    def waiting(model: Model, history: History) -> Ints:
        status = history.status
        kinds = status["episode_change"] - 1
        ages = history.ages + status["episode_age_hops"] * model.hop
        has_ended = 1 - (status["episodes"] >> np.maximum(kinds, 0) & 1)
        return ints(np.column_stack([ages, kinds, has_ended])[kinds >= 0])


def _unless_reassuring(bpm: Ints, lasting: Ints) -> Ints:
    """The trigger may count P waves in a pause, and only some beats of VT or VF."""
    kinds = 1 << PAUSE | 1 << VF | (bpm <= SLOWEST_VT_BPM) << VT
    return np.where((lasting & kinds > 0) & (bpm != TOO_HIGH_BPM), 0, bpm)
