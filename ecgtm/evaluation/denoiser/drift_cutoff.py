"""Section: does following the drift from moment to moment beat the best fixed cutoff?"""

from collections.abc import Sequence
from itertools import product

import numpy as np
from msgspec import structs
from scipy import signal

from ecgtm.evaluation.baselines.filters import Method, high_pass
from ecgtm.evaluation.findings import Plot, Section, Table
from ecgtm.evaluation.measures import interval_over_patients
from ecgtm.evaluation.plots import legend_below, panels
from ecgtm.evaluation.study import GATE_OFF, MODEL, Study, score_method
from ecgtm.model.schema import GAIN_ONE, Condition, Guard, Model
from ecgtm.signals import datasets, stress
from ecgtm.signals.datasets import Floats
from ecgtm.signals.stress import Case, NoiseBank, Patient

SNR_DB = 10
CUTOFFS_HZ = tuple(step / 20 for step in range(4, 25))
ORDERS = (2, 4, 8)
FILTERS = tuple(product(ORDERS, CUTOFFS_HZ))
COLUMNS = {
    "gain": ("snr_gain_db", ".2f"),
    "over fixed": ("over_fixed_db", "+.2f"),
    "95 % interval": ("over_fixed_db_interval", "+.2f"),
}


def measure(study: Study) -> Section:
    held_out = _cases(
        study,
        stress.read_patients(study.data, "validation"),
        datasets.read_noise(study.data, "validation"),
    )
    best = int(_fixed_gains(held_out).mean(axis=(1, 2)).argmax())
    order, cutoff_hz = FILTERS[best]
    cases = _cases(study, study.patients, study.bank)
    fixed = _fixed_gains(cases)
    alone = study.of(drift_bands_alone(study.model)).methods[GATE_OFF]
    candidates = {
        "fixed": (f"Fixed at {cutoff_hz:g} Hz, order {order}, chosen on validation", fixed[best]),
        "hindsight": ("The best filter for each episode, with hindsight", fixed.max(axis=0)),
        "drift_bands": ("This model's drift bands alone, gate off", _gains(alone, cases)),
        **{
            key: (study.methods[key].title, _gains(study.methods[key], cases))
            for key in (MODEL, GATE_OFF)
        },
    }
    figures, rows = {}, {}
    for key, (title, gains) in candidates.items():
        lead = (gains - fixed[best]).mean(axis=1)
        interval = None if key == "fixed" else interval_over_patients(lead.tolist())
        figures[key] = rows[title] = {
            "snr_gain_db": gains.mean(),
            "over_fixed_db": lead.mean(),
            "over_fixed_db_interval": interval,
        }
    figures["fixed"] |= {"cutoff_hz": cutoff_hz, "order": order}
    learned = figures["drift_bands"]
    return Section(
        "Learned against fixed drift cutoff",
        f"Baseline wander at {SNR_DB} dB. The fixed filters are Butterworth high-passes, run "
        "forward and backward over the whole recording; the model streams. Its learned cutoff is "
        "the gains of its drift bands, with all other bands let through. "
        + verdict(learned["over_fixed_db"], learned["over_fixed_db_interval"]),
        figures,
        [Table.of("SNR gain in dB", "Method", rows, COLUMNS)],
        [_cutoff_plot(fixed, learned["snr_gain_db"])],
    )


def drift_bands_alone(model: Model) -> Model:
    """`model` with a guard that always holds, and keeps every band above the drift's whole."""
    fast, int8 = model.path.fast_components, np.iinfo(np.int8)
    guard = Guard(
        name="drift bands alone",
        conditions=(Condition(feature=0, low=int8.min, high=int8.max),),
        floors_q8=(GAIN_ONE,) * fast + (0,) * (model.path.components - fast),
    )
    return structs.replace(model, guards=(*model.guards, guard))


def verdict(lead_db: float, interval: tuple[float, float] | None) -> str:
    """The answer in words, claiming no more than the interval over patients bears out."""
    standing = f"{abs(lead_db):.2f} dB {'ahead of' if lead_db > 0 else 'behind'}"
    if interval is None:
        certainty = "one patient gives no interval"
    elif interval[0] <= 0 <= interval[1]:
        certainty = "over patients, that cannot be told from a tie"
    else:
        certainty = "the interval over patients excludes a tie"
    return f"The learned cutoff is {standing} the best fixed cutoff; {certainty}."


def _cases(study: Study, patients: Sequence[Patient], bank: NoiseBank) -> list[Case]:
    return stress.make_cases(patients, bank, fs=study.model.fs, conditions=["bw"], snr_db=SNR_DB)


def _gains(method: Method, cases: Sequence[Case]) -> Floats:
    """[patient, episode]"""
    return np.array([score.gain_db for score in score_method(method, cases)])


def _fixed_gains(cases: Sequence[Case]) -> Floats:
    """[filter, patient, episode]"""

    def fixed(order: int, hz: float) -> Method:
        return Method("", lambda noisy, fs, _: signal.sosfiltfilt(high_pass(hz, order, fs), noisy))

    return np.array([_gains(fixed(order, hz), cases) for order, hz in FILTERS])


def _cutoff_plot(fixed: Floats, model_db: float) -> Plot:
    figure, grid = panels(1, 1)
    axes = grid[0, 0]
    axes.axhline(model_db, lw=2.6, label="Learned")
    curves = fixed.mean(axis=(1, 2)).reshape(len(ORDERS), -1)
    for index, (order, gains) in enumerate(zip(ORDERS, curves, strict=True), start=1):
        axes.plot(CUTOFFS_HZ, gains, color=f"C{index}", label=f"Fixed, order {order}")
    axes.set(xlabel="cutoff, Hz", ylabel="SNR gain, dB")
    legend_below(figure)
    return Plot("Every fixed cutoff on these mixtures.", figure)
