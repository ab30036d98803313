"""Write a table as CSV in UTF-8: a header, then time in seconds, the ECG, and the other columns."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecgtm.atomic import replacing
from ecgtm.recordings.names import split_unit
from ecgtm.recordings.recording import Floats, Removed, spans
from ecgtm.recordings.tables.column import Column
from ecgtm.recordings.tables.table import SignalTable

_MAX_DECIMALS = 12
_CELLS_AT_A_TIME = 2**18
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(
    name: str, table: SignalTable, words: list[Column], removed: Removed, folder: Path
) -> list[str]:
    """The rows are formatted here, since pandas takes several times as long over them."""
    decimals = list(map(_decimals, table.columns))
    texts = [np.array([f",{_as_text(w)}" for w in one.words], dtype=object) for one in words]
    titles = [*map(_heading, table.columns), *(one.name for one in words)]
    with replacing(folder / name) as path, path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(["time_s", *map(_as_text, titles)]))
        for start, stop in spans(table.grid.rows, _CELLS_AT_A_TIME // (len(titles) + 1)):
            seconds = table.start_s + table.grid.positions(start, stop) / table.channels[0].fs
            whole, micros = np.divmod(np.rint(1e6 * np.abs(seconds)), 1e6)
            cells = [
                np.where(seconds < -5e-7, "\n-", "\n").astype(object),
                _formatted(whole, "{:.0f}"),
                _formatted(micros, ".{:06.0f}"),
            ]
            for index, (column, places) in enumerate(zip(table.columns, decimals, strict=True)):
                values = column.read(start, stop)
                if index in removed:
                    noise = table.grid.by_row(removed[index], start, stop)
                    # Rounded apart, so that taking a constant moves every sample alike.
                    values -= noise if places is None else noise.round(places)
                values = values if places is None else values.round(places) + 0.0
                cells.append(_formatted(values, ",{!r}" if places is None else f",{{:.{places}f}}"))
            for column, text in zip(words, texts, strict=True):
                cells.append(text[column.read(start, stop).astype(np.int64)])
            file.write("".join(np.column_stack(cells).ravel().tolist()))
        file.write("\n")
    return []


def _as_text(cell: str) -> str:
    """A cell that a spreadsheet shows as it is, instead of running it as a formula."""
    cell = f"'{cell}" if cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
    return cell if set(cell).isdisjoint(',"\r\n') else '"' + cell.replace('"', '""') + '"'


def _heading(column: Column) -> str:
    """The output has no other place for the unit."""
    if column.title and split_unit(column.title) == (column.name, column.unit):
        return column.title
    return f"{column.name} ({column.unit})" if column.unit else column.name


def _decimals(column: Column) -> int | None:
    """The fewest decimals that hold every value exactly; None if it takes a float's all."""
    places = 0
    with np.errstate(all="ignore"):
        for block in column.blocks():
            while not np.array_equal(block.round(places), block, equal_nan=True):
                if (places := places + 1) > _MAX_DECIMALS:
                    return None
    return places


def _formatted(values: Floats, form: str) -> Any:
    """A converter gives few distinct values, and so does a clock, so each is formatted once."""
    codes, distinct = pd.factorize(values)
    return np.array([*map(form.format, distinct.tolist()), ",NaN"], dtype=object)[codes]
