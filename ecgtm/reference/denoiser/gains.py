"""From the gain clauses' votes to the share of each component that is taken away."""

import numpy as np

from ecgtm.model.measures import component_names, measure_names, template_components
from ecgtm.model.schema import GAIN_ONE, GAIN_TABLE_SIZE, Model, SignalPath
from ecgtm.reference.clauses import holding
from ecgtm.reference.fixed import Ints, ints, saturate

GAIN_BITS = 8  #: bits: of fraction in a gain or a share
RESIDUAL_SHARE_BITS = 6  #: bits: of fraction in the residual's share of a band
VOTES_PER_ENTRY_BITS = 1  #: bits: 2^this votes go to one entry of the gain table
GAIN_VOTES_MAX = (GAIN_TABLE_SIZE << VOTES_PER_ENTRY_BITS) // 2 - 1


def gains_q8(model: Model, votes: Ints, features: Ints) -> Ints:
    """[row, component]: the votes through the gain table, raised by each guard that holds."""
    entries = (saturate(votes, GAIN_VOTES_MAX) + GAIN_VOTES_MAX + 1) >> VOTES_PER_ENTRY_BITS
    gains: Ints = ints(model.gain_table_q8)[entries]
    holds = holding([guard.conditions for guard in model.guards], features)
    for guard, rows in zip(model.guards, holds.T, strict=True):
        gains[rows] = np.maximum(gains[rows], guard.floors_q8)
    return gains


def residual_share_q6(path: SignalPath, measures: Ints) -> Ints:
    """[row, component]: all of it, but for what a beat template accounts for."""
    parts = np.full((len(measures), path.components), 1 << RESIDUAL_SHARE_BITS)
    bands = template_components(path)
    columns = [measure_names(path).index(f"unexpected.{component_names(path)[at]}") for at in bands]
    parts[:, bands] = measures[:, columns]
    return parts


def shares_q8(gains: Ints, residual_share: Ints, gate: Ints) -> Ints:
    """[row, component], from 0 to `GAIN_ONE`: all zero while the gate is shut.

    A gain says how much of the residual is kept. The expected part always is.
    """
    shares = np.minimum((GAIN_ONE - gains) * residual_share >> RESIDUAL_SHARE_BITS, GAIN_ONE)
    return ints(shares * gate[:, None]) >> GAIN_BITS
