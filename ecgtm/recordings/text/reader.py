"""Read a table of text as a recording."""

from functools import partial, reduce
from itertools import chain
from pathlib import Path

import numpy as np

from ecgtm.recordings.checks import NoEcgError, check_channel_count
from ecgtm.recordings.recording import Mask, Recording, Request
from ecgtm.recordings.tables.long_table import pivoted
from ecgtm.recordings.tables.table import interpret_table
from ecgtm.recordings.tables.timing import keeps_time
from ecgtm.recordings.text.body import Body
from ecgtm.recordings.text.decoding import chunks_of, head_of
from ecgtm.recordings.text.layout import Layout
from ecgtm.recordings.text.settings import Preamble, find_rate
from ecgtm.recordings.text.titles import find_columns
from ecgtm.recordings.text.writer import write_csv

_HEAD_LINES = 3000
_SEPARATOR_NAMES = {"\t": "tab", " ": "spaces", "": "none"}


def read_text(path: Path, request: Request) -> Recording:
    chunks, lines, notes = chunks_of(path), list[str](), request.notes
    while len(lines) < _HEAD_LINES and (chunk := next(chunks, None)) is not None:
        lines += chunk.split("\n")
    layout = Layout(lines[:_HEAD_LINES])
    preamble = Preamble(lines[: layout.first_row])
    columns = find_columns(preamble, layout)
    check_channel_count(len(columns) - 1)
    body = Body(layout, columns, chain(["\n".join(lines[layout.first_row :])], chunks))
    if not body.numeric or not len(body.line_numbers):
        raise NoEcgError("holds no samples")
    if body.settings_passed:
        notes.append(f"lines of settings or of other values, passed over: {body.settings_passed}")
    _leave_out_a_cut_line(body, path, notes)
    if picked := pivoted(body.columns, request):
        body.columns = [one for one in body.columns if one.words]
        body.keep(np.isin(np.arange(len(body.is_blank)), picked[0].rows))
        # The kind, and its unit, are now in the titles.
        words = [one for one in body.columns if len(one.words) == 1 or np.ptp(one.read())]
        body.columns = picked + words
    _drop_what_is_no_sample(body, notes)
    stated_fs = find_rate(preamble.lines + preamble.values, notes)
    table = interpret_table(body.numeric, stated_fs, request)
    details = {
        "encoding": head_of(path)[1].replace("_", "-"),
        "separator": _SEPARATOR_NAMES.get(layout.separator, layout.separator),
        "decimal mark": " ".join(sorted({one.mark for one in body.numbers if one.mark})) or "none",
        "rows": f"{table.grid.rows}, from line {layout.first_row + 1}",
        "rate from": table.rate_source,
    }
    words = [one for one in body.columns if any(one.words)]
    write = partial(write_csv, f"{path.stem}.csv", table, words)
    return Recording(path, "text", table.channels, write, details=details)


def _leave_out_a_cut_line(body: Body, path: Path, notes: list[str]) -> None:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4, 0))
        is_ended = file.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))
    rows, is_footer = len(body.is_blank), body.is_blank[-1] or body.is_unreadable[-1]
    # A leap at the end is a number like 512 that has lost its last digits.
    steps = np.abs(np.diff(body.numeric[-1].read(max(rows - _HEAD_LINES, 0))))
    leaps = len(steps) > 1 and steps[-1] > 2 * np.fmax.reduce(steps[:-1])
    if (body.last_row_is_short or leaps) and not is_ended and not is_footer and rows > 1:
        line = body.line_numbers.read(rows - 1)[0]
        notes.append(f"line {line:.0f} is cut short, and was left out")
        body.keep(np.append(np.ones(rows - 1, bool), False))


def _drop_what_is_no_sample(body: Body, notes: list[str]) -> None:
    """Leave out spacing, messages and a footer. Without a clock, a hole is a missing sample."""

    def note(what: str, rows: Mask) -> None:
        if rows.any():
            line = body.line_numbers.read(first := int(rows.argmax()), first + 1)[0]
            notes.append(f"{what}: {rows.sum()}, the first is line {line:.0f}")

    columns = body.numeric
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
