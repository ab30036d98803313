"""Generated signals that take the library where ordinary ECG does not.

They are not realistic, and nothing is scored on them. `make verify` measures how much they reach.
"""

from collections.abc import Callable
from typing import cast

import numpy as np

from ecgtm.host.streamed import Signal
from ecgtm.reference.front_end import JUMP, NO_SAMPLE
from ecgtm.signals.datasets import Floats
from ecgtm.signals.generated import WAVES, beat_at
from ecgtm.signals.stress import COUNTS_PER_MV
from ecgtm.stream import Samples

FULL_SCALE = np.iinfo(np.int16)
WIDE_COUNTS_PER_MV = 101
# As in `WAVES`: seconds from the R peak, width in seconds, height in mV.
SHAPES = {
    "N": WAVES,
    "U": ((0.0, 0.028, 1.9), (0.07, 0.02, -0.4), (0.28, 0.07, -0.6)),  # an upward PVC
    "D": ((-0.04, 0.015, 0.2), (0.0, 0.026, -2.0), (0.25, 0.06, 0.6)),  # a downward PVC
    "B": ((-0.02, 0.012, 1.0), (0.02, 0.012, -1.0), (0.3, 0.05, 0.2)),  # R and S of one size
    "W": ((-0.03, 0.012, 0.9), (0.03, 0.016, 1.1), (0.3, 0.06, -0.3)),  # a notched QRS
}
PREMATURE = {"U": 0.6, "D": 0.62, "W": 0.8}


def generated_vectors(fs: int) -> list[Signal]:
    """The same at every call."""
    make = _Waveforms(fs)
    return [
        Signal("PVCs and both mains", _counts(_pvcs_and_both_mains(make))),
        Signal("VT, VF and lead-off", _counts(_vt_vf_and_lead_off(make)), mains_hz=50),
        Signal("clipping", _counts(_clipping(make))),
        Signal("offsets and lost samples", _readings(make), counts_per_mv=WIDE_COUNTS_PER_MV),
        Signal("at the limit of a jump", _near_jumps(make), counts_per_mv=COUNTS_PER_MV),
    ]


class _Waveforms:
    """Stretches of signal in millivolts."""

    def __init__(self, fs: int) -> None:
        self.fs = fs
        self._rng = np.random.default_rng(0)

    def times(self, seconds: float) -> Floats:
        return np.arange(round(seconds * self.fs)) / self.fs

    def beats(self, pattern: str, interval_s: float, jitter: float = 0.04) -> Floats:
        """A beat for each letter of `SHAPES`, and a dropped one for each space."""
        t = self.times(len(pattern) * interval_s)
        lead = np.zeros(len(t))
        for place, letter in enumerate(pattern):
            if letter != " ":
                due = place - 0.4 + PREMATURE.get(letter, 1) + self._rng.uniform(-jitter, jitter)
                lead += beat_at(t - due * interval_s, SHAPES[letter]) * self._rng.normal(1, 0.04)
        return lead

    def wave(self, seconds: float, hz: float, wander: float = 0) -> Floats:
        """A sine whose frequency swings by the share `wander`."""
        t = self.times(seconds)
        swing = wander * (np.sin(1.9 * t) + np.sin(4.7 * t))
        return np.asarray(np.sin(2 * np.pi * np.cumsum(hz * (1 + swing)) / self.fs))

    def hum(self, seconds: float, hz: float) -> Floats:
        return np.asarray(sum(self.wave(seconds, hz * k) / k**2 for k in (1, 2, 3)))

    def noise(self, seconds: float) -> Floats:
        return self._rng.standard_normal(len(self.times(seconds)))

    def over(self, lead: Floats, addition: Callable[[float], Floats]) -> Floats:
        """`lead`, plus what `addition` makes for its seconds."""
        return lead + addition(len(lead) / self.fs)


