"""The look that the evaluation's plots share."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ecgtm.evaluation.findings import Plot
from ecgtm.signals.datasets import Floats

WIDTH_INCHES, DOTS_PER_INCH = 11, 140


class Example(NamedTuple):
    """The samples `shown` of a lead, before and after cleaning."""

    label: str
    fs: float
    shown: range
    traces: tuple[Floats, Floats]
    truth: Floats | None = None


def panels(
    rows: int, columns: int, *, row_inches: float = 2.8, **sharing: Any
) -> tuple[Figure, Any]:
    """A figure as wide as the page and its [row, column] axes, apart from pyplot's global state."""
    figure = Figure((WIDTH_INCHES, rows * row_inches + 0.4), DOTS_PER_INCH, layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **sharing)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    return figure, grid


def examples_plot(caption: str, examples: Sequence[Example], *, sharey: Any = True) -> Plot:
    """A row for each, with its truth in grey."""
    figure, grid = panels(len(examples), 2, row_inches=1.6, sharey=sharey)
    for row, (label, fs, shown, traces, truth) in zip(grid, examples, strict=True):
        at = np.array(shown)
        for axes, trace in zip(row, traces, strict=True):
            level = np.median(trace[at])
            if truth is not None:
                axes.plot(at / fs, truth[at], color="0.7", lw=2.2)
                level = np.mean(trace[at] - truth[at])
            axes.plot(at / fs, trace[at] - level, lw=0.8)
        row[0].set_ylabel(label, parse_math=False, fontsize="small")
    for axes, title in zip(grid[0], ("input", "output"), strict=True):
        axes.set_title(title)
    return Plot(f"{caption} Time is in seconds.", figure)


def legend_below(figure: Figure) -> None:
    """One legend for all panels, from the labels in the first."""
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=4,
        frameon=False,
    )
