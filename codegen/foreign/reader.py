"""Finds the machine in a pickle written with tmu 0.8.3, and takes out its tables."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgtm.codegen.foreign.machine import MAX_VOTES, Bank, Bits, Scale, TmuMachine
from ecgtm.codegen.foreign.numpy_pickles import as_array, built_objects
from ecgtm.codegen.foreign.patches import Patches
from ecgtm.errors import InputError, about
from ecgtm.model.pickles import Call, ForeignPickle, Global

MAX_CLASSES = 2**15 - 1  # a class is an int, which may have 16 bits
MAX_STATE_BYTES = 2**30  # a pickle can name one array many times, so its size is no bound
MAX_INPUT_BYTES = 2**24  # nor does it bound an input, of which the clauses cover one patch

_REGRESSOR = "tmu.models.regression.vanilla_regressor.TMRegressor"
_CLASSIFIER = "tmu.models.classification.vanilla_classifier.TMClassifier"
_COALESCED = "tmu.models.classification.coalesced_classifier.TMCoalescedClassifier"
_CPU_BANK = "tmu.clause_bank.clause_bank.ClauseBank"
_GPU_BANKS = tuple(
    f"tmu.clause_bank.clause_bank_cuda.{name}" for name in ("ImplClauseBankCUDA", "ClauseBankCUDA")
)
_SPARSE_BANK = "tmu.clause_bank.clause_bank_sparse.ClauseBankSparse"
_MALFORMED = (AttributeError, LookupError, OverflowError, TypeError, ValueError)


def is_tmu_pickle(path: str | Path) -> bool:
    """Whether the file is a pickle that names any class of tmu, even if it is damaged later on."""

    def stop_at_tmu(name: str) -> Global:
        if name.startswith("tmu."):
            raise ForeignPickle(name)
        return Global(name)

    try:
        if Path(path).is_file():
            built_objects(Path(path).read_bytes(), stop_at_tmu)
    except ForeignPickle:
        return True
    except (OSError, InputError):
        pass
    return False


def read_tmu(path: Path) -> tuple[TmuMachine, Bits | None]:
    """The machine as tmu holds it, and its last training inputs if the pickle has them."""
    with about(path):
        found = _only_machine(built_objects(path.read_bytes()))
        try:
            machine = _machine(found)
        except InputError:
            raise
        except _MALFORMED as error:
            raise InputError(f"damaged, or not saved by tmu 0.8.3 ({_short(error)})") from error
        return machine, _training_bits(found.state, machine.features)


def _only_machine(objects: list[Call]) -> Call:
    """It may lie anywhere: people pickle a tuple or a dict of the machine and its thresholds."""
    machines = list(filter(_is_machine, objects))
    if not machines:
        machines = [each for each in objects if each.name.startswith("tmu.")][-1:]
    for each in reversed(machines):
        if each.name not in (_REGRESSOR, _CLASSIFIER, _COALESCED):
            raise InputError(
                f"{_short(each.name)} cannot be exported: only tmu's own TMRegressor, "
                "TMClassifier and TMCoalescedClassifier can"
            )
    if len(machines) != 1:
        raise InputError(f"it holds {len(machines)} tmu machines: pickle one in each file")
    return machines[0]


def _is_machine(candidate: Call) -> bool:
    if candidate.name.startswith(("tmu.models.", "tmu.experimental.", "tmu.composite.composite.")):
        return True
    state = candidate.state if isinstance(candidate.state, dict) else {}
    return "T" in state and ("clause_bank" in state or "clause_banks" in state)  # a subclass


def _machine(found: Call) -> TmuMachine:
    state = found.state
    if not state["initialized"]:
        raise InputError("the machine has not been trained: call fit before pickling it")
    if "predict" in state:
        raise InputError("the machine's predict has been replaced, so it cannot be exported")
    if found.name == _REGRESSOR:
        pairs, scale = [(state["clause_bank"], state["weight_bank"])], _scale(state)
    else:
        weight_banks = state["weight_banks"].state
        labels = [_count(label, 0) for label in weight_banks["_classes"][: MAX_CLASSES + 1]]
        if len(labels) > MAX_CLASSES:
            raise InputError(f"it has more than {MAX_CLASSES} classes")
        if found.name == _COALESCED:
            clause_banks = dict.fromkeys(labels, state["clause_bank"])
        else:
            clause_banks = state["clause_banks"].state["_d"]
        pairs = [(clause_banks[label], weight_banks["_d"][label]) for label in labels]
        scale = None
    patches = _patches(pairs[0][0])
    clauses = _count(state["number_of_clauses"])
    state_bits = _count(pairs[0][0].state["number_of_state_bits_ta"])
    clause_bytes = math.ceil(patches.features / 16) * 4 * max(state_bits, 8)
    if len(pairs) * clauses * clause_bytes > MAX_STATE_BYTES:
        raise InputError("the machine is too large for any microcontroller")
    banks = tuple(_bank(*pair, clauses, patches, state_bits) for pair in pairs)
    return TmuMachine(
        features=patches.width * patches.height * patches.channels,
        banks=banks,
        scale=scale,
        patches=patches if patches.position_features else None,
        is_coalesced=found.name == _COALESCED,
    )


def _patches(clause_bank: Call) -> Patches:
    """To tmu, a machine without a convolution has one patch, as large as its input."""
    state = clause_bank.state
    if clause_bank.name in _GPU_BANKS:
        if state["clause_bank_synchronized"] is not True:
            raise InputError(
                "its clauses stayed on the GPU: call synchronize_clause_bank() on each clause "
                "bank before pickling it"
            )
    elif clause_bank.name != _CPU_BANK:
        is_sparse = clause_bank.name == _SPARSE_BANK
        what = "platform='CPU_sparse'" if is_sparse else _short(clause_bank.name)
        raise InputError(f"{what} cannot be exported: train with platform='CPU'")
    patches = Patches(*map(_count, state["dim"][:3]), *map(_count, state["patch_dim"][:2]))
    if min(patches.last_x, patches.last_y) < 0:
        raise InputError("its patch_dim does not fit in its input, so tmu's own predict is void")
    if patches.features != _count(state["number_of_features"]):
        raise ValueError("number_of_features")
    if patches.width * patches.height * patches.channels > MAX_INPUT_BYTES:
        raise InputError("the machine is too large for any microcontroller")
    return patches


def _bank(
    clause_bank: Call, weight_bank: Call, clauses: int, patches: Patches, planes: int
) -> Bank:
    features = patches.features
    words = as_array(clause_bank.state["clause_bank"])
    weights = as_array(weight_bank.state["weights"])
    if _patches(clause_bank) != patches or words.dtype.str[1:] != "u4":
        raise ValueError("clause_bank")
    if weights.shape != (clauses,) or weights.dtype.kind not in "iu":
        raise ValueError("weights")
    if max(int(weights.max()), -int(weights.min()) - 1) > MAX_VOTES:
        raise InputError("it has a weight that overflows 32 bits")
    # An automaton's state is spread over bit planes, 32 literals a word; the last says "included".
    top_plane = words.reshape(clauses, math.ceil(2 * features / 32), planes)[:, :, -1]
    octets = np.ascontiguousarray(top_plane, dtype="<u4").view(np.uint8)
    included = np.unpackbits(octets, axis=1, count=2 * features, bitorder="little")
    return Bank(included.view(bool), weights.astype(np.int64))


def _scale(state: dict[str, Any]) -> Scale:
    highest, lowest = (as_array(state[name]).reshape(()) for name in ("max_y", "min_y"))
    # tmu subtracts in the targets' own type, so float32 rounds here and int8 may wrap.
    with np.errstate(all="ignore"):
        span = float(highest - lowest)
    return Scale(span, _count(state["T"]), float(lowest))


def _training_bits(state: dict[str, Any], features: int) -> Bits | None:
    try:
        inputs: NDArray[Any] = as_array(state["X_train"]).reshape(-1, features)
    except _MALFORMED:  # they are a convenience; the export does not depend on them
        return None
    bits: Bits = inputs == 1  # tmu takes every other number for 0
    return bits if len(bits) else None


def _count(value: Any, least: int = 1) -> int:
    number = as_array(value)
    if number.dtype.kind not in "iu" or number.ndim or not least <= int(number) <= MAX_VOTES:
        raise ValueError("a count is out of range")
    return int(number)


def _short(text: object) -> str:
    return ascii(str(text)[:120])[1:-1]
