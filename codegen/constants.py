"""The numbers that C shares with the reference. `ecgtm.codegen.defines` says how to add one."""

from ecgtm.codegen.bounds import bound_lists
from ecgtm.codegen.defines import Defines, defined_in, named, without
from ecgtm.codegen.memory import even, plan_memory
from ecgtm.model import schema, signal_path
from ecgtm.model.conversion import conversion_of
from ecgtm.model.measures import measure_names, qrs_offsets, source_names
from ecgtm.model.schema import GROUP_HOPS, HEADS, Model, SignalPath
from ecgtm.model.versions import versioned
from ecgtm.reference import conversion, fixed, front_end, wide
from ecgtm.reference.denoiser import (
    beat_template,
    drift,
    energy,
    gains,
    heads,
    iir,
    mains,
    mixer,
    notch,
    peaks,
    shapes,
    tones,
    tracker,
    wavelet,
    window,
)
from ecgtm.stream import MAINS_HZ, NOISE_KINDS

_SOURCES = {
    "hum": "the mains and its harmonics",
    "remainder": "what is left below the last octave",
    "drift": "what is left below the lowest cutoff",
    "qrs": "the sum of the bands that hold the QRS",
    "rhythm": "the sum of the bands that hold a ventricular rhythm",
}
_MEASURES = {
    "reference": "the QRS bands' mean level, held through a pause",
    "mean": "each source's mean level in the window",
    "floor": "the mean of each source's lowest level in each group",
    "peak": "each source's highest level in the window",
    "recent": "each source's mean level in the second around now",
    "usual": "the mean of each source's recent levels",
    "lowest": "the least of each source's recent levels",
    "now": "each source's level at the deciding boundary",
    "around": "the QRS bands' level at boundaries before and after the deciding one",
    "phase": "the hops since a beat began",
    "own": "each matched component's level around now",
    "match": "the level of what each matched component shares with earlier beats",
    "surprise": "the level of each matched component's difference from earlier beats",
    "unrest": "the residual power, smoothed",
    "misfit": "the residual power less the component's own level, smoothed",
    "expected": "the level of the beat template in each matched component",
    "unexpected": "the part of each matched component that the beat template leaves over, Q6",
    "residue": "the level of the difference from the beat template, over the last seconds",
    "known": "the percentage of the last seconds in which the beat template was relied on",
    "unlikeness": "the usual mismatch of a beat with its shape, in percent",
    "pace": "the usual interval between beats, in hops",
    "tone": "the level of the strongest resonator",
    "tones": "the mean level of all resonators",
    "backing": "how many beats the beat template holds here",
    "mismatch": "this beat's mismatch with its shape, in percent",
    "strange": "the hops since a peak stood out, but began no beat",
    "repeat": "the levels by which the residual agrees with that of the last beats",
}
# Where the name that model files store is not the standard one.
_C_NAMES = {
    "surprise": "RESIDUAL_POWER",
    "unrest": "SMOOTHED_RESIDUAL",
    "unexpected": "RESIDUAL_SHARE",
    "backing": "BEATS_AVERAGED",
    "strange": "SINCE_REJECTED_PEAK",
}


