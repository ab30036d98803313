"""A tuned model beside the one that it started from, and the limits that it must keep."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf, isnan
from pathlib import Path
from typing import NamedTuple

from ecgtm.cleaning.arrays import denoise
from ecgtm.model import Model
from ecgtm.signals import datasets, events, field, harm, stress
from ecgtm.signals.front_ends import AS_RECORDED
from ecgtm.signals.stress import NoiseBank, Patient
from ecgtm.signals.stress_scores import score_case, summarize

HELD_CASES = 12
LEAST_GAIN_DB, LOSS_DB, HUM_LOSS_DB = 0.05, 0.5, 1.0
UNTOUCHED_PERCENT, RHYTHM_PERCENT, IMPULSE_UV = 95, 95, 100
EVENT_PERCENT = {"6 dB": 70, "18 dB": 90, events.NO_NOISE: 95}
ATRIAL_PERCENT = EVENT_PERCENT | {"6 dB": 50}
# Where the starting model itself misses a limit, the tuned one may be this much worse.
SLACK_POINTS = 1.0


class Figure(NamedTuple):
    """It must meet `limit`; or else, if the starting model does not, lose at most `slack`."""

    name: str
    value: float
    slack: float
    limit: float = inf
    sign: int = 1  # -1 where less is better


class Row(NamedTuple):
    name: str
    before: float
    after: float
    required: float
    passed: bool


def compared(before: Sequence[Figure], after: Sequence[Figure]) -> list[Row]:
    rows = []
    for (name, old, slack, limit, sign), (_, new, *_) in zip(before, after, strict=True):
        required = limit if limit < inf and sign * old >= sign * limit else old - sign * slack
        rows.append(Row(name, old, new, required, isnan(old) or sign * new >= sign * required))
    return rows


def table(rows: Sequence[Row]) -> str:
    """For a terminal."""
    width = max(len(row.name) for row in rows)
    lines = [f"{'':{width}}{'before':>9}{'after':>9}{'limit':>9}"]
    for name, *values, passed in rows:
        cells = "".join(f"{value:9.2f}" for value in values)
        lines.append(f"{name:{width}}{cells}{'' if passed else '  FAILS'}")
    return "\n".join(lines)


def failures(rows: Sequence[Row]) -> str:
    failed = (row for row in rows if not row.passed)
    return "; ".join(f"{row.name} goes from {row.before:.2f} to {row.after:.2f}" for row in failed)


@dataclass(frozen=True)
class DenoiserChecks:
    """The field test on what was held back, then the public tests on the validation split."""

    held_patients: Sequence[Patient]
    held_noise: NoiseBank
    data: Path | None
    public_patients: int

    def figures(self, model: Model) -> list[Figure]:
        return [*self._held_back(model), *(self._public(model, self.data) if self.data else ())]

    def _held_back(self, model: Model) -> Iterator[Figure]:
        if self.held_patients and self.held_noise:
            # A case's random piece of noise follows from its patient's name.
            draws = range(-(-HELD_CASES // (len(self.held_patients) * len(self.held_noise))))
            patients = (replace(p, name=f"{p.name} {n}") for p in self.held_patients for n in draws)
            cases = field.make_cases(patients, self.held_noise, AS_RECORDED)
            scores = field.summarize((c, denoise(c.noisy, c.fs, model=model)) for c in cases)
            yield Figure("held-back recordings, dB", scores["snr_gain_db"]["all"], -LEAST_GAIN_DB)

    def _public(self, model: Model, data: Path) -> Iterator[Figure]:
        cleaned = partial(denoise, model=model)
        names = datasets.PATIENTS["validation"][: self.public_patients]
        patients = [stress.read_stretch(data, name) for name in names]
        cases = stress.make_cases(patients, datasets.read_noise(data, "validation"))
        coupled = summarize(score_case(case, cleaned(case.noisy, case.fs)) for case in cases)
        for kind, gains in coupled["snr_gain_db"].items():
            loss_db = HUM_LOSS_DB if kind == "mains" else LOSS_DB
            yield Figure(f"stress test, {kind}, dB", gains["mean"], loss_db)
        bank = field.read_bank(data, "validation")
        scores = field.summarize(
            (c, cleaned(c.noisy, c.fs)) for c in field.make_cases(patients, bank)
        )
        for kind in bank:
            yield Figure(f"field test, {kind}, dB", scores["snr_gain_db"][kind], LOSS_DB)
        untouched = scores["clean_untouched_percent"]
        yield Figure("clean seconds untouched, %", untouched, SLACK_POINTS, UNTOUCHED_PERCENT)

        twins = (
            events.make_twins(p, bank) for p in events.patients_of(data, "validation", patients)
        )
        for change, kept in events.combined(
            events.kept_percents(t, cleaned) for t in twins
        ).items():
            limits = ATRIAL_PERCENT if change in events.ATRIAL_WAVES else EVENT_PERCENT
            for level, limit in limits.items():
                if spans := [percent for key, percent in kept.items() if key.startswith(level)]:
                    name = f"{change.replace('_', ' ')}, {level}, % kept"
                    yield Figure(name, min(spans), SLACK_POINTS, limit)

        fs = model.fs
        rhythms = (harm.read_rhythm(data, name, fs) for name in harm.rhythm_names("validation"))
        percents = [harm.kept_percent(x, cleaned(x, fs), fs) for x in rhythms if x is not None]
        if percents:
            yield Figure("worst VT or VF, % kept", min(percents), SLACK_POINTS, RHYTHM_PERCENT)
        offset_uv = harm.impulse_offset_uv(cleaned(harm.pulse_train(fs), fs), fs)
        yield Figure("impulse offset, uV", offset_uv, SLACK_POINTS, IMPULSE_UV, sign=-1)
