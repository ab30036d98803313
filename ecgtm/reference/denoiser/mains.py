"""Finds whether the mains is at 50 or 60 Hz, and follows its exact frequency.

A phase is a uint16, with 65536 to the turn. A phasor is a last axis of (real, imaginary).
"""

import numpy as np

from ecgtm.model.schema import Notch
from ecgtm.reference.fixed import Ints, ints, round_shift, saturate
from ecgtm.stream import MAINS_HZ

SINE_BITS = 14  #: bits: of fraction in the sine table
SINE_STEPS = 1024  #: steps: of the sine table in one turn
SINE_Q14 = ints(np.round(np.sin(np.arange(SINE_STEPS) * 2 * np.pi / SINE_STEPS) * 2**SINE_BITS))
PHASE_MASK = 0xFFFF
PHASE_TO_STEP_BITS = 6  #: bits: dropped from a phase to give a step of the sine table
PHASE_PER_RADIAN = 10430  #: 65536ths of a turn: in one radian

PHASOR_FRACTION_BITS = 4  #: bits: of fraction in the smoothed phasor
PHASOR_MEMORY_BITS = 2  #: bits: the smoothed phasor moves 2^-this of the way each hop
TURN_MEMORY_BITS = 4  #: bits: the sums of coherent power and of turn fade by 2^-this a hop
DIVISOR_BITS = 15  #: bits: kept of the power, so that a 32-bit division gives the angle


def rotate(phasors: Ints, phases: Ints) -> Ints:
    """Turn each phasor anticlockwise by its phase."""
    steps = round_shift(phases, PHASE_TO_STEP_BITS) % SINE_STEPS
    sine, cosine = SINE_Q14[steps], SINE_Q14[(steps + SINE_STEPS // 4) % SINE_STEPS]
    real, imaginary = phasors[..., 0], phasors[..., 1]
    turned = np.stack([real * cosine - imaginary * sine, real * sine + imaginary * cosine], -1)
    return saturate(round_shift(turned, SINE_BITS))


class _MainsCandidate:
    """Averages phasor x conj(previous phasor) at one nominal frequency.

    The real part is the power that is coherent there; the angle is the offset in frequency.
    """

    def __init__(self, step: int) -> None:
        self._step = step
        self._phase = 0
        self._state = (0, 0, 0, 0)

    def process(self, phasors: Ints) -> list[tuple[int, int]]:
        phases = self._phase + self._step * np.arange(1, len(phasors) + 1)
        self._phase = int(phases[-1]) & PHASE_MASK
        real, imaginary, power, turn = self._state
        averages = []
        for x, y in (rotate(phasors, -phases) << PHASOR_FRACTION_BITS).tolist():
            new_real = real + ((x - real) >> PHASOR_MEMORY_BITS)
            new_imaginary = imaginary + ((y - imaginary) >> PHASOR_MEMORY_BITS)
            power += new_real * real + new_imaginary * imaginary - (power >> TURN_MEMORY_BITS)
            turn += new_imaginary * real - new_real * imaginary - (turn >> TURN_MEMORY_BITS)
            real, imaginary = new_real, new_imaginary
            averages.append((power, turn))
        self._state = (real, imaginary, power, turn)
        return averages


def _offset(power: int, turn: int, limit: int) -> int:
    """The angle of (power, turn) as a phase: small enough to equal its tangent."""
    if power <= 0:
        return 0
    spare = max(power.bit_length() - DIVISOR_BITS, 0)  # so that a 32-bit division will do
    size = min((min(abs(turn), power) >> spare) * PHASE_PER_RADIAN // (power >> spare), limit)
    return size if turn >= 0 else -size


class MainsTracker:
    """Gives per hop an index into `MAINS_HZ`, and the phase of the mains."""

    def __init__(self, notch: Notch, mains_hz: int | None) -> None:
        self._notch = notch
        self._candidates = [_MainsCandidate(step) for step in notch.phase_steps]
        self._is_fixed = mains_hz is not None
        self._choice = 0 if mains_hz is None else MAINS_HZ.index(mains_hz)
        self._phase = 0

    def process(self, fundamentals: Ints) -> tuple[Ints, Ints]:
        """Take [hop, mains frequency] phasors."""
        averages = [c.process(fundamentals[:, at]) for at, c in enumerate(self._candidates)]
        choice, phase = self._choice, self._phase
        choices, phases = [], []
        for both in zip(*averages, strict=True):
            if not self._is_fixed and both[1 - choice][0] > 2 * max(both[choice][0], 0):
                choice = 1 - choice
            power, turn = both[choice]
            offset = _offset(power, turn, self._notch.max_offset)
            phase = (phase + self._notch.phase_steps[choice] + offset) & PHASE_MASK
            choices.append(choice)
            phases.append(phase)
        self._choice, self._phase = choice, phase
        return ints(choices), ints(phases)
