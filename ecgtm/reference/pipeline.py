"""The stages in their order, and the buffering that lets a block be of any size."""

from typing import NamedTuple

import numpy as np

from ecgtm.layout import status_layout, trace_layout
from ecgtm.model.conversion import Converted
from ecgtm.model.measures import slow_measures
from ecgtm.model.schema import HEADS, Model, SignalPath
from ecgtm.model.versions import versioned
from ecgtm.reference.clauses import votes
from ecgtm.reference.conversion import Converter
from ecgtm.reference.denoiser.components import Components, Splitter
from ecgtm.reference.denoiser.features import Measures, Meter, feature_values
from ecgtm.reference.denoiser.gains import gains_q8, residual_share_q6, shares_q8
from ecgtm.reference.denoiser.gate import GateRamp
from ecgtm.reference.denoiser.heads import Heads
from ecgtm.reference.denoiser.mixer import Mixer
from ecgtm.reference.denoiser.peaks import PeakFeatures
from ecgtm.reference.fixed import Ints, digest, ints
from ecgtm.reference.memory import Memory
from ecgtm.reference.parts import Gaps, Parts, front_of
from ecgtm.stream import MAINS_HZ, NOISE_KINDS, Options, Output, Samples, as_samples

# Bounds the memory that one long block takes.
HOPS_AT_ONCE = 2048


class StageOutputs(NamedTuple):
    """What each stage computed, a row per hop of input."""

    components: Components
    measures: Measures
    features: Ints
    head_votes: Ints
    heads: Ints
    gate: Ints
    gain_votes: Ints
    residual_share_q6: Ints
    shares_q8: Ints
    slow_taken_q8: Ints
    output: Ints
    status: Ints
    found: PeakFeatures | None
    part_trace: list[Ints]


class Pipeline:
    """All stages, on whole hops, as if the input had always been `start` before them."""

    def __init__(self, model: Model, options: Options, start: int) -> None:
        self._model = model
        self._splitter = Splitter(model.path, options.mains_hz, start)
        self._meter = Meter(model.path, start, for_parts=model.finds_peaks)
        self._heads = Heads(model)
        self._gate = GateRamp(model.gate, options.gate)
        self._mixer = Mixer(model.path, start, model.baseline_return_bits)
        self._previous_gate = Memory(1)
        self._parts = Parts(model, options)

    def process(self, hops: Ints, gaps: Gaps = None) -> StageOutputs:
        model = self._model
        components = self._splitter.process(hops)
        measures = self._meter.process(components)
        features = feature_values(model.path, model.features, measures.values)
        head_votes = votes(model.heads, features)
        heads = self._heads.process(head_votes)
        gate = self._gate.process(heads[:, HEADS.index("gate")])
        # A device does not evaluate the gain clauses while the gate is shut.
        gain_votes = votes(model.gains, features) * (gate > 0)[:, None]
        residual_share = residual_share_q6(model.path, measures.values)
        shares = shares_q8(gains_q8(model, gain_votes, features), residual_share, gate)
        mixed = self._mixer.process(hops, components, shares, gate)
        part_status: list[Ints] = []
        part_trace: list[Ints] = []
        if found := measures.found:
            front = front_of(model.path, hops, components, measures, gaps, shares)
            part_status, part_trace = self._parts.process(front, found)
        status = np.column_stack(
            [
                heads[:, : len(NOISE_KINDS)],
                np.maximum(self._previous_gate.delay(gate), gate),
                ints(MAINS_HZ)[components.mains_choice],
                *part_status,
            ]
        )
        return StageOutputs(
            components=components,
            measures=measures,
            found=found,
            features=features,
            head_votes=head_votes,
            heads=heads,
            gate=gate,
            gain_votes=gain_votes,
            residual_share_q6=residual_share,
            shares_q8=shares,
            slow_taken_q8=mixed.slow_taken_q8,
            output=mixed.output,
            status=status,
            part_trace=part_trace,
        )


