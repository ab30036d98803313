"""Text whose samples run along its lines: a few are the leads of a recording, or each is one."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from ecgtm.recordings.names import folded
from ecgtm.recordings.packed.members import Members, text_members
from ecgtm.recordings.recording import MAX_CHANNELS
from ecgtm.recordings.text.cells import Numbers, kind_of, unquoted
from ecgtm.recordings.text.decoding import lines_of
from ecgtm.recordings.text.layout import SEPARATORS, split

_MAX_LINES_AS_LEADS = 32
_MAX_VALUE = 1e30
_MIN_CHARS = 2 * MAX_CHANNELS
# As `id,fs,signal`, whose last title stands for all the samples; but not a setting like `Type,ECG`.
_SHORT_TITLES = re.compile(
    r"(?=.*(id\b|record|subject|patient|date|time|fs|rate|freq))[^\d#:=]+[,;\t]"
    r"\W*\w*(signal|samples|data|values|waveform|e[ck]g)\w*\W*"
)


def line_members(path: Path, head: str) -> Members | None:
    """None for any other text. `head` is how the file begins."""
    if not any(map(_is_long, head.splitlines())):
        return None
    first = list(islice(lines_of(path), _MAX_LINES_AS_LEADS + 1))
    long = list(filter(_is_long, first))
    if not long or kind_of((cells := _cells(long[-1]))[len(cells) // 2]) == "text":
        return None
    preamble, titles = first[: first.index(long[0])], list[str]()
    start = len(preamble)
    if _is_numbered(_cells(long[0])):
        titles, start = _cells(long[0]), start + 1
    elif preamble and _SHORT_TITLES.fullmatch(folded(preamble[-1])):
        titles = _cells(preamble.pop())
    elif len(first) <= _MAX_LINES_AS_LEADS and kind_of(cells[-1]) != "text":
        return text_members(path, [partial(_as_columns, first)])
    if len(cells) <= MAX_CHANNELS or not _runs_along(cells):
        return None
    lines = list(filter(None, islice(lines_of(path), start, None)))
    long = list(filter(_is_long, lines))
    # As in an array, time is the longer axis; and a list above a table is part of its header.
    if len(long) >= len(cells) or 2 * len(long) <= len(lines):
        return None
    return text_members(path, [partial(_column, preamble, titles, line) for line in long])


def _is_long(line: str) -> bool:
    return len(line) > _MIN_CHARS


def _cells(line: str) -> list[str]:
    line = line.strip("[] ")
    return split(line, next(one for one in SEPARATORS if one in line))


def _runs_along(cells: list[str]) -> bool:
    """Whether neighbours are alike, as samples are, and the channels of a wide table are not."""
    values = Numbers(None).parse(cells[len(cells) // 8 : -len(cells) // 8])
    values = values[np.abs(values) < _MAX_VALUE]
    return len(values) > 2 and bool(np.diff(values).std() < 1.2 * values.std())


def _is_numbered(cells: list[str]) -> bool:
    """Whether a line is a title for each sample, as `id,s0,s1,s2`, and not a row of times."""
    middle = [unquoted(cell) for cell in cells[len(cells) // 2 :][:9]]
    found = [re.fullmatch(r"[^\W\d]+[ .]?\d+", cell) for cell in middle]
    return len(cells) > MAX_CHANNELS and all(found)


def _as_columns(lines: list[str]) -> Iterator[str]:
    yield from (line for line in lines if not _is_long(line))
    rows = map(_cells, filter(_is_long, lines))
    yield from map("\t".join, zip_longest(*rows, fillvalue=""))


def _column(preamble: list[str], titles: list[str], line: str) -> Iterator[str]:
    """What stands before and after the samples becomes their header."""
    yield from preamble
    cells = _cells(line)
    while cells and not unquoted(cells[-1]):
        cells.pop()
    if len(titles) > MAX_CHANNELS:
        stem = unquoted(titles[len(titles) // 2]).rstrip("0123456789")
        own = re.compile(rf"{re.escape(stem)}\d+")
        places = [n for n, title in enumerate(titles) if own.fullmatch(unquoted(title))]
        start, stop = places[0], places[-1] + 1
    else:
        start, stop = max(len(titles) - 1, 0), len(cells)
        while start < stop and kind_of(cells[start]) in ("text", "time"):
            start += 1
        while start < stop and kind_of(cells[stop - 1]) in ("text", "time"):
            stop -= 1
    for place, (title, cell) in enumerate(zip(titles, cells, strict=False)):
        if not start <= place < stop:
            yield f"# {unquoted(title)}= {unquoted(cell)}"
    yield unquoted(titles[-1]) if 0 < len(titles) <= MAX_CHANNELS else "signal"
    yield from cells[start:stop]
