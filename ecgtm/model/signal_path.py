"""The designed half of a model: the filters that split a lead into components."""

from typing import Annotated

from msgspec import Meta, field

from ecgtm.model.fields import Q28, Hertz, Hops, Index, Int16, Phase, Stored, keep_as_float

KERNEL_REACH = 3  #: samples: of the first octave's kernel to each side; it doubles with each octave
TURN_BITS = 12  #: bits: of fraction in a resonator's turn over each hop
# A resonator's phasor then stays under 2**18, and its products fit 32 bits.
MOST_TURN = 31 << (TURN_BITS - 5)

# [mains frequency][harmonic][cosine, sine][sample of two hops]
Carriers = tuple[tuple[tuple[tuple[Int16, ...], tuple[Int16, ...]], ...], ...]


def cascade_hops(levels: int, hop: int) -> int:
    """The delay of so many octaves, rounded up to whole hops."""
    return -(-KERNEL_REACH * ((1 << levels) - 1) // hop)


class Iir(Stored, frozen=True, kw_only=True):
    """A low-pass at the hop rate: biquads run forward, then taps stand for the backward run."""

    cutoff_hz: Hertz
    sections_q28: Annotated[tuple[tuple[Q28, Q28], ...], Meta(min_length=1, max_length=4)]
    taps_q14: Annotated[tuple[Int16, ...], Meta(min_length=1, max_length=255)]
    lookahead_hops: Hops

    def __post_init__(self) -> None:
        keep_as_float(self, "cutoff_hz")


class Drift(Stored, frozen=True, kw_only=True):
    """The low-passes that part the slow bands, from the highest cutoff down."""

    window_q15: tuple[Int16, ...]
    pulse_hops: Annotated[int, Meta(ge=0, le=16)]
    filters: Annotated[tuple[Iir, ...], Meta(min_length=2, max_length=6)]


class Notch(Stored, frozen=True, kw_only=True):
    """The carriers of the mains, and the low-pass that sets the notch's width."""

    analysis_q15: Carriers
    synthesis_q14: Carriers
    phase_steps: tuple[Phase, Phase]
    max_offset: Annotated[int, Meta(ge=0, le=4096)]
    filter: Iir


class BeatTemplate(Stored, frozen=True, kw_only=True, omit_defaults=True):
    """How the matched components are compared with earlier beats of the same shape."""

    outline_components: Annotated[tuple[Index, ...], Meta(min_length=1, max_length=4)]
    memory_beats: Annotated[int, Meta(ge=1, le=16)]  # the fewest, where there is little noise
    shapes: Annotated[int, Meta(ge=2, le=6)] = 3  # that have a beat template each
    # The (cosine, sine) by which each resonator turns over each hop.
    tones_q12: Annotated[tuple[tuple[Int16, Int16], ...], Meta(min_length=1, max_length=16)]


class SignalPath(Stored, frozen=True, kw_only=True, omit_defaults=True):
    """Everything up to the measures. It is designed, not learned."""

    fs: Annotated[int, Meta(ge=100, le=1000)]
    hop: Annotated[int, Meta(ge=2, le=64, multiple_of=2)]
    drift: Drift
    notch: Notch
    wavelet_levels: Annotated[int, Meta(ge=2, le=8)]
    lookahead_hops: Annotated[int, Meta(ge=0, le=64)]
    window_groups: Annotated[int, Meta(ge=1, le=32)]
    qrs_components: Annotated[tuple[Index, ...], Meta(min_length=1, max_length=4)]
    rhythm_components: Annotated[tuple[Index, ...], Meta(min_length=1, max_length=4)]
    matched_components: Annotated[tuple[Index, ...], Meta(min_length=1, max_length=8)]
    # Format version 1 has none: its stage `rhythm` compares by the hop, with one shape.
    beat_template: BeatTemplate | None = field(default=None, name="running_beat")

    @property
    def fast_components(self) -> int:
        """How many components run at the full rate: hum, the octaves and their remainder."""
        return self.wavelet_levels + 2

    @property
    def components(self) -> int:
        """How many components have a gain: the fast ones, the slow bands, then the drift."""
        return self.fast_components + len(self.drift.filters)

    @property
    def wavelet_hops(self) -> int:
        """The wavelet cascade's delay."""
        return cascade_hops(self.wavelet_levels, self.hop)

    @property
    def front_hops(self) -> int:
        """How old a hop is when all its components are known."""
        return self.drift.pulse_hops + self.drift.filters[0].lookahead_hops + 1

    @property
    def notch_wait_hops(self) -> int:
        """How long the input waits for the notch, so that all components end together."""
        return self.front_hops - self.wavelet_hops - self.notch.filter.lookahead_hops - 1

    @property
    def delay_samples(self) -> int:
        """One hop collects the input, and one waits for the gain at its far end."""
        return (self.front_hops + self.lookahead_hops + 2) * self.hop
