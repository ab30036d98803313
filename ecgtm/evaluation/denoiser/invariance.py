"""Section: what must not matter. Scale, sign, offset, a recording's ends, and the mains setting."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ecgtm.cleaning.arrays import denoise
from ecgtm.evaluation.findings import Section, Table, cell
from ecgtm.evaluation.study import Study
from ecgtm.layout import status_column
from ecgtm.signals import mixing
from ecgtm.signals.datasets import Floats
from ecgtm.signals.stress import COUNTS_PER_MV, Case
from ecgtm.signals.stress_scores import score_case

FULL_SCALE_MV = np.iinfo(np.int16).max / COUNTS_PER_MV
# Each change's title, factor and offset in millivolts.
CHANGES = {
    "scaled_down": ("Scaled by 0.1", 0.1, 0.0),
    "scaled_up": ("Scaled by 10", 10.0, 0.0),
    "inverted": ("Inverted", -1.0, 0.0),
    "offset": ("Offset by 10 mV", 1.0, 10.0),
}
DENOISE_FACTORS = {"denoise_scaled_down": 0.1, "denoise_scaled_up": 10.0}
MAINS_OFFSETS_HZ = (-0.5, 0.0, 0.5)
MAINS_SNR_DB = 6
MAINS_COLUMNS = {
    "SNR gain dB": ("snr_gain_db", ".2f"),
    "time with the right mains found %": ("found_percent", ".1f"),
}


def measure(study: Study) -> Section:
    cases = [case for case in study.cases if case.condition == "mix"]
    plain = np.concatenate([_gains(case, study.clean(case.noisy)) for case in cases])
    changed = {
        key: (title, [_changed(study, case, factor, offset_mv) for case in cases])
        for key, (title, factor, offset_mv) in CHANGES.items()
    }
    changed["cut"] = "Cut into recordings of 12 s", [_cut(study, case) for case in cases]
    for key, factor in DENOISE_FACTORS.items():
        answers = [denoise(factor * c.noisy, c.fs, model=study.model) / factor for c in cases]
        title = f"Scaled by {factor:g}, through ecgtm.denoise"
        changed[key] = title, list(map(_gains, cases, answers))
    figures, rows = {}, []
    for key, (title, gains) in changed.items():
        differences = np.concatenate(gains) - plain
        differences = differences[np.isfinite(differences)]
        change_db = differences.mean() if len(differences) else None
        figures[key] = {"gain_change_db": change_db, "episodes": len(differences)}
        rows.append([title, cell(change_db, "+.2f"), f"{len(differences)} of {len(plain)}"])

    mains = {f"{off_hz:+g}": _off_nominal(study, cases, off_hz) for off_hz in MAINS_OFFSETS_HZ}
    return Section(
        "Invariance",
        "The mix cases again, changed before they become 16-bit counts of 1 µV, as on a device. So "
        "scaling down also rounds ten times as coarsely, and episodes that pass full scale are "
        "left out; ecgtm.denoise picks its own scale. Cutting shows how a recording's ends fare.",
        {**figures, "mains_off_nominal_hz": mains},
        [
            Table("Change of the SNR gain on mix", ["Input", "change dB", "episodes"], rows),
            Table.of(f"Hum at {MAINS_SNR_DB} dB", "Hz off 50 or 60", mains, MAINS_COLUMNS),
        ],
    )


def _gains(case: Case, output: Floats) -> Floats:
    return score_case(case, output).gain_db


def _changed(study: Study, case: Case, factor: float, offset_mv: float) -> Floats:
    given = case.noisy * factor + offset_mv
    clipped = np.abs(given).reshape(len(case.levels_db), -1).max(axis=1) > FULL_SCALE_MV
    return np.where(clipped, np.nan, _gains(case, study.clean(given) / factor))


def _cut(study: Study, case: Case) -> Floats:
    output = case.noisy
    for episode in case.scored(output):
        episode[:] = study.clean(episode)
    return _gains(case, output)


def _off_nominal(study: Study, cases: Sequence[Case], off_hz: float) -> dict[str, float]:
    column = status_column(study.model, "mains_hz")
    gains, found = [], []
    for seed, case in enumerate(cases):
        rng, actual_hz = np.random.default_rng(seed), case.mains_hz + off_hz
        hum = mixing.mains_hum(rng, len(case.clean), case.fs, actual_hz, off_hz=0)
        rms = case.clean.std() * 10 ** (-MAINS_SNR_DB / 20)
        humming = replace(case, sources={"mains": rms * mixing.unit_power(hum)})
        output = study.run(humming.samples)
        gains.append(_gains(humming, output.samples / COUNTS_PER_MV))
        found.append(output.status[:, column] == case.mains_hz)
    return {"snr_gain_db": float(np.mean(gains)), "found_percent": 100 * float(np.mean(found))}
