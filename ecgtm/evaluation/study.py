"""What the sections work on: a model, the mixtures, and the answers that several of them need."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from joblib import cpu_count

from ecgtm.alignment import run_aligned
from ecgtm.cleaning.arrays import denoise, noise_timeline
from ecgtm.cleaning.lead import Lead
from ecgtm.engines import open_engine
from ecgtm.evaluation.baselines.filters import Method
from ecgtm.evaluation.findings import Figures
from ecgtm.model import Model
from ecgtm.recordings import Channel
from ecgtm.signals import datasets, stress
from ecgtm.signals import field as field_test
from ecgtm.signals.datasets import Floats, Split
from ecgtm.signals.front_ends import AS_RECORDED, TYPICAL
from ecgtm.signals.stress import COUNTS_PER_MV, Case, NoiseBank, Patient
from ecgtm.signals.stress_scores import CaseScore, score_case
from ecgtm.stream import MAINS_HZ, Options, Output, Samples
from ecgtm.trainer.adaptation.recordings import OwnFiles, noise_bank
from ecgtm.trainer.workspace import Workspace

MODEL, GATE_OFF = "model", "model_gate_off"


@dataclass
class Study:
    """With `files`, the `patients` are their quiet stretches. `others` are further models."""

    model: Model
    data: Path
    split: Split
    patients: Sequence[Patient]
    baselines: dict[str, Method] = field(default_factory=dict)
    progress: Callable[[str], None] = lambda _: None
    files: OwnFiles | None = None
    title: str = "This model"
    others: Sequence[tuple[str, Model]] = ()  # with their titles
    _scores: dict[str, list[CaseScore]] = field(default_factory=dict, init=False)

    @property
    def workspace(self) -> Workspace:
        return Workspace(self.data, cpu_count())

    @cached_property
    def bank(self) -> NoiseBank:
        return datasets.read_noise(self.data, self.split)

    @cached_property
    def own_noise(self) -> NoiseBank:
        return noise_bank(self.files.surveys) if self.files else {}

    @cached_property
    def field_bank(self) -> NoiseBank:
        return self.own_noise or field_test.read_bank(self.data, self.split)

    def field_cases(self) -> Iterator[field_test.FieldCase]:
        front_ends = AS_RECORDED if self.own_noise else TYPICAL
        return field_test.make_cases(self.patients, self.field_bank, front_ends)

    @cached_property
    def cases(self) -> list[Case]:
        """The stress test at the model's rate."""
        return stress.make_cases(self.patients, self.bank, fs=self.model.fs)

    @cached_property
    def outputs(self) -> list[Output]:
        """The model's answer to each case, with its default settings."""
        return [self.run(case.samples) for case in self.cases]

    @property
    def models(self) -> dict[str, Model]:
        """By their keys in the JSON."""
        return {MODEL: self.model} | {f"{MODEL}_{n}": m for n, (_, m) in enumerate(self.others, 2)}

    @property
    def methods(self) -> dict[str, Method]:
        """The model with its gate on and off, the other models, then the baselines."""

        def method(title: str, model: Model, *, gate: bool = True) -> Method:
            def cleaned(noisy: Floats, fs: int, _: int) -> Floats:
                if fs != model.fs:
                    return denoise(noisy, fs, model=model)
                return replace(self, model=model).clean(noisy, Options(gate=gate))

            return Method(title, cleaned)

        others = zip(list(self.models)[1:], self.others, strict=True)
        return {
            MODEL: method(self.title, self.model),
            GATE_OFF: method(f"{self.title}, gate off", self.model, gate=False),
            **{key: method(*other) for key, other in others},
            **self.baselines,
        }

    @property
    def at_any_rate(self) -> dict[str, Callable[[Floats, Any], Floats]]:
        """The models as `ecgtm.denoise` runs them, then the baselines, for signals without hum."""

        def told_mains(method: Method) -> Callable[[Floats, int], Floats]:
            return lambda noisy, fs: method.denoise(noisy, fs, MAINS_HZ[0])

        untrained = {name: each for name, each in self.baselines.items() if each.takes_any_rate}
        return {
            **{key: partial(denoise, model=model) for key, model in self.models.items()},
            **{name: told_mains(method) for name, method in untrained.items()},
        }

    def lead(self, millivolts: Floats, fs: float) -> Lead:
        return Lead(Channel.from_array(millivolts, fs), self.model.fs)

    def grades(self, lead: Floats, fs: float, counts_per_mv: float | None = None) -> Any:
        """The quality of each second."""
        options = Options(counts_per_mv=counts_per_mv)
        return noise_timeline(lead, fs, model=self.model, options=options)["quality"]

    def titled(self, figures: Mapping[str, Figures]) -> dict[str, Figures]:
        """Each method's figures under its title, for a table."""
        return {self.methods[key].title: each for key, each in figures.items()}

    def of(self, model: Model) -> "Study":
        """The same mixtures for a variant of the model."""
        variant = replace(self, model=model, baselines={}, others=())
        variant.cases = self.cases
        return variant

    def run(self, samples: Samples, options: Options | None = None) -> Output:
        """One recording through the integer model, aligned with its input."""
        with open_engine("native", self.model, options or Options()) as stream:
            return run_aligned(self.model, stream, samples)

    def clean(self, noisy: Floats, options: Options | None = None) -> Floats:
        """`run` on millivolts."""
        return self.run(stress.to_counts(noisy), options).samples / COUNTS_PER_MV

    def scores(self, method: str) -> list[CaseScore]:
        """A method's score on each case."""
        if method == MODEL:
            answers = zip(self.cases, self.outputs, strict=True)
            return [score_case(case, output.samples / COUNTS_PER_MV) for case, output in answers]
        if method not in self._scores:
            self._scores[method] = score_method(self.methods[method], self.cases)
        return self._scores[method]


def score_method(method: Method, cases: Iterable[Case]) -> list[CaseScore]:
    """Let `method` answer each case."""
    return [score_case(case, method.denoise(case.noisy, case.fs, case.mains_hz)) for case in cases]
