"""Read a table of text as a recording."""

from collections.abc import Sequence
from functools import partial, reduce
from itertools import chain
from pathlib import Path

import numpy as np

from ecgtm.recordings import names
from ecgtm.recordings.leads import UNNAMED
from ecgtm.recordings.recording import NoEcgError, Recording, check_channel_count
from ecgtm.recordings.tables.column import Column
from ecgtm.recordings.tables.long_table import pivoted
from ecgtm.recordings.tables.table import interpret_table
from ecgtm.recordings.tables.timing import keeps_time
from ecgtm.recordings.text.body import Body
from ecgtm.recordings.text.cells import match_number
from ecgtm.recordings.text.decoding import chunks_of, head_of
from ecgtm.recordings.text.layout import Layout
from ecgtm.recordings.text.settings import Title, scalars, without_json
from ecgtm.recordings.text.stated_rate import find_rate
from ecgtm.recordings.text.titles import find_titles
from ecgtm.recordings.text.writer import write_csv

_HEAD_LINES = 3000
_SEPARATOR_NAMES = {"\t": "tab", " ": "spaces", "": "none"}


def read_text(path: Path, fs: float | None, wanted: Sequence[str]) -> Recording:
    chunks, lines, notes = chunks_of(path), list[str](), list[str]()
    while len(lines) < _HEAD_LINES and (chunk := next(chunks, None)) is not None:
        lines += chunk.split("\n")
    layout = Layout(lines[:_HEAD_LINES])
    preamble = lines[: layout.first_row]
    header, objects = without_json(preamble)
    titles = find_titles(header, objects, layout)
    check_channel_count(len(titles) - 1)
    repeats = {line for line in preamble if any(map(str.isalpha, line)) and not match_number(line)}
    body = Body(layout, [_named(one, place, layout) for place, one in enumerate(titles)], repeats)
    body.read(chain(["\n".join(lines[layout.first_row :])], chunks))
    if not _numeric(body) or not len(body.line_numbers):
        raise NoEcgError("holds no samples")
    if body.settings_passed:
        notes.append(f"lines of settings or of other values, passed over: {body.settings_passed}")
    _leave_out_a_cut_line(body, path, notes)
    _pivot(body, wanted, notes)
    _drop_what_is_no_sample(body, notes)
    stated_fs = find_rate([*header, *scalars(objects)], notes)
    table = interpret_table(_numeric(body), stated_fs, fs, wanted, notes)
    details = {
        "encoding": head_of(path)[1].replace("_", "-"),
        "separator": _SEPARATOR_NAMES.get(layout.separator, layout.separator),
        "decimal mark": " ".join(sorted({one.mark for one in body.numbers if one.mark})) or "none",
        "rows": f"{table.grid.rows}, from line {layout.first_row + 1}",
        "rate from": table.rate_source,
    }
    words = [one for one in body.columns if any(one.words)]
    write = partial(write_csv, f"{path.stem}.csv", table, words)
    return Recording(path, "text", table.channels, write, tuple(notes), details)


def _numeric(body: Body) -> list[Column]:
    return [one for one in body.columns if not one.words]


def _named(title: Title, place: int, layout: Layout) -> Column:
    """An empty column. Its cells may carry a label or a unit that its title lacks, or be times."""
    name, unit = "", title.unit
    if place < len(layout.kinds):
        name, label_unit = names.split_unit((layout.labels[place] or "").strip())
        match = next(filter(None, map(match_number, layout.sample[place])), None)
        cell_unit = names.known_unit(match["unit"] or "") if match else None
        unit = "s" if layout.kinds[place] == "time" else unit or cell_unit or label_unit
    name = title.name or name or f"{UNNAMED}{place + 1}"
    return Column(name, unit, np.empty(0), title.sensor, title=title.text)


def _leave_out_a_cut_line(body: Body, path: Path, notes: list[str]) -> None:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4, 0))
        is_ended = file.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))
    rows, is_footer = len(body.is_blank), body.is_blank[-1] or body.is_unreadable[-1]
    # A leap at the end is a number like 512 that has lost its last digits.
    steps = np.abs(np.diff(_numeric(body)[-1].read(max(rows - _HEAD_LINES, 0))))
    is_cut = body.last_row_is_short or (
        len(steps) > 1 and steps[-1] > 2 * np.fmax.reduce(steps[:-1])
    )
    if is_cut and not is_ended and not is_footer and rows > 1:
        notes.append(
            f"line {body.line_numbers.read(rows - 1)[0]:.0f} is cut short, and was left out"
        )
        body.keep(np.append(np.ones(rows - 1, bool), False))


def _pivot(body: Body, wanted: Sequence[str], notes: list[str]) -> None:
    """If the table is a long one, keep the ECG's rows alone."""
    if picked := pivoted(body.columns, wanted, notes):
        is_kept = np.zeros(len(body.is_blank), dtype=bool)
        is_kept[picked[0].rows] = True
        body.columns = [one for one in body.columns if one.words]
        body.keep(is_kept)
        # The kind, and its unit, are now in the titles.
        words = [one for one in body.columns if len(one.words) == 1 or np.ptp(one.read())]
        body.columns = [*(one.column for one in picked), *words]


def _drop_what_is_no_sample(body: Body, notes: list[str]) -> None:
    """Leave out spacing, messages and a footer. Without a clock, a hole is a missing sample."""

    def note(what: str, rows: np.ndarray) -> None:
        if rows.any():
            line = body.line_numbers.read(first := int(rows.argmax()), first + 1)[0]
            notes.append(f"{what}: {rows.sum()}, the first is line {line:.0f}")

    columns = _numeric(body)
    is_extra = np.logical_and.accumulate((body.is_blank | body.is_unreadable)[::-1])[::-1].copy()
    # Some recorders put each channel's length under its title.
    first_row = [one.read(0, 1)[0] for one in columns]
    is_extra[0] |= np.isnan(first_row[0]) and set(first_row[1:]) == {len(is_extra) - 1}
    follows_a_row = body.is_blank[1:][~body.is_blank[:-1]]
    if len(columns) > 1 and any(map(keeps_time, columns)):
        is_extra |= reduce(np.logical_and, (one.is_missing() for one in columns))
    elif follows_a_row.sum() > 0.9 * len(follows_a_row):
        is_extra |= body.is_blank
    note("lines left out as not samples", is_extra & body.is_unreadable)
    body.keep(~is_extra)
    note("empty lines, read as gaps", body.is_blank)
    note("lines with a cell that is no number, read as a gap", body.is_unreadable)
    note("lines with more cells than columns, the rest left out", body.is_overlong)