def trace_rows(model: Model, steps: StageOutputs) -> Ints:
    """The columns that `trace_layout` names."""
    path, components, measures = model.path, steps.components, steps.measures
    slow, fast = np.hsplit(measures.values, [len(slow_measures(path))])
    return np.column_stack(
        [
            components.slow,
            components.drift,
            components.mains_choice,
            components.mains_phase,
            *(digest(component) for component in components.fast.transpose(1, 0, 2)),
            digest(measures.front_levels),
            *measure_columns(path, steps, [digest(slow), digest(fast)]),
            digest(steps.features),
            steps.head_votes,
            steps.heads,
            steps.gate,
            steps.gain_votes,
            digest(steps.shares_q8),
            steps.slow_taken_q8,
            digest(steps.output),
            *([_found_digest(steps.found)] if steps.found else []),
            *steps.part_trace,
        ]
    )


def _found_digest(found: PeakFeatures) -> Ints:
    return digest(np.column_stack([found.peaks, found.height, found.main_count]))


@versioned
def measure_columns(path: SignalPath, steps: StageOutputs, digests: list[Ints]) -> list[Ints]:
    """Those that `measure_words` names, given the digests of the slow and the fast measures."""
    shares = steps.residual_share_q6[:, path.matched_components]
    return [digest(steps.measures.tracked), *digests, shares]


class Reference:
    """The specification of the device, as a `Stream`."""

    def __init__(self, model: Model, options: Options = Options(), *, trace: bool = False) -> None:  # noqa: B008
        self._model = model
        self._options = options
        self._with_trace = trace
        self._pipeline: Pipeline | None = None
        self._converter: Converter | None = None
        self._waiting = ints([])
        self._ready = ints([])
        self._status = Memory(1)

    def process(self, block: Samples, gaps: Gaps = None) -> Output:
        """Take new samples; give as many cleaned ones, `model.delay_samples` late.

        `gaps` is for the 32-bit entry point, which says for each hop that ends if it is made up.
        """
        model, block = self._model, as_samples(block)
        if self._pipeline is None and len(block):
            self._pipeline = Pipeline(model, self._options, int(block[0]))
            if isinstance(model, Converted):
                self._converter = Converter(model, int(block[0]))
            self._ready = np.full(model.hop, block[0], dtype=np.int64)
        samples = np.concatenate([self._waiting, block])
        whole, self._waiting = np.split(samples, [len(samples) - len(samples) % model.hop])
        hops = whole.reshape(-1, model.hop)

        outputs = [self._ready]
        status = [np.empty((0, len(status_layout(model))), dtype=np.int64)]
        trace = [np.empty((0, len(trace_layout(model))), dtype=np.int64)]
        for first in range(0, len(hops), HOPS_AT_ONCE):
            some = slice(first, first + HOPS_AT_ONCE)
            cleaned, rows, traced = self._run(hops[some], None if gaps is None else gaps[some])
            outputs.append(cleaned.ravel())
            # A hop's output leaves while the next hop comes in, and its status with it.
            status.append(self._status.delay(rows))
            trace += traced
        output, self._ready = np.split(np.concatenate(outputs), [len(block)])
        return Output(
            output.astype(np.int16),
            np.concatenate(status).astype(np.int16),
            np.concatenate(trace).astype(np.int32) if self._with_trace else None,
        )

    def _run(self, given: Ints, gaps: Gaps) -> tuple[Ints, Ints, list[Ints]]:
        """The output and the status of whole hops, and their trace if that is wanted."""
        assert self._pipeline is not None
        converter = self._converter
        hops = converter.inward(given) if converter else given
        steps = self._pipeline.process(hops, gaps)
        trace = [trace_rows(self._model, steps)] if self._with_trace else []
        if not converter:
            return steps.output, steps.status, trace
        return (
            converter.outward(given, hops, steps.output, steps.shares_q8),
            converter.status(steps.status),
            [np.column_stack([digest(hops), rows]) for rows in trace],
        )
