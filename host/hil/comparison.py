"""Streams signals through a device and through the reference, and compares all that comes out."""

import struct
from dataclasses import replace
from typing import NoReturn

import numpy as np
from tqdm import tqdm

from ecgtm.codegen.library import export_id, library_sources
from ecgtm.codegen.stored_tables import stored_tables, tables_crc
from ecgtm.firmware.protocol import Message, Trace
from ecgtm.host.hil import mismatches, queues
from ecgtm.host.hil.bounds import rows_for
from ecgtm.host.hil.exercise import Exercise
from ecgtm.host.hil.results import Difference, Excerpt, Mismatch, RecordResult, Target, Verification
from ecgtm.host.hil.segments import digest, joined
from ecgtm.host.hil.signals import SignalSet, with_test_vectors
from ecgtm.host.hil.synthetic import SyntheticSignal, synthetic_signals
from ecgtm.host.link.device import Device
from ecgtm.host.link.requests import UnknownMessage
from ecgtm.host.streamed import Signal
from ecgtm.model import Model
from ecgtm.reference.fixed import ints
from ecgtm.reference.front_end import NO_SAMPLE
from ecgtm.reference.probe import probes
from ecgtm.signals import stress, stress_scores
from ecgtm.stream import Options, Output, Samples, Word

BLOCK_SAMPLES = 4001  # no multiple of a hop, so that calls come both in and out of step with them
EXCERPT_S = 10
CHECKSUMS = ("the checksum of the output", "the checksum of the status and the trace")
NO_TRACE = "Inner values were not compared: another version of ecgtm exported this library."
NO_ROWS = "This firmware takes no rows of features, so only signals reached its clauses."
NO_WIDE = "This firmware has no 32-bit entry point to compare."
NO_SYNTHESIS = "This firmware synthesized no signals of its own, so it met few of the rare cases."
NO_CHECKSUM = "This firmware gives no checksum of its tables, so a wrong entry may go unseen."
OTHER_TABLES = "Another version of ecgtm exported the tables, so only the self-test checked them."

# For the signals that also have their mains set, so that the limits and the scale are compared.
OTHER_LIMITS = Options(counts_per_mv=3000, pause_s=1.7, bradycardia_bpm=60, tachycardia_bpm=100)


def verify(
    device: Device, source: SignalSet, *, thorough: bool = False, progress: bool = False
) -> Verification:
    """Compare every output sample, status word and trace row, each signal from a fresh state.

    `thorough` adds generated and synthetic signals, and rows of features that cross every bound.
    """
    model, options = device.model, device.options
    is_wide = "reading_bytes" in device.link.greeting
    source = with_test_vectors(source, model.fs, wide=is_wide) if thorough else source
    total = sum(_streamed_length(model, len(signal.samples)) for signal in source.signals)
    exercise = Exercise(model)
    unshown = [] if device.has_trace else [NO_TRACE]
    device.restart()
    unshown += queues.unshown_queues(device)
    unshown += [NO_WIDE] * (thorough and not is_wide)
    can_synthesize = "stroke_bytes" in device.link.greeting and device.has_trace
    unshown += [NO_SYNTHESIS] * (thorough and not can_synthesize)
    records: list[RecordResult] = []
    rows: list[RecordResult] = []
    with tqdm(
        total=total, unit=" samples", unit_scale=True, leave=False, disable=not progress or None
    ) as bar:
        for signal in source.signals:
            bar.set_description(f"record {len(records) + 1} of {len(source.signals)}")
            own = replace(options, mains_hz=options.mains_hz or signal.mains_hz)
            device.restart(own, signal.counts_per_mv)
            records.append(_compare(device, signal, exercise, bar))
        bar.set_description("synthetic signals")
        for synthetic in synthetic_signals(model.fs) if thorough and can_synthesize else ():
            own = replace(OTHER_LIMITS, gate=options.gate) if synthetic.mains_hz else options
            own = replace(own, mains_hz=options.mains_hz or synthetic.mains_hz)
            device.restart(own, synthetic.counts_per_mv)
            records.append(_compare_synthetic(device, synthetic, exercise, bar))
        device.restart(options)
        bar.set_description("rows of features")
        try:
            rows = _compare_rows(device, exercise) if thorough else []
        except UnknownMessage:
            unshown.append(NO_ROWS)
    tables_equal = _tables_equal(device)
    if tables_equal is None:
        unshown.append(OTHER_TABLES if "tables_crc" in device.link.greeting else NO_CHECKSUM)
    return Verification(
        model_hash=model.hash,
        target=Target.of(device.link),
        source=source.description,
        records=records,
        denoiser=model,
        options=options,
        unshown=unshown,
        rows=rows,
        tables_equal=tables_equal,
        exercised=exercise.result(),
    )


def _exported_tables_crc(model: Model) -> int:
    return tables_crc(stored_tables(library_sources(model)))


def _tables_equal(device: Device) -> bool | None:
    """None if it cannot be told. Another version may lay the same model out in other bytes."""
    model, greeting = device.model, device.link.greeting
    if greeting.get("tables_crc") == str(_exported_tables_crc(model)):
        return True
    is_ours = greeting.get("export") == str(int(export_id(model), 16) & 0xFFFFFFFF)
    return False if is_ours else None