def _pvcs_and_both_mains(make: _Waveforms) -> list[Floats]:
    def hum(hz: float, mv: float) -> Callable[[float], Floats]:
        return lambda seconds: mv * make.hum(seconds, hz) + 0.01 * make.noise(seconds)

    return [
        # The gate opens, takes some drift, and shuts again.
        make.over(
            make.beats("NNNN", 0.5, jitter=0), lambda s: hum(50.2, 0.2)(s) + make.times(s) / s
        ),
        make.over(make.beats("N" * 26, 0.5, jitter=0), lambda s: 1 + 0.003 * make.noise(s)),
        1 + make.beats("UNNDNN", 0.6),
        make.over(make.beats("NUNUNNDDNWN   NNB", 0.7), hum(59.7, 0.3)),
        make.beats("N" * 14, 0.17, jitter=0),  # too fast to count
    ]


def _vt_vf_and_lead_off(make: _Waveforms) -> list[Floats]:
    def muscle(seconds: float) -> Floats:
        return 0.06 * make.noise(seconds) + 0.5 * make.wave(seconds, 0.3)

    return [
        make.over(make.beats("NNNNNN", 0.8), muscle),
        make.over(make.beats("U" * 14, 0.3), muscle),
        make.over(0.7 * make.wave(7, 4.5, wander=0.12), muscle),
        make.times(3) * 0 + 3,  # a lead that is off is flat, or it picks up hum and rubbing
        0.5 * make.hum(3, 60) + 0.03 * np.cumsum(make.noise(3)),
        make.over(make.beats("NNNNNN", 0.7), lambda seconds: 0.45 * make.noise(seconds)),
    ]


def _clipping(make: _Waveforms) -> list[Floats]:
    def slide(start: float, end: float) -> Callable[[float], Floats]:
        return lambda s: start + (end - start) * make.times(s) / s + 0.3 * make.noise(s)

    return [
        make.over(12 * make.beats("NNNNDNN", 0.7), slide(28, -34)),
        40 * np.sign(make.wave(2, 1.3)),
        40 * np.sign(make.noise(2)),
        200 * make.hum(2, 49.4),
        make.over(30 * make.beats("NNUNNN", 0.7), slide(-30, 34)),
        40 * np.sign(make.wave(2, 9, wander=0.4)),
    ]


def _readings(make: _Waveforms) -> Samples:
    """An offset that slides and jumps, spikes, losses of each length, and both ends of 32 bits."""
    lead = make.beats("N" * 9 + "UNNNNNNNDNNNNNNN", 0.62)
    seconds = np.arange(len(lead)) / make.fs
    lead += np.interp(seconds, [0, 5, 7, 7.01, 10, 12.5], [300, 300, 325, -200, -200, -255])
    readings = np.rint(lead * WIDE_COUNTS_PER_MV).astype(np.int32)
    limits = np.iinfo(np.int32)
    for start_s, length_s, value in (
        (2.0, 0.01, NO_SAMPLE), (2.3, 0.005, 0), (3.1, 0.06, NO_SAMPLE), (8.6, 0.5, NO_SAMPLE),
        (13.4, 0.4, limits.max), (13.8, 0.4, limits.min + 1),
    ):  # fmt: skip
        readings[(seconds >= start_s) & (seconds < start_s + length_s)] = value
    readings[(seconds > 4) & (seconds < 4.5) & (np.arange(len(lead)) % 3 == 0)] = NO_SAMPLE
    return cast(Samples, readings)


def _near_jumps(make: _Waveforms) -> Samples:
    """Spikes to each side of what counts as one, a long loss, and too few beats to fill a queue."""
    spikes = np.outer([JUMP, JUMP + 1], [0, 1, -1, 0])
    loss = np.repeat([NO_SAMPLE, 0], [make.fs // 4, make.fs // 2])
    beats = COUNTS_PER_MV * make.beats("NNNN", 0.6)
    return cast(Samples, np.concatenate([spikes.ravel(), loss, beats]).astype(np.int32))


def _counts(stretches: list[Floats]) -> Samples:
    counts = np.rint(np.concatenate(stretches) * COUNTS_PER_MV)
    return np.clip(counts, FULL_SCALE.min, FULL_SCALE.max).astype(np.int16)
