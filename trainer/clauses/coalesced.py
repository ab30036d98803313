"""A coalesced Tsetlin machine for regression: shared clauses, with a signed weight per output.

That is the form which the device runs. tmu has it only as a classifier, so this drives tmu's
automata with a regressor's errors.
"""

import numpy as np
from numpy.typing import NDArray

from ecgtm.trainer.clauses import machines
from ecgtm.trainer.clauses.rules import Floats32
from ecgtm.trainer.settings import PoolSettings


def fit(
    bits: NDArray[np.bool_], targets: Floats32, settings: PoolSettings, seed: int
) -> tuple[NDArray[np.bool_], NDArray[np.int64]]:
    """From [output, example, feature] and [output, example]: each output has its own examples.

    Gives the included [clause, literal], and the weights [output, clause].
    """
    outputs, examples, features = bits.shape
    rng = np.random.default_rng(seed)
    bank = machines.clause_bank(
        features,
        clauses=settings.clauses,
        specificity=settings.specificity,
        max_literals=settings.max_literals,
        seed=seed,
    )
    encoded = [bank.prepare_X(machines.as_bits(own)) for own in bits]
    every_literal = np.full(bank.number_of_ta_chunks, np.iinfo(np.uint32).max, dtype=np.uint32)
    # As in tmu's regressor, the targets of an output span T votes.
    spans = np.ptp(targets, axis=1, keepdims=True) + 1e-30
    wanted = ((targets - targets.mean(axis=1, keepdims=True)) / spans * settings.threshold).tolist()
    weights = rng.choice([-1, 1], (outputs, settings.clauses))
    for _ in range(settings.epochs):
        for draw in rng.permutation(outputs * examples).tolist():
            output, at = divmod(draw, examples)
            own, rows = weights[output], encoded[output]
            is_true = bank.calculate_clause_outputs_update(every_literal, rows, at)
            error = wanted[output][at] - int(own @ is_true)
            chance, way = min(abs(error) / settings.threshold, 1) ** 2, 1 if error > 0 else -1
            # Clauses whose weight would mend the error learn this example; the others unlearn it.
            is_drawn = rng.random(len(own)) < chance
            feedback = own * way * is_drawn
            bank.type_i_feedback(1, (feedback > 0).astype(np.uint32), every_literal, rows, at)
            bank.type_ii_feedback(1, (feedback < 0).astype(np.uint32), every_literal, rows, at)
            own += way * (is_true * is_drawn).astype(np.int64)
    return machines.included_in(bank), weights
