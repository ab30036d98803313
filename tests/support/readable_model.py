"""A small model written by hand, whose every decision a test can foresee.

Hum raises the mains head and opens the gate. The gains then take the hum, and the top octaves
between beats.
"""

import msgspec
import numpy as np

from ecgtm.model.checks import check_model
from ecgtm.model.schema import Clause, Condition, Feature, Gate, Guard, Model, Pool
from ecgtm.trainer.denoiser.design import design_path
from support.recipes import path_settings
from support.recordings import heartbeats, sine, times

HUM, HIGH_FLOOR, QRS_NOW, UNUSED = range(4)
HUM_FROM_S, HUM_TO_S = 20, 40


def readable_model(**changes):
    path = design_path(path_settings())

    def bands(**by_index):
        return tuple(by_index.get(f"at{index}", 0) for index in range(path.components))

    def clause(feature, low, high, weights):
        return Clause(
            conditions=(Condition(feature, low, high),), weights=weights, fires_percent=25.0
        )

    heads = (
        clause(HUM, -20, 127, (0, 0, 0, 120, 120)),
        *(clause(HUM, -19 + step, 127, (0, 0, 0, 100 - step, 10 + step)) for step in range(6)),
        clause(HIGH_FLOOR, -12, 127, (0, 0, 127, 0, 120)),
        clause(HUM, -128, -21, (0, 0, 0, -5, -7)),
    )
    gains = (
        clause(HUM, -20, 127, bands(at0=-128)),
        clause(HUM, -18, 127, bands(at0=-127)),
        *(clause(QRS_NOW, -128, -step, bands(at1=-40 - step, at2=-30)) for step in range(5)),
    )
    guard = Guard(
        name="a QRS stays whole",
        conditions=(Condition(QRS_NOW, 5, 127),),
        floors_q8=bands(at3=256, at4=256),
    )
    intensity = tuple(range(-120, 41, 10))
    model = Model(
        path=path,
        features=tuple(
            Feature(measure=name, against="reference")
            for name in ("recent.hum", "floor.band2", "now.qrs", "mean.drift")
        ),
        heads=Pool(bias=(0,) * 5, clauses=heads),
        calibration=(*[intensity] * 4, tuple(range(-40, 641, 40))[:17]),
        gate=Gate(open_at=0, shut_below=-10, step=64),
        gains=Pool(bias=(127,) * path.components, clauses=gains),
        gain_table_q8=tuple(np.linspace(0, 256, 128).round().astype(int).tolist()),
        guards=(guard,),
        provenance={},
    )
    model = msgspec.structs.replace(model, **changes)
    check_model(model)
    return model


def beats_with_a_spell_of_hum(seconds=60, fs=360):
    """In mV: clean, but for 50 Hz from `HUM_FROM_S` to `HUM_TO_S`."""
    humming = (times(seconds, fs) >= HUM_FROM_S) & (times(seconds, fs) < HUM_TO_S)
    return heartbeats(seconds, fs) + humming * sine(seconds, fs, 50, 0.3)
