"""The before-and-after picture of a comparison."""

import numpy as np
from matplotlib.figure import Figure

from ecgtm.host.hil.results import Verification
from ecgtm.text import printable

NOISY, CLEANED, TRUTH, WRONG = "#59636e", "#0b5cad", "#f0b45b", "#c62828"


def before_and_after(run: Verification) -> Figure | None:
    """Input, device output, and device less reference; None if no record is a signal."""
    # The first record with a mismatch, else the first.
    record = min(run.records, key=lambda one: (not one.excerpt, not one.mismatches), default=None)
    if not record or not (excerpt := record.excerpt):
        return None
    figure = Figure(figsize=(11, 6.4), dpi=130, layout="constrained")
    before, after, difference = figure.subplots(3, sharex=True, height_ratios=(3, 3, 1))
    after.sharey(before)

    def title(text: str) -> dict[str, object]:
        return {"label": printable(text), "loc": "left", "fontsize": 11, "parse_math": False}

    before.plot(excerpt.time_s, excerpt.noisy - np.median(excerpt.noisy), NOISY, linewidth=0.7)
    before.set_title(**title(f"Before: {record.name}"))

    # The denoiser keeps the level that it finds, so each trace is drawn about its own median.
    if excerpt.truth is not None:
        truth = excerpt.truth - np.median(excerpt.truth)
        after.plot(excerpt.time_s, truth, TRUTH, linewidth=2.2, label="before noise was added")
    cleaned = excerpt.cleaned - np.median(excerpt.cleaned)
    after.plot(excerpt.time_s, cleaned, CLEANED, linewidth=0.8, label="device output")
    after.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderpad=0)
    gain = "" if record.snr_gain_db is None else f", SNR gain {record.snr_gain_db:+.1f} dB"
    after.set_title(**title(f"After: {run.target.description}{gain}"))

    difference.plot(excerpt.time_s, excerpt.difference, WRONG if record.mismatches else CLEANED)
    limit = 1.2 * max(1.0, np.abs(excerpt.difference).max())
    difference.set(ylim=(-limit, limit), xlabel="seconds", ylabel="counts")
    count = f"{record.mismatches:,} mismatches in the record's {record.samples:,} samples"
    difference.set_title(**title(f"Device less Python reference: {count}"))

    for axes in (before, after):
        axes.set_ylabel(printable(excerpt.unit), parse_math=False)
    for axes in figure.axes:
        axes.margins(x=0)
        axes.grid(color="#e8e8e8")
        axes.spines[["top", "right"]].set_visible(False)
    return figure
