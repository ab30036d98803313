"""The one place that imports tmu, and the repairs that its version 0.8.3 needs.

Import this module freely: tmu itself is loaded when the first machine is made.
"""

import functools
import logging
import pickle
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgtm.errors import InputError
from ecgtm.trainer.settings import PoolSettings

TmuRegressor = Any  # a subclass of tmu's TMRegressor; tmu has no type information


def regressor(
    *,
    clauses: int,
    threshold: int,
    specificity: float,
    max_literals: int | None,
    seed: int,
    weighted: bool = True,
) -> TmuRegressor:
    """A `TMRegressor`. Each `fit(bits, targets)` is one epoch; the first fixes the target range."""
    if min(clauses, threshold, specificity, 1 if max_literals is None else max_literals) < 1:
        raise InputError("clauses, threshold, specificity and max_literals must be at least 1")
    if seed < 0:
        raise InputError(f"a seed cannot be negative: {seed}")
    return _guarded_class()(
        number_of_clauses=int(clauses),
        T=int(threshold),
        s=float(specificity),
        max_included_literals=None if max_literals is None else int(max_literals),
        weighted_clauses=weighted,
        # tmu takes a plain int of 32 bits only, and hangs on 0.
        seed=int(np.random.SeedSequence(int(seed)).generate_state(1)[0]) or 1,
    )


def classifier(settings: PoolSettings, *, seed: int) -> Any:
    """A weighted `TMClassifier`. Each `fit(bits, answers)` is one epoch."""
    load_tmu()
    base = import_module("tmu.models.classification.vanilla_classifier").TMClassifier
    return type("TMClassifier", (_Guarded, base), {"target_type": np.uint32})(
        settings.clauses,
        settings.threshold,
        settings.specificity,
        max_included_literals=settings.max_literals,
        weighted_clauses=True,
        seed=seed or 1,
    )


def clause_bank(
    features: int, *, clauses: int, specificity: float, max_literals: int, seed: int
) -> Any:
    """The automata of a new machine, to be given feedback at once."""
    machine = regressor(
        clauses=clauses, threshold=1, specificity=specificity, max_literals=max_literals, seed=seed
    )
    machine.init(np.zeros((1, features), dtype=np.uint32), np.zeros(1))
    machine.reseed()
    return machine.clause_bank


def as_bits(array: ArrayLike) -> NDArray[np.uint32]:
    """[example, feature] zeros and ones, in the one form that tmu reads correctly."""
    bits = np.asarray(array)
    if bits.ndim != 2 or bits.size == 0:
        raise InputError(f"a machine takes a table of examples by features, not {bits.shape}")
    if bits.dtype != bool and not ((bits == 0) | (bits == 1)).all():
        raise InputError("a machine's inputs must all be 0 or 1")
    return np.ascontiguousarray(bits, dtype=np.uint32)


def included_literals(machine: TmuRegressor) -> NDArray[np.bool_]:
    """A regressor's [clause, literal]: F features, then their negations.

    A clause that includes nothing is false at prediction.
    """
    return included_in(machine.clause_bank)


def clause_weights(machine: TmuRegressor) -> NDArray[np.int64]:
    """A regressor's weight for each clause."""
    return np.array(machine.weight_bank.get_weights(), dtype=np.int64)


def has_tmu() -> bool:
    try:
        load_tmu()
    except InputError:
        return False
    return True


@functools.cache
def load_tmu() -> Any:
    """The `tmu` package with its regressor imported, quiet, and working on numpy 2."""
    # tmu reconfigures a root logger that has no handler, and logs a traceback for want of pycuda.
    placeholder, tmu_logger = logging.NullHandler(), logging.getLogger("tmu")
    level = tmu_logger.level
    logging.root.addHandler(placeholder)
    tmu_logger.setLevel(logging.CRITICAL)
    try:
        import tmu.models.regression.vanilla_regressor
    except ImportError as error:
        raise InputError(
            "this needs tmu 0.8.3, which has wheels for x86-64 Linux and Windows with Python "
            f"3.10 to 3.12 only: run `pip install tmu==0.8.3` there ({error})"
        ) from error
    finally:
        logging.root.removeHandler(placeholder)
        tmu_logger.setLevel(level)
    tmu.clause_bank.clause_bank.ClauseBank.initialize_clauses = _initialize_clauses
    return tmu


def _initialize_clauses(bank: Any) -> None:
    """Put every automaton one step short of "included". tmu's `np.uint32(~0)` fails on numpy 2."""
    ones = np.iinfo(np.uint32).max
    words = bank.number_of_clauses * bank.number_of_ta_chunks
    planes = np.full((words, bank.number_of_state_bits_ta), ones, dtype=np.uint32)
    planes[:, -1] = 0
    bank.clause_bank = planes.ravel()
    bank.clause_bank_ind = np.full(words * bank.number_of_state_bits_ind, ones, dtype=np.uint32)
    bank.actions = np.zeros(bank.number_of_ta_chunks, dtype=np.uint32)
    bank.incremental_clause_evaluation_initialized = False


def included_in(bank: Any) -> NDArray[np.bool_]:
    return np.array(bank.get_literals(), dtype=bool)


class _Guarded:
    """Goes before a tmu class: refuses what tmu gets wrong in silence, and seeds every epoch."""

    target_type: type = np.float64

    def fit(self: TmuRegressor, bits: ArrayLike, targets: ArrayLike, **options: Any) -> Any:
        bits, targets = self._checked_bits(bits), np.asarray(targets, dtype=self.target_type)
        if not np.isfinite(targets).all():
            raise InputError("a machine's targets must all be finite")
        if targets.shape != (len(bits),):
            raise InputError(f"{len(bits)} examples, but targets of shape {targets.shape}")
        self.init(bits, targets)
        self.feature_count = bits.shape[1]
        self.reseed()
        return super().fit(bits, targets, **options)  # type: ignore[misc]

    def reseed(self: TmuRegressor) -> None:
        """The C generators are global, so any other machine in this process has moved them."""
        library = load_tmu().tmulib.lib
        for reseed in (library.pcg32_seed, library.xorshift128p_seed):
            reseed(int.from_bytes(self.rng.bytes(8), "little") | 1)

    def predict(self: TmuRegressor, bits: ArrayLike, **options: Any) -> Any:
        return super().predict(self._checked_bits(bits), **options)  # type: ignore[misc]

    def transform(self: TmuRegressor, bits: ArrayLike) -> Any:
        return super().transform(self._checked_bits(bits))  # type: ignore[misc]

    def _checked_bits(self: TmuRegressor, array: ArrayLike) -> NDArray[np.uint32]:
        bits = as_bits(array)
        if self.initialized and bits.shape[1] != self.feature_count:
            raise InputError(f"the machine has {self.feature_count} features, not {bits.shape[1]}")
        return bits

    def __reduce__(self) -> tuple[Any, ...]:
        # A process that receives a machine must load tmu through this module too. The state
        # travels as bytes, or joblib would map its large arrays read-only under tmu's C code.
        return _restore, (pickle.dumps(self.__dict__),)


@functools.cache
def _guarded_class() -> Any:
    base = load_tmu().models.regression.vanilla_regressor.TMRegressor
    return type("TMRegressor", (_Guarded, base), {})


def _restore(state: bytes) -> TmuRegressor:
    machine = object.__new__(_guarded_class())
    machine.__dict__.update(pickle.loads(state))
    return machine
