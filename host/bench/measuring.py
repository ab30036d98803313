"""One run of the bench, from a model to its cost."""

import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ecgtm.errors import InputError
from ecgtm.host import emulator
from ecgtm.host.bench import baselines
from ecgtm.host.bench.cost import Cost, Unpruned
from ecgtm.host.bench.cycles import can_estimate
from ecgtm.host.bench.image import MAX_SIGNAL_SAMPLES, PORTABLE_PREFIX, Image, Subject, build_image
from ecgtm.host.bench.session import Session
from ecgtm.host.link.requests import Link
from ecgtm.host.streamed import Signal
from ecgtm.model import Model
from ecgtm.model.schema import GROUP_HOPS
from ecgtm.reference import Reference
from ecgtm.reference.denoiser.window import LONG_GROUPS
from ecgtm.signals import generated, stress
from ecgtm.stream import MAINS_HZ, Options, Samples

SECONDS = 60
CLEAN_SECONDS = 30
SNR_DB = 6
COUNT_INSTRUCTIONS = ("-icount", "shift=0")
CLAUSE_STAGES = ("slow_clauses", "fast_clauses")


def measure(
    model: Model,
    signal: Signal | None = None,
    *,
    board: str | None = None,
    port: str | None = None,
) -> Cost:
    """Build and run the bench's firmware: on the emulator, or on `board`, which it flashes.

    With no `signal` the input is generated, so that the counts need no data and never vary.
    """
    signal = signal or _generated(model.fs, "mix", SECONDS)
    needed = (_warm_up_hops(model) + LONG_GROUPS * GROUP_HOPS) * model.hop
    if len(signal.samples) < needed:
        raise InputError(f"{signal.name}: the bench needs {-(-needed // model.fs)} s or more")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ecgtm-bench-")))
        image = build_image(model, folder, board)
        if board is None:
            port = stack.enter_context(emulator.running(image.elf, flags=COUNT_INSTRUCTIONS)).port
        return _measure(model, signal, image, stack.enter_context(Link(port)))


def _measure(model: Model, signal: Signal, image: Image, link: Link) -> Cost:
    session, warm_up = Session(link, model), _warm_up_hops(model)
    noisy = _whole_hops(model, signal.samples)
    expected = dict.fromkeys(Subject, Reference(model, Options(gate=False)).process(noisy).samples)
    expected[Subject.FILTER] = baselines.filtered(noisy, model.fs)
    session.load(noisy)
    runs = {
        subject: session.run(subject, gate=False, warm_up_hops=warm_up, expected=expected[subject])
        for subject in Subject
    }
    samples = len(noisy) - warm_up * model.hop
    per_sample = {subject: run.steady.total / samples for subject, run in runs.items()}
    stages = dict(zip(image.stages, runs[Subject.STAGED].stages, strict=True))
    by_stage = {stage: counts.total / samples for stage, counts in stages.items()}
    by_stage["buffering"] = per_sample[Subject.TUNED] - sum(by_stage.values())
    estimate = None
    if session.is_emulated and can_estimate():
        from ecgtm.host.bench.cycles.estimate import estimate_cycles

        hops = noisy.reshape(-1, model.hop)
        estimate = estimate_cycles(image, hops, warm_up, runs[Subject.TUNED])

    clean = _whole_hops(model, _generated(model.fs, "clean", CLEAN_SECONDS).samples)
    session.load(clean)
    untouched = Reference(model).process(clean).samples
    shut = session.run(Subject.TUNED, gate=True, warm_up_hops=warm_up, expected=untouched).steady
    machines = [
        (each.clauses, each.stored_bytes, *session.run_machine(each))
        for each in baselines.unpruned_machines(model)
    ]
    return Cost(
        model=model,
        emulated=session.is_emulated,
        board=link.greeting["board"],
        compiler=link.greeting["compiler"],
        signal=f"{signal.name}, {len(noisy) / model.fs:.0f} s",
        per_sample=per_sample[Subject.TUNED],
        worst_block=runs[Subject.TUNED].every.worst,
        per_sample_by_stage=by_stage,
        estimate=estimate,
        all_clauses=sum(stages[name].total / stages[name].calls for name in CLAUSE_STAGES),
        portable_per_sample=per_sample[Subject.PORTABLE],
        single_calls_per_sample=per_sample[Subject.SAMPLE_BY_SAMPLE],
        gate_shut_per_sample=shut.total / (shut.calls * model.hop) if shut.calls else None,
        filter_per_sample=per_sample[Subject.FILTER],
        unpruned=Unpruned(*map(sum, zip(*machines, strict=True))) if machines else None,
        flash=image.flash(),
        portable_flash=image.flash(PORTABLE_PREFIX),
        state_bytes=int(link.greeting["state_bytes"]),
        stack_bytes=runs[Subject.TUNED].stack_bytes,
    )


def _warm_up_hops(model: Model) -> int:
    """Until the longest window is full of signal, other clauses fire than later on."""
    return model.path.front_hops + LONG_GROUPS * GROUP_HOPS


def _whole_hops(model: Model, samples: Samples) -> Samples:
    return samples[: min(len(samples), MAX_SIGNAL_SAMPLES) // model.hop * model.hop]


def _generated(fs: int, condition: str, seconds: int) -> Signal:
    no_beats = np.zeros(0, np.int64)
    patient = stress.Patient("generated", generated.heartbeat(seconds), no_beats)
    case = stress.make_case(patient, condition, generated.noise_bank(), MAINS_HZ[0], SNR_DB)
    name = f"a generated heartbeat under generated noise at {SNR_DB} dB"
    return Signal(name, case.at_rate(fs).samples)