def _compare(
    device: Device, signal: Signal, exercise: Exercise, bar: "tqdm[NoReturn]"
) -> RecordResult:
    model, length = device.model, len(signal.samples)
    streamed = np.pad(signal.samples, (0, _streamed_length(model, length) - length), "reflect")
    answer = _run(device, streamed[:-1], bar)
    taken = queues.drain(device)
    answer = Output.joined([answer, _run(device, streamed[-1:], bar)])
    expected, of_parts = _reference_answer(device, streamed, exercise)

    wrong = mismatches.count(answer, expected)
    first_mismatch = mismatches.locate(device, streamed, answer, expected) if wrong else None
    values = answer.samples.size + answer.status.size + device.has_trace * len(answer.status)
    if not wrong:  # the queues follow from the status words
        first_mismatch = next(queues.mismatches(model, taken, of_parts), None)
        values, wrong = values + len(taken), int(first_mismatch is not None)
    cleaned, wanted = (out.samples[model.delay_samples :][:length] for out in (answer, expected))
    gain_db, excerpt = _snr_gain_db(signal, cleaned), _excerpt(model.fs, signal, cleaned, wanted)
    return RecordResult(signal.name, length, values, wrong, gain_db, first_mismatch, excerpt)


def _compare_synthetic(
    device: Device, synthetic: SyntheticSignal, exercise: Exercise, bar: "tqdm[NoReturn]"
) -> RecordResult:
    """The device makes the signal and sends checksums. A wrong one has its samples streamed."""
    name, batches, _, counts_per_mv = synthetic
    output = Output.joined([*exercise.run_reference(device, joined(batches))])
    assert output.trace is not None
    samples, rows = ints(output.samples), ints(np.hstack([output.status, output.trace]))
    hop, wrong = device.model.hop, []
    for batch in batches:
        first, end = batch.first, batch.first + batch.length
        expected = digest(samples[first:end]), digest(rows[first // hop : end // hop])
        found = struct.unpack("<II", device.link.request(Message.SYNTHESIZE, batch.payload()))
        wrong += [
            Difference(end - 1, what, got, wanted)
            for what, got, wanted in zip(CHECKSUMS, found, expected, strict=True)
            if got != wanted
        ]
    if wrong:
        device.restart(counts_per_mv=counts_per_mv)
        signal = Signal(name, joined(batches)[: wrong[0].sample + 1], counts_per_mv=counts_per_mv)
        if (streamed := _compare(device, signal, Exercise(device.model), bar)).mismatches:
            return streamed
    values = len(CHECKSUMS) * len(batches)
    mismatch = Mismatch(first=wrong[0], stage=None) if wrong else None
    return RecordResult(name, len(samples), values, len(wrong), first_mismatch=mismatch)


def _compare_rows(device: Device, exercise: Exercise) -> list[RecordResult]:
    """Each pool's votes on rows of features that cross all its bounds. A "sample" is a row."""
    results = []
    for number, probe in enumerate(probes(device.model)):
        values = rows_for(probe)
        features, found = probe.features(values), device.probe(number, values, len(probe.results))
        exercise.add_rows(number, features)
        name, columns = f"rows for the {probe.name}", [Word(probe.name, r) for r in probe.results]
        results.append(RecordResult.of_rows(name, columns, found, probe.answer(features)))
    return results


def _reference_answer(
    device: Device, streamed: Samples, exercise: Exercise
) -> tuple[Output, Output]:
    """With the checksums of its trace, and with the parts' columns of it. All would be too much."""
    model, checked, of_parts = device.model, [], []
    words = sum(len(part.trace_words(model.path)) for part in model.running_parts.values())
    for block in exercise.run_reference(device, streamed):
        assert block.trace is not None
        first = block.trace.shape[1] - words
        checked.append(mismatches.with_checksums(block))
        of_parts.append(replace(block, trace=block.trace[:, first:].copy()))
    return Output.joined(checked), Output.joined(of_parts)


def _streamed_length(model: Model, length: int) -> int:
    """Enough whole hops to bring the last sample out of the delay."""
    return -(-length // model.hop) * model.hop + model.delay_samples


def _run(device: Device, samples: Samples, bar: "tqdm[NoReturn]") -> Output:
    trace, outputs = Trace.CRC if device.has_trace else Trace.NONE, []
    for first in range(0, len(samples), BLOCK_SAMPLES):
        outputs.append(device.process_tracing(samples[first : first + BLOCK_SAMPLES], trace))
        bar.update(len(outputs[-1].samples))
    return Output.joined(outputs)


def _snr_gain_db(signal: Signal, cleaned: Samples) -> float | None:
    """As the stress test scores it, which takes a whole episode and some noise to remove."""
    case = signal.case
    if case is None or not case.sources or len(cleaned) < stress.EPISODE_SECONDS * case.fs:
        return None
    gains_db = stress_scores.score_case(case, cleaned / signal.counts_per_unit).gain_db
    return round(float(gains_db.mean()), 2)


def _excerpt(fs: int, signal: Signal, cleaned: Samples, wanted: Samples) -> Excerpt:
    """The seconds around the first wrong sample, else the middle ones."""
    wrong = np.flatnonzero(cleaned != wanted)
    centre = int(wrong[0]) if len(wrong) else len(cleaned) // 2
    first = max(0, min(centre - EXCERPT_S * fs // 2, len(cleaned) - EXCERPT_S * fs))
    span = np.arange(first, min(first + EXCERPT_S * fs, len(cleaned)))
    noisy, output = (
        np.where(x[span] == NO_SAMPLE, np.nan, x[span]) for x in (signal.samples, cleaned)
    )
    return Excerpt(
        time_s=span / fs,
        unit=signal.unit,
        noisy=noisy / (signal.counts_per_mv or signal.counts_per_unit),
        cleaned=output / signal.counts_per_unit,
        truth=signal.case.truth[span] if signal.case else None,
        difference=cleaned[span].astype(np.float64) - wanted[span],
    )
