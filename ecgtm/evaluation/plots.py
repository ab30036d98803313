"""The look that the evaluation's plots share."""

from typing import Any

from matplotlib.figure import Figure

WIDTH_INCHES = 11


def panels(
    rows: int, columns: int, *, row_inches: float = 2.8, **sharing: Any
) -> tuple[Figure, Any]:
    """A figure as wide as the page and its [row, column] axes, apart from pyplot's global state."""
    figure = Figure(figsize=(WIDTH_INCHES, rows * row_inches + 0.4), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **sharing)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    return figure, grid


def input_and_output(rows: int, **sharing: Any) -> tuple[Figure, Any]:
    figure, grid = panels(rows, 2, row_inches=1.6, **sharing)
    for axes, title in zip(grid[0], ("input", "output"), strict=True):
        axes.set_title(title)
    return figure, grid


def legend_below(figure: Figure) -> None:
    """One legend for all panels, from the labels in the first."""
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=4,
        frameon=False,
    )