def state_sizes(model: Model) -> Defines:
    """What the state's layout needs. The public header shows these, so they get the prefix."""
    path = model.path
    kept = max(path.window_groups, window.recent_lag_groups(path) + window.RECENT_GROUPS)
    level_hops = (max(path.lookahead_hops, peaks.peak_age(path)) // GROUP_HOPS + 1) * GROUP_HOPS
    return {
        **named(schema, "GROUP_HOPS"),
        "LOOKAHEAD_HOPS": (path.lookahead_hops, "hops: from the deciding boundary to the front"),
        "CUTOFFS": (len(path.drift.filters), "filters: low-passes that part the slow bands"),
        "DRIFT_SECTIONS": (len(path.drift.filters[0].sections_q28), "biquads: in a drift low-pass"),
        "MAINS_CHOICES": (len(MAINS_HZ), "frequencies: that the mains may have"),
        "HARMONICS": (len(path.notch.analysis_q15[0]), "harmonics: that the notch follows"),
        "NOTCH_SECTIONS": (len(path.notch.filter.sections_q28), "biquads: in the notch's low-pass"),
        "FAST_COMPONENTS": (path.fast_components, "components: the hum, octaves and remainder"),
        "COMPONENTS": (path.components, "components: fast ones, slow bands and the drift"),
        "SOURCES": (len(source_names(path)), "sources: of a level; the components, and two sums"),
        "WINDOW_GROUPS": (path.window_groups, "groups: in the window of the slow measures"),
        "KEPT_GROUPS": (kept, "groups: whose energies are kept"),
        **named(window, "LONG_GROUPS"),
        "MATCHED": (len(path.matched_components), "components: compared with earlier beats"),
        **earlier_beat_sizes(path),
        "MEASURES": (len(measure_names(path)), "measures: from which features are taken"),
        "HEADS": (len(HEADS), "outputs: of the head clauses; each kind of noise, and the gate"),
        "HEAD_CLAUSES": (len(model.heads.clauses), "clauses: that vote on the heads"),
        "GAIN_CLAUSES": (len(model.gains.clauses), "clauses: that vote on the gains"),
        "BOUND_LISTS": (len(bound_lists(model)), "lists: of bounds, each on one feature"),
        "LEVEL_HOPS": (level_hops, "hops: in the ring of levels"),
        **plan_memory(path).sizes,
        **_peak_sizes(model),
        **_conversion_sizes(model),
        "GAP_HOPS": (wide.gap_hops(model), "hops: of which it is remembered if they were gaps"),
        "SPIKE_HOPS": (model.delay_samples // model.hop + 1, "hops: that a pacing spike waits"),
    }


def stage_constants(model: Model) -> dict[str, Defines]:
    """What only the library's own files see, under a title for each group."""
    path, memory = model.path, plan_memory(model.path)
    sources = source_names(path)
    slow_lists = sum(not listed.term.is_fast for listed in bound_lists(model))
    groups: dict[str, Defines] = {
        "Components and sources": {
            **{n.upper(): (sources.index(n), f"index: of {text}") for n, text in _SOURCES.items()},
            "OCTAVES": (path.wavelet_levels, "bands: that the wavelet transform gives"),
            "SLOW_BANDS": (len(path.drift.filters) - 1, "bands: between the drift cutoffs"),
        },
        "Where each kind of measure begins": _measure_places(path),
        "Memory: the newest value of each hop line, or of the first of a kind": memory.constants,
        "The 32-bit entry point": _front_end_constants(model),
        "Filters": {
            **defined_in(fixed, iir),
            "FRONT_HOPS": (path.front_hops, "hops: from the newest input to the front"),
        },
        "Drift": {
            **defined_in(drift),
            "PULSE_HOPS": (path.drift.pulse_hops, "hops: to each side, where a pulse has ended"),
            "DRIFT_TAPS": (even(len(path.drift.filters[0].taps_q14)), "taps: of each low-pass"),
        },
        "Mains": {
            **defined_in(mains),
            "MAX_PHASE_OFFSET": (
                path.notch.max_offset,
                "65536ths of a turn a hop: how far the mains may be off its frequency",
            ),
        },
        "Notch": {
            **defined_in(notch),
            "NOTCH_TAPS": (even(len(path.notch.filter.taps_q14)), "taps: of the notch's low-pass"),
            "NOTCH_WAIT_HOPS": (
                path.notch_wait_hops,
                "hops: that the input waits before the notch",
            ),
            "NOTCH_LOOKAHEAD_HOPS": (path.notch.filter.lookahead_hops, "hops: the notch's delay"),
        },
        "Wavelet": {
            **defined_in(wavelet),
            **named(signal_path, "KERNEL_REACH"),
            "OCTAVE_HOPS": (path.wavelet_hops, "hops: the delay of all octaves together"),
            "REST_LEAD": (memory.rest_lead, "samples: that the last octave is ahead of the front"),
        },
        "Energy and window": {
            **defined_in(energy, window),
            "FLICKER": (energy.flicker_counts(path), "counts: that rounding moves a level line"),
            "RECENT_LAG_GROUPS": (
                window.recent_lag_groups(path),
                "groups: that `recent` skips, to centre on the deciding boundary",
            ),
            "MEAN_AVERAGING": (
                window.averaging_levels(path.window_groups),
                "levels: from the window's sum down to its mean hop",
            ),
            "RECENT_AVERAGING": (
                window.averaging_levels(window.RECENT_GROUPS),
                "levels: from the recent groups' sum down to their mean hop",
            ),
        },
        "Earlier beats": earlier_beat_constants(path),
        "Peaks and their shapes": {
            **defined_in(peaks, shapes),
            "PEAK_AGE": (peaks.peak_age(path), "hops: from the front to an examined peak"),
        }
        if _peak_sizes(model)
        else {},
        "Features, heads and gate": {
            "FEATURES": (len(model.features), "features: that the clauses test"),
            "SLOW_LISTS": (slow_lists, "lists: of bounds on features that change once a group"),
            **named(schema, "CALIBRATION_POINTS"),
            **defined_in(heads),
            "NOISE_KINDS": (len(NOISE_KINDS), "heads: that give an intensity; they come first"),
            "GATE_HEAD": (HEADS.index("gate"), "index: of the head that drives the gate"),
            "GATE_OPEN_AT": (model.gate.open_at, "steps of the gate's head: where it opens"),
            "GATE_SHUT_BELOW": (model.gate.shut_below, "steps of the gate's head: where it shuts"),
            "GATE_STEP": (model.gate.step, "Q8: how far the gate moves in a hop"),
        },
        "Gains and mixer": named(schema, "GAIN_ONE GAIN_TABLE_SIZE") | defined_in(gains, mixer),
    }
    if bits := model.baseline_return_bits:
        leak = (bits, "bits: an open gate moves the baseline 2^-this of the way back in a hop")
        groups["Gains and mixer"]["BASELINE_RETURN_BITS"] = leak
    if converts := conversion_of(model):
        taps = (len(converts.outward_q14[0]), "taps: that give a sample at the caller's rate")
        groups["Conversion"] = defined_in(conversion) | {"OUTWARD_TAPS": taps}
    sizes = state_sizes(model)
    return {title: without(group, sizes) for title, group in groups.items() if group}


@versioned
def earlier_beat_sizes(path: SignalPath) -> Defines:
    assert path.beat_template
    fast = beat_template.matched_fast(path)
    return {
        "MATCHED_FAST": (fast, "components: matched at the full rate; they come first"),
        "BEAT_TEMPLATES": (path.beat_template.shapes, "shapes: that have a beat template each"),
        **named(tracker, "BEAT_HOPS"),
        **named(beat_template, "TEMPLATE_LENGTH"),
        "TONES": (len(path.beat_template.tones_q12), "resonators: that listen for atrial flutter"),
    }


@versioned
def earlier_beat_constants(path: SignalPath) -> Defines:
    assert path.beat_template
    toned = sum(int(is_on) << band for band, is_on in enumerate(beat_template.are_toned(path)))
    return {
        **defined_in(tracker, beat_template, tones),
        "LEAST_MEMORY": (path.beat_template.memory_beats, "beats: averaged where noise is faint"),
        "POINTS_RISE": (
            beat_template.points_rise(path),
            "levels: from a boundary's points to two hops",
        ),
        "TONED_BANDS": (toned, "bits: one for each matched component that the resonators hear"),
        "FIRST_HANDING": (
            beat_template.first_handing(path),
            "index: of the first band that hands on",
        ),
        **named(signal_path, "TURN_BITS"),
    }


def _front_end_constants(model: Model) -> Defines:
    timing, gain = front_end.Timing.at(model.fs), "Q16: the offset's speed for each microvolt"
    return {
        **defined_in(front_end),
        "MICROVOLTS_LEVEL": (
            front_end.scale_level(front_end.MICROVOLTS_PER_MV),
            "levels: of a millivolt in microvolts",
        ),
        "DELAY_HOPS": (model.delay_samples // model.hop, "hops: from the input to the output"),
        "BRIDGED_SAMPLES": (timing.bridged_samples, "samples: that may be lost without a gap"),
        "SETTLE_SAMPLES": (timing.settle_samples, "samples: over which a new offset is found"),
        "GENTLE_GAIN": (timing.gentle_gain, f"{gain} of baseline beyond REST_ZONE"),
        "FAST_GAIN": (timing.fast_gain, f"{gain} beyond GENTLE_ZONE, on top of that"),
    }


def _conversion_sizes(model: Model) -> Defines:
    if converts := conversion_of(model):
        return {"LAG": (converts.lag, "samples: by which the stages' hops are behind the caller's")}
    return {}


@versioned
def always_finds_peaks(path: SignalPath) -> bool:
    """The tracker needs it, even in a model without parts."""
    return True


def _peak_sizes(model: Model) -> Defines:
    path = model.path
    of_shapes: Defines = {
        **named(shapes, "SHAPES"),
        "PEAK_POINTS": (len(tracker.outline_offsets(path)), "points: in the shape of a peak"),
        "PEAK_RING": ((peaks.peak_ring_hops(path) + 1) * path.hop, "samples: that it is cut from"),
    }
    if not model.finds_peaks:
        return of_shapes if always_finds_peaks(path) else {}
    history = (peaks.HISTORY_HOPS, "hops: for which peaks are kept")
    return of_shapes | named(peaks, "PEAK_BANDS") | {"PEAK_HISTORY": history}


def _measure_places(path: SignalPath) -> Defines:
    kinds = [name.split(".")[0] for name in measure_names(path)]
    kinds[kinds.index(f"at{qrs_offsets(path)[0]:+d}")] = "around"
    return {
        f"MEASURE_{_C_NAMES.get(kind, kind.upper())}": (
            kinds.index(kind),
            f"index: of {_MEASURES[kind]}",
        )
        for kind in kinds
        if kind in _MEASURES
    }
