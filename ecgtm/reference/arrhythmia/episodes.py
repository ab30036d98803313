"""From votes to episodes: the hysteresis of each decision, and one report a hop."""

from ecgtm.model.arrhythmia import EPISODE_KINDS, Arrhythmia, Hysteresis
from ecgtm.model.schema import SignalPath
from ecgtm.reference.arrhythmia.rate import LONG_HOPS_LIMIT, Rate
from ecgtm.stream import Options

AF, VT, VF = 0, 4, 5  # places in `EPISODE_KINDS`
SUSTAINED_LAG_HOPS = 32  #: hops: by which the votes of a group follow the rhythm
RUN_TIMEOUT_HOPS = 64  #: hops: the age of the last beat at which a run has ended
# One slow beat does not end a run, or VT at about 100 a minute would fall into pieces.
SLOW_BEAT_VOTES = -32767  #: votes: of a beat that is not fast, which the hysteresis limits
QRS_HOPS = 2  #: hops: that a run lasts before its first R peak and after its last


def af_lag(recent: int, begins: bool) -> int:
    """The running means follow an onset by about twice the recent intervals, and an end by once."""
    return recent << begins


class Cusum:
    """A CUSUM test. `age` is the hops since the votes last agreed with its answer."""

    def __init__(self, hysteresis: Hysteresis) -> None:
        self._hysteresis = hysteresis
        self.is_yes = False
        self.evidence = self.age = 0

    def add(self, votes: int, age: int) -> bool:
        """Take votes on what is `age` hops old. True if the answer changes."""
        limit, begin, end = self._hysteresis.limit, self._hysteresis.begin, self._hysteresis.end
        against = min(max(-votes if self.is_yes else votes, -limit), limit)
        self.evidence = max(self.evidence + against, 0)
        if not self.evidence:
            self.age = age
        if self.evidence <= (end if self.is_yes else begin):
            return False
        self.is_yes, self.evidence = not self.is_yes, 0
        return True

    def reset(self) -> bool:
        was_yes, self.is_yes, self.evidence = self.is_yes, False, 0
        return was_yes


class Episodes:
    """All ages are in hops before the front."""

    def __init__(self, path: SignalPath, part: Arrhythmia, options: Options) -> None:
        self.rate = Rate(path, options)
        self.decisions = [Cusum(each) for each in part.hysteresis]
        self.lasting = self.reported = 0  # a bit for each kind
        self.ages = [LONG_HOPS_LIMIT] * len(EPISODE_KINDS)  # of each kind's last change

    def grow_older(self) -> None:
        self.ages = [min(age + 1, LONG_HOPS_LIMIT) for age in self.ages]
        for decision in self.decisions:
            decision.age = min(decision.age + 1, LONG_HOPS_LIMIT)

    def add_votes(
        self, votes: list[int], is_beat: bool, ends_group: bool, facts: tuple[int, ...]
    ) -> None:
        """`facts` are a tick's `beat_age`, `run_hops` and `af_hops`."""
        (af, run, sustained, vf), (beat_age, run_hops, af_hops) = self.decisions, facts
        if not af_hops or sustained.is_yes:
            af.reset()
            af.age = beat_age
        elif is_beat:
            af.add(votes[0], beat_age)
        self.change(AF, af.is_yes, af.age + af_lag(af_hops, af.is_yes))

        age = SUSTAINED_LAG_HOPS
        if ends_group and sustained.add(votes[2], SUSTAINED_LAG_HOPS):
            age = sustained.age
        if not sustained.is_yes:
            vf.reset()
            vf.age = sustained.age
        elif ends_group and vf.add(votes[3], SUSTAINED_LAG_HOPS):
            age = vf.age
        if is_beat and (run_hops or run.is_yes):
            if run.add(votes[1] if run_hops else SLOW_BEAT_VOTES, beat_age):
                age = beat_age + run_hops + QRS_HOPS if run.is_yes else run.age - QRS_HOPS
                run.age = beat_age  # so a run of only four beats ends at its last one
        elif (is_beat or beat_age > RUN_TIMEOUT_HOPS) and run.reset():
            age = run.age - QRS_HOPS
        self.change(VT, (run.is_yes or sustained.is_yes) and not vf.is_yes, age)
        self.change(VF, vf.is_yes, age)

    def change(self, kind: int, lasts: bool, age: int) -> None:
        """No change is dated before the one before it. One that is not yet reported stays."""
        bit = 1 << kind
        if lasts != bool(self.lasting & bit) and not (self.lasting ^ self.reported) & bit:
            self.lasting ^= bit
            self.ages[kind] = min(max(age, 0), self.ages[kind])

    def report(self) -> tuple[int, int]:
        """1 more than the first kind whose change is not yet reported, and its age; or zeros."""
        waiting = self.lasting ^ self.reported
        if not waiting:
            return 0, 0
        number = (waiting & -waiting).bit_length()
        self.reported ^= 1 << number - 1
        return number, self.ages[number - 1]
