"""Prunes until a model fits a flash budget, and shows what each kilobyte buys."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypedDict

from msgspec.structs import replace

from ecgtm.atomic import replacing
from ecgtm.errors import InputError
from ecgtm.model.schema import HEADS, Feature, Model, Pool, SignalPath
from ecgtm.trainer.clauses.rules import Rules
from ecgtm.trainer.denoiser.assembly import BASELINE_RETURN_BITS
from ecgtm.trainer.denoiser.calibration import gate_at, plain_tables
from ecgtm.trainer.denoiser.design import without_beat_template
from ecgtm.trainer.denoiser.learning import Learning
from ecgtm.trainer.denoiser.quantize import gain_table_q8
from ecgtm.trainer.workspace import Workspace

FlashBytes = Callable[[Model], int]

SHRINK = 0.8
FEWEST_CLAUSES = 4
# The smallest two pools, their features and the guards.
FEWEST_CLAUSE_BYTES = 400
# About 80 clauses; with fewer, the gain falls fast.
USEFUL_CLAUSE_BYTES = 2000


class Size(TypedDict):
    """One size of the denoiser. The gain is on the validation mix, with the gate open."""

    clauses: int
    flash_bytes: int
    mix_db: float


def fitting_path(path: SignalPath, budget: int, flash_bytes: FlashBytes) -> SignalPath:
    """Without the beat template where its code would crowd out the clauses."""
    if budget < flash_bytes(replace(_bare(path), compact=True)) + USEFUL_CLAUSE_BYTES:
        return without_beat_template(path)
    return path


def needs_compact_code(path: SignalPath, budget: int, flash_bytes: FlashBytes) -> bool:
    """Whether the tuned code would crowd out the clauses.

    A budget that even the compact code fills is refused, before any time goes into training.
    """
    least = flash_bytes(replace(_bare(path), compact=True)) + FEWEST_CLAUSE_BYTES
    if budget < least:
        raise InputError(f"no model fits {budget} bytes of flash: the smallest takes about {least}")
    return budget < flash_bytes(_bare(path)) + USEFUL_CLAUSE_BYTES


def _bare(path: SignalPath) -> Model:
    return Model(
        path=path,
        features=(Feature(measure="reference", against="zero"),),
        heads=Pool(bias=(0,) * len(HEADS), clauses=()),
        calibration=plain_tables(),
        gate=gate_at(0),
        gains=Pool(bias=(0,) * path.components, clauses=()),
        gain_table_q8=gain_table_q8(),
        guards=(),
        baseline_return_bits=BASELINE_RETURN_BITS,
        provenance={},
    )


def fit_budget(
    learning: Learning, budget: int, flash_bytes: FlashBytes, workspace: Workspace
) -> tuple[tuple[Rules, Rules], list[Size]]:
    """The largest heads and gains that fit, and all the sizes down to the smallest."""
    heads, gains = (rules.clauses for rules in learning.rules)
    shares = [1.0]
    while gains * shares[-1] * SHRINK >= FEWEST_CLAUSES:
        shares.append(shares[-1] * SHRINK)
    fitting, sizes = [], []
    for share in workspace.progress(shares, "flash budget"):
        learning.heads.prune(max(round(heads * share), FEWEST_CLAUSES))
        learning.gains.prune(round(gains * share))
        model = learning.model()
        mix_db = learning.scorer.snr_gains_db(learning.scorer.rules_in(model)[1])["mix"]
        clauses = len(model.heads.clauses) + len(model.gains.clauses)
        sizes.append(Size(clauses=clauses, flash_bytes=flash_bytes(model), mix_db=round(mix_db, 2)))
        if sizes[-1]["flash_bytes"] <= budget:
            fitting.append(learning.rules)
    if not fitting:
        raise InputError(
            f"no model fits {budget} bytes of flash: the smallest takes {sizes[-1]['flash_bytes']}"
        )
    return fitting[0], sizes


def plot_sizes(sizes: Sequence[Size], budget: int, path: Path) -> None:
    """Gain against flash, with the budget and the chosen size marked."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot([s["flash_bytes"] / 1024 for s in sizes], [s["mix_db"] for s in sizes], marker=".")
    axes.axvline(budget / 1024, color="gray", linestyle="--", label="budget")
    chosen = next(size for size in sizes if size["flash_bytes"] <= budget)
    label = f"chosen: {chosen['clauses']} clauses, {chosen['mix_db']:+.1f} dB"
    axes.plot(chosen["flash_bytes"] / 1024, chosen["mix_db"], "o", color="crimson", label=label)
    axes.set_xlabel("Flash of the denoiser, code and tables (KB, estimated)")
    axes.set_ylabel("SNR gain on the validation mix (dB)")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=110)
