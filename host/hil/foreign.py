"""Compares an exported tmu machine on a device with its reference, bit for bit."""

import struct
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ecgtm.codegen.foreign.inputs import generated_inputs, read_inputs
from ecgtm.codegen.foreign.machine import Bits, Integers, TmuMachine
from ecgtm.codegen.foreign.reduction import Reduction, prepare
from ecgtm.errors import DeviceError
from ecgtm.firmware.protocol import BAUD, MAX_PAYLOAD_BYTES, Message
from ecgtm.host.hil.results import RecordResult, Target, Verification
from ecgtm.host.link.requests import Link
from ecgtm.stream import Word

APPLICATION = "tmu"
TYPICAL_INPUTS = 250
GENERATED_INPUTS = 250  # or one for each clause, if that is more

_HEAD = struct.Struct("<IH")  # the offset into the packed row, and the first class to answer for
_WORD_BYTES = 4
_VOTES_PER_REPLY = MAX_PAYLOAD_BYTES // _WORD_BYTES - 1


def verify(
    path: Path,
    reduction: Reduction | None = None,
    *,
    files: Sequence[Path] = (),
    port: str | None = None,
    baud: int = BAUD,
) -> Verification:
    """Try the rows in `files`; without any, typical inputs and inputs that make each clause true.

    `reduction` must be that of the export. A "sample" in the result is one row of bits.
    """
    machine, report, typical = prepare(path, reduction or Reduction())
    inputs = [(file.name, read_inputs(file, machine.features)) for file in map(Path, files)]
    if not inputs:
        count = max(GENERATED_INPUTS, report.steps[-1].clauses + 2)
        inputs.append(("generated", generated_inputs(machine, count)))
        if typical is not None:
            shuffled = np.random.default_rng(0).permutation(typical)
            inputs.append(("typical", shuffled[:TYPICAL_INPUTS]))
    with Link(port, baud=baud) as link:
        _expect(link, machine)
        link.begin(Message.EVALUATE, _HEAD.pack(0, 0))
        return Verification(
            model_hash=machine.hash,
            source=f"rows of {machine.features} bits for the {machine.kind} in {path.name}",
            records=[_compare(link, machine, name, bits) for name, bits in inputs],
            target=Target.of(link),
        )


def _expect(link: Link, machine: TmuMachine) -> None:
    try:
        link.expect(application=APPLICATION, model_hash=machine.hash)
    except DeviceError as error:
        if link.greeting.get("application") != APPLICATION:
            raise
        hint = "--keep-clauses, --int8 and --inputs must be as in the export"
        raise DeviceError(f"{error} ({hint})") from error


def _compare(link: Link, machine: TmuMachine, name: str, bits: Bits) -> RecordResult:
    columns, expected = _reference_results(machine, bits)
    rows = tqdm(bits, desc="hil", unit="input", leave=False, disable=None)
    found = np.array([_device_results(link, machine, row) for row in rows])
    stages = ["clause" if at < len(machine.banks) else "result" for at in range(len(columns))]
    return RecordResult.of_rows(name, list(map(Word, stages, columns)), found, expected)


def _reference_results(machine: TmuMachine, bits: Bits) -> tuple[list[str], Integers]:
    """The names and the [input, column] of what the C functions return, the votes first."""
    votes = machine.votes(bits)
    if machine.scale is None:
        names = [f"votes[{label}]" for label in range(len(machine.banks))]
        return [*names, "predict"], np.column_stack([votes, votes.argmax(axis=1)])
    values = [votes, machine.fixed_point.value(votes), machine.scale.value(votes).view(np.int64)]
    return ["votes", "predict_fixed", "predict (its 64 bits)"], np.hstack(values)


def _device_results(link: Link, machine: TmuMachine, row: Bits) -> tuple[int, ...]:
    packed = np.packbits(row, bitorder="little").tobytes()
    step = MAX_PAYLOAD_BYTES - _HEAD.size
    for offset in range(0, len(packed), step):
        piece = packed[offset : offset + step]
        reply = link.request(Message.EVALUATE, _HEAD.pack(offset, 0) + piece)
    for first_class in range(_VOTES_PER_REPLY, len(machine.banks), _VOTES_PER_REPLY):
        reply += link.request(Message.EVALUATE, _HEAD.pack(0, first_class))[_WORD_BYTES:]
    try:
        if machine.scale is not None:
            return struct.unpack("<iiq", reply)
        label, *votes = struct.unpack(f"<{1 + len(machine.banks)}i", reply)
    except struct.error as error:
        cause = "another version of ecgtm built the firmware"
        raise link.fault(f"{cause}: export and upload again") from error
    return (*votes, label)
