"""Pauses, bradycardia and tachycardia, by written rules on the beats as they are detected.

An interval counts only if the lead was readable through it, so a loose electrode gives none.
"""

from collections.abc import Iterator

from ecgtm.model.schema import SignalPath
from ecgtm.reference.arrhythmia.features import NO_BEAT_AGE
from ecgtm.reference.beats.pvc import pvc_lag_hops
from ecgtm.reference.beats.qrs import qrs_lag_hops
from ecgtm.stream import Options

PAUSE, BRADYCARDIA, TACHYCARDIA = 1, 2, 3  # places in `EPISODE_KINDS`
SLOW_BEATS = 4  #: beats: whose intervals are averaged for a bradycardia
FAST_BEATS = 12  #: beats: whose intervals are averaged for a tachycardia
TIMEOUT_INTERVALS = 3  #: intervals: at its limit and without a beat, which end a tachycardia
RATE_MARGIN_BITS = 4  #: bits: an episode ends when the rate is 2^-this beyond its limit
BLIND_TOLERANCE = 16  #: hops: that may be unreadable in an interval that counts
BLIND_LIMIT = 45  #: hops: unreadable in a row, after which no episode of these kinds goes on
LEAST_READABLE = 2  #: beats: readable more than unreadable, before their absence is a pause
MOST_READABLE = 8  #: beats: at which that count stops
# The grade may waver as the heart stops. An electrode that comes off gives unreadable beats first.
RECENT_BEAT_HOPS = 340  #: hops: after a beat, in which a pause may still begin after noise
JOLT_LEVEL = 4  #: levels: of unusable low bands over the remembered QRS, which make a jolt
LONG_HOPS_LIMIT = 30000  #: hops: at which a count of hops stops

# The kind, whether it lasts, and how many hops before the front it began or ended.
Change = tuple[int, bool, int]


def horizon_hops(path: SignalPath) -> int:
    """Every beat that is older than this has been detected."""
    return qrs_lag_hops(path) + pvc_lag_hops(path) + 3


class Rate:
    def __init__(self, path: SignalPath, options: Options) -> None:
        self._hop, self._horizon = path.hop, horizon_hops(path) * path.hop
        pause_ms, slow_bpm, fast_bpm = options.limits
        self._pause = pause_ms * path.fs // 1000
        self._slow = SLOW_BEATS * 60 * path.fs // slow_bpm
        self._fast = FAST_BEATS * 60 * path.fs // fast_bpm
        self.age = NO_BEAT_AGE  # of the newest beat, in samples
        self._intervals = [0] * FAST_BEATS  # the newest first
        self.counted = self.readable = 0
        self.blind_hops = 0  # since the newest beat
        self.clear_hops = 0  # readable in a row, or the negative of those that were not
        self._may_resume = False

    def note_low_bands(self, level: int, is_unusable: bool) -> None:
        """An electrode that is pulled off gives a jolt, and may then leave a line like a pause."""
        if is_unusable and level >= JOLT_LEVEL:
            self.readable = 0

    def step(
        self, detected_age: int, is_unusable: bool, is_gap: bool, is_ventricular: bool, lasting: int
    ) -> Iterator[Change]:
        """One hop. `lasting` has a bit for each kind of episode that lasts."""
        self.age = min(self.age + self._hop, NO_BEAT_AGE)
        if is_gap:
            self.readable, self.clear_hops = 0, -BLIND_LIMIT
            self.blind_hops = BLIND_TOLERANCE + 1
        elif is_unusable or is_ventricular:
            self.clear_hops = max(min(self.clear_hops, 0) - 1, -BLIND_LIMIT)
            self.blind_hops = min(self.blind_hops + is_unusable, BLIND_TOLERANCE + 1)
        else:
            self.clear_hops = min(max(self.clear_hops, 0) + 1, LONG_HOPS_LIMIT)
        # Asystole often follows VF, and noise must not end the report of a long one.
        self._may_resume = not is_gap and (
            self._may_resume or is_ventricular or lasting >> PAUSE & 1 > 0
        )

        silence = self.age - (detected_age or self._horizon)
        if self.clear_hops <= -BLIND_LIMIT:
            for kind in (PAUSE, BRADYCARDIA, TACHYCARDIA):
                yield kind, False, BLIND_LIMIT
        elif silence < self._pause:
            yield PAUSE, False, self.age // self._hop
        elif self.clear_hops > 0:
            had_beats = self.readable >= LEAST_READABLE
            is_recent = self.readable == MOST_READABLE and self.age // self._hop < RECENT_BEAT_HOPS
            if had_beats and self._is_counted and not self._may_resume:
                yield PAUSE, True, self.age // self._hop
            elif (self._may_resume or is_recent) and self.clear_hops * self._hop >= self._pause:
                yield PAUSE, True, min(self.clear_hops + BLIND_TOLERANCE, self.age // self._hop)
        if silence > self._fast * TIMEOUT_INTERVALS // FAST_BEATS:
            yield TACHYCARDIA, False, self.age // self._hop
        if detected_age:
            yield from self._add(detected_age, is_unusable, is_ventricular)

    @property
    def _is_counted(self) -> bool:
        return self.blind_hops <= BLIND_TOLERANCE

    def _add(self, age: int, is_unusable: bool, is_ventricular: bool) -> Iterator[Change]:
        # A single pause must not make the beats around it a bradycardia.
        interval = min(max(self.age - age, 0), 3 * self._slow // (2 * SLOW_BEATS))
        self._intervals = [interval, *self._intervals[:-1]]
        is_counted = self._is_counted and self.readable > 0 and not is_ventricular
        self.counted = min(self.counted + 1, FAST_BEATS) if is_counted else 0
        # A beat is detected late, so a jolt's own peaks arrive when the lead is readable again.
        is_readable = not is_unusable and (self.readable > 0 or age <= self.clear_hops * self._hop)
        self.readable = min(max(self.readable + (1 if is_readable else -1), 0), MOST_READABLE)
        self.age, self.blind_hops = age, 0
        self._may_resume &= is_unusable or is_ventricular
        for kind, beats, limit, way in (
            (BRADYCARDIA, SLOW_BEATS, self._slow, 1),
            (TACHYCARDIA, FAST_BEATS, self._fast, -1),
        ):
            total = sum(self._intervals[:beats])
            if self.counted >= beats and way * (total - limit) > 0:
                yield kind, True, (age + total) // self._hop
            elif way * (limit - total) > limit >> RATE_MARGIN_BITS:
                yield kind, False, (age + interval) // self._hop
