"""What the bench found, as JSON and as rows of text."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from ecgtm.host.bench.cycles import CLOCK_MHZ, Cycles, Estimate
from ecgtm.host.bench.image import Flash
from ecgtm.model import Model


class Unpruned(NamedTuple):
    """One evaluation of the tmu machines that the model was pruned from."""

    clauses: int
    stored_bytes: int
    by_literal: int
    by_word: int


@dataclass(frozen=True, kw_only=True)
class Cost:
    """Counts are instructions where the core was emulated, and cycles where it was not."""

    model: Model
    emulated: bool
    board: str
    compiler: str
    signal: str
    per_sample: float
    worst_block: int
    per_sample_by_stage: dict[str, float]
    estimate: Estimate | None
    all_clauses: float
    portable_per_sample: float
    single_calls_per_sample: float
    gate_shut_per_sample: float | None
    filter_per_sample: float
    unpruned: Unpruned | None
    flash: Flash
    portable_flash: Flash
    state_bytes: int
    stack_bytes: int

    @property
    def unit(self) -> str:
        """What was counted."""
        return "instructions" if self.emulated else "cycles"

    def as_json(self) -> dict[str, Any]:
        """Each count's key names its unit, so that no script takes the one for the other."""
        unit, unpruned = self.unit, self.unpruned
        return {
            "model": self.model.hash,
            "emulated": self.emulated,
            "board": self.board,
            "compiler": self.compiler,
            "signal": self.signal,
            "fs": self.model.fs,
            "block_samples": self.model.hop,
            "delay_samples": self.model.delay_samples,
            f"{unit}_per_sample": round(self.per_sample, 1),
            f"{unit}_per_second": round(self.per_sample * self.model.fs),
            f"worst_block_{unit}": self.worst_block,
            f"{unit}_per_sample_by_stage": _rounded(self.per_sample_by_stage),
            **self._estimated_json(),
            f"all_clauses_{unit}": round(self.all_clauses),
            f"portable_{unit}_per_sample": round(self.portable_per_sample, 1),
            "speedup": round(self.portable_per_sample / self.per_sample, 2),
            f"single_calls_{unit}_per_sample": round(self.single_calls_per_sample, 1),
            f"gate_shut_{unit}_per_sample": self.gate_shut_per_sample
            and round(self.gate_shut_per_sample, 1),
            "flash_bytes": self.flash.code + self.flash.tables,
            "code_bytes": self.flash.code,
            "table_bytes": self.flash.tables,
            "portable_flash_bytes": self.portable_flash.code + self.portable_flash.tables,
            "ram_bytes": self.state_bytes + self.stack_bytes,
            "state_bytes": self.state_bytes,
            "stack_bytes": self.stack_bytes,
            "baselines": {
                "filter": {f"{unit}_per_sample": round(self.filter_per_sample, 1)},
                "unpruned": unpruned
                and {
                    "clauses": unpruned.clauses,
                    "stored_bytes": unpruned.stored_bytes,
                    f"all_clauses_{unit}": unpruned.by_literal,
                    f"all_clauses_by_word_{unit}": unpruned.by_word,
                },
            },
        }

    def rows(self) -> list[tuple[str, str]]:
        """(label, text). A stage's label is indented."""
        model, unit, figures = self.model, self.unit, self.as_json()
        clauses = len(model.heads.clauses) + len(model.gains.clauses) + len(model.guards)

        def a_sample(count: float | None) -> str:
            return "never shut" if count is None else f"{count:,.1f} {unit} a sample"

        def sizes(**parts: int) -> str:
            each = ", ".join(f"{size:,} of {name}" for name, size in parts.items())
            return f"{sum(parts.values()):,} bytes: {each}"

        unpruned = "not described in the model's provenance"
        if self.unpruned:
            unpruned = (
                f"{self.unpruned.by_literal:,} {unit} for {self.unpruned.clauses:,} clauses "
                f"({self.unpruned.by_word:,} by words), {self.unpruned.stored_bytes:,} bytes"
            )
        a_second = figures[f"{unit}_per_second"]
        return [
            ("Model", f"{model.hash}, {model.fs} Hz"),
            ("Core", f"{self.board}{', emulated' * self.emulated}; {self.compiler}"),
            ("Signal", self.signal),
            ("Gate open", f"{a_sample(self.per_sample)}, {a_second:,} a second"),
            *self._stage_and_estimate_rows(),
            ("Worst block", f"{self.worst_block:,} {unit} for {model.hop} samples"),
            ("All clauses once", f"{self.all_clauses:,.0f} {unit} for {clauses:,} clauses"),
            ("A call a sample", a_sample(self.single_calls_per_sample)),
            ("Gate shut", a_sample(self.gate_shut_per_sample)),
            ("Portable C", f"{a_sample(self.portable_per_sample)}, {figures['speedup']} times"),
            ("Flash", sizes(code=self.flash.code, tables=self.flash.tables)),
            ("RAM", sizes(state=self.state_bytes, stack=self.stack_bytes)),
            ("Delay", f"{model.delay_samples} samples, {model.delay_samples / model.fs:.2f} s"),
            ("High-pass and notch", a_sample(self.filter_per_sample)),
            ("Unpruned machines", unpruned),
        ]

    def _estimated_json(self) -> dict[str, Any]:
        if not self.estimate:
            return {}
        least, likely, most = self.estimate.per_sample
        return {
            "estimated_cycles_per_sample": round(likely, 1),
            "estimated_cycles_per_sample_range": [round(least, 1), round(most, 1)],
            "estimated_cycles_per_second": round(likely * self.model.fs),
            f"estimated_load_percent_at_{CLOCK_MHZ}_mhz": round(likely * self._load_percent, 3),
            "estimated_worst_block_cycles": round(self.estimate.worst_block.likely),
            "estimated_cycles_per_sample_by_stage": _rounded(self.estimate.per_sample_by_stage),
        }

    @property
    def _load_percent(self) -> float:
        """Of one cycle a sample."""
        return 100 * self.model.fs / (CLOCK_MHZ * 1e6)

    def _stage_and_estimate_rows(self) -> Iterator[tuple[str, str]]:
        estimate, clock = self.estimate, f"at {CLOCK_MHZ} MHz"
        for stage, count in self.per_sample_by_stage.items():
            cycles = estimate and f"  {estimate.per_sample_by_stage[stage]:6.1f} estimated cycles"
            yield f"  {stage.replace('_', ' ')}", f"{count:6.1f}{cycles or ''}"
        if estimate:
            mean, worst, ms_per_cycle = estimate.per_sample, estimate.worst_block, 1e-3 / CLOCK_MHZ
            yield "Estimated cycles", f"{_ranged(mean, 1, ',.0f')} a sample, without wait states"
            yield "Estimated load", f"{_ranged(mean, self._load_percent, '.2f')} % {clock}"
            yield "Estimated worst block", f"{_ranged(worst, ms_per_cycle, '.2f')} ms {clock}"
        elif self.emulated:
            yield "Estimated cycles", "need `pip install unicorn capstone`"


def _rounded(by_stage: dict[str, float]) -> dict[str, float]:
    return {stage: round(count, 1) for stage, count in by_stage.items()}


def _ranged(cycles: Cycles, scale: float, form: str) -> str:
    least, likely, most = (format(count * scale, form) for count in cycles)
    return f"{likely} ({least} to {most})"
