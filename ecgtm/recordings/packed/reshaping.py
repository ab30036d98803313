"""Text that is not one table with a row for each sample, rewritten as one or more that are."""

import re
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, filterfalse, islice, pairwise, zip_longest
from pathlib import Path
from statistics import median

import numpy as np

from ecgtm.recordings import names
from ecgtm.recordings.checks import MAX_CHANNELS
from ecgtm.recordings.packed import Members, Table, text_members
from ecgtm.recordings.recording import MAX_VALUE
from ecgtm.recordings.text.cells import Numbers, kind_of, match_number, unquoted
from ecgtm.recordings.text.decoding import lines_of
from ecgtm.recordings.text.layout import SEPARATORS, split
from ecgtm.recordings.text.settings import find_rate, key_of, listed_columns

_NUMBER = r"(?:[-+]?\d[\d.]*(?:[eE][-+]?\d+)?|[-+]?\.\d+|(?i:nan|null|none))"
_LIST = re.compile(rf"[\[({{]?\s*(?:{_NUMBER}(?:\s*[,;|]\s*|\s+)){{4}}")
_NESTED = re.compile(r"\[\s*\[")
_LONE_CELL = re.compile(rf'"[^"]{{{8 * MAX_CHANNELS},}}"?')
_NUMPY_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")
_PADDING = "\"' "
_HEAD_LINES = 64
# A radio's packet is shorter than this, and a recording longer.
_MAX_PACKET_S, _MAX_PACKET_SAMPLES = 2, 600
_MAX_LINES_AS_LEADS = 32
# As `id,fs,signal`, whose last title stands for all the samples; but not a setting like `Type,ECG`.
_SHORT_TITLES = re.compile(
    r"(?=.*(id\b|record|subject|patient|date|time|fs|rate|freq))[^\d#:=]+[,;\t]"
    r"\W*\w*(signal|samples|data|values|waveform|e[ck]g)\w*\W*"
)


def reshaped_members(path: Path, head: str) -> Members:
    """Empty for an ordinary table. `head` is how the file begins."""
    tables = _from_cells(path, head) or _from_blocks(path, head) or _from_lines(path, head)
    return text_members(path, {str(number): one for number, one in enumerate(tables, 1)})


def _from_cells(path: Path, head: str) -> list[Table]:
    """Cells that hold lists of samples: a recording on each row, or a packet of one."""
    lines = _records(head.splitlines())[:_HEAD_LINES]
    for separator in "\t;,|":
        rows = [_split(line, separator) for line in lines]
        if (first := next((number for number, row in enumerate(rows) if _lists(row)), -1)) < 0:
            continue
        cell, rest = rows[first][_lists(rows[first])[0]], list(filter(any, rows[first:]))
        is_marked = cell[0] in '"[' or (first and len(rows[first - 1]) == len(rows[first]))
        holds_words = re.search(r"(?i)[a-df-z]", re.sub(r"(?i)nan|null|none", "", cell))
        # A list above an ordinary table is part of its header, as a filter's coefficients are.
        is_usual = 2 * sum(map(bool, map(_lists, rest))) >= len(rest)
        # 599,616,000,007 is one number, since no sample is written with leading zeros.
        cells = (one[place] for one in rest for place in _lists(one))
        is_grouped = any(match_number(one) and re.search(r"\D0\d\d", one) for one in cells)
        if is_marked and is_usual and not holds_words and not is_grouped:
            return _tables_in_cells(path, separator, first)
    return []


def _records(lines: Iterable[str]) -> list[str]:
    """A cell in quotes may go on over many lines, as an array does that NumPy printed."""
    text = "\n".join(_NUMPY_SCALAR.sub(r"\1", line) for line in lines)
    return re.sub(r'"[^"]*"?', lambda cell: cell[0].replace("\n", " "), text).split("\n")


def _split(line: str, separator: str) -> list[str]:
    mark = re.escape(separator)
    enclosed = rf'(?:"[^"]*(?:""[^"]*)*"?|\[[^\]]*\]?)(?= *(?:{mark}|$))'
    return re.findall(rf"(?:^|{mark}) *({enclosed}|[^{mark}]*)", line)


def _lists(row: Sequence[str]) -> list[int]:
    """The places of the cells that hold lists. A short or bare one alone on its line is a row."""
    if len(row) < 2 and not (row and _LONE_CELL.fullmatch(row[0])):
        return []
    starts = (cell.strip(_PADDING)[:400] for cell in row)
    flat = (re.sub(r"[][]", "", one) if _NESTED.match(one) else one for one in starts)
    return [place for place, one in enumerate(flat) if _LIST.match(one)]


def _samples(cell: str) -> list[str]:
    text = cell.strip(_PADDING).strip("[](){} ")
    separator = next((one for one in ";|" if one in text), None)
    if separator is None and not re.search(r"\d\s+[-+\d]", text[:200]):
        separator = ","
    return [one.strip() or "NaN" for one in text.rstrip(",;|").split(separator)]


def _signals(cell: str) -> list[Sequence[str]]:
    """A list is one signal. In a list of lists, time is the longer axis."""
    if not _NESTED.match(cell.strip(_PADDING)):
        return [_samples(cell)]
    inner: list[Sequence[str]] = list(map(_samples, re.findall(r"\[[^][]*\]", cell)))
    is_by_signal = len(inner) <= max(map(len, inner), default=0)
    return inner if is_by_signal else list(zip_longest(*inner, fillvalue=""))


def _table(titles: list[str], cells: Sequence[list[Sequence[str]]]) -> Iterator[str]:
    """The signals of some cells side by side, under any titles. Those of one cell are numbered."""
    if any(titles):
        counts = zip(titles, map(len, cells), strict=False)
        yield "\t".join(f"{t}_{k + 1}" if n > 1 else t for t, n in counts for k in range(n or 1))
    yield from map("\t".join, zip_longest(*chain.from_iterable(cells), fillvalue=""))


def _tables_in_cells(path: Path, separator: str, first: int) -> list[Table]:
    lines = _records(lines_of(path))
    rows = [_split(line, separator) for line in lines[first:]]
    most, titles, preamble = -1, list[str](), lines[:first]
    # A row of units may stand under the titles, and has fewer words.
    for line in reversed(preamble[-2:]):
        cells = [unquoted(cell) for cell in _split(line, separator)]
        if len(cells) != len(rows[0]) or "number" in map(kind_of, cells):
            break
        words = sum(kind_of(cell) == "text" and not names.known_unit(cell) for cell in cells)
        most, titles = max((most, titles), (words, cells), key=lambda one: one[0])
        preamble.pop()
    titles += [""] * (max(map(len, rows)) - len(titles))
    # In a file of keys and values, the settings may follow the samples.
    others = (line for line, row in zip(lines[first:], rows, strict=True) if not _lists(row))
    preamble += [] if titles[0] else others
    rows = [row for row in rows if _lists(row)]
    stated_fs = find_rate([*preamble, *_settings(titles, rows[0], _lists(rows[0]))], [])
    signals = ([one for place in _lists(row) for one in _signals(row[place])] for row in rows[:9])
    length = median(max(map(len, some), default=0) for some in signals)
    if rows[1:] and length < (_MAX_PACKET_S * stated_fs if stated_fs else _MAX_PACKET_SAMPLES):
        return [lambda: chain(preamble, _packets(titles, rows))]
    return [partial(_recording, preamble, titles, row) for row in rows]


def _settings(titles: list[str], row: list[str], samples: Container[int]) -> list[str]:
    """The cells of a row that are not at the places of `samples`, as lines of a header."""
    cells = enumerate(zip(titles, row, strict=False))
    return [f"# {key}= {unquoted(cell)}" for n, (key, cell) in cells if key and n not in samples]


def _recording(preamble: list[str], titles: list[str], row: list[str]) -> Iterator[str]:
    """The row's other cells become its header. One of them may say what was recorded."""
    lists = _lists(row)
    words = [unquoted(cell) for place, cell in enumerate(row) if place not in lists]
    kinds = [one for one in words if len(one.split()) == 1 and len(one) > 1 and names.says_ecg(one)]
    kinds += [one for one in words if re.fullmatch(r"(?i)p[cp]g|acc|resp\w*", one)]
    yield from preamble + _settings(titles, row, lists)
    own = [titles[place] or f"signal{place}" for place in lists]
    own = kinds[:1] if kinds and len(own) == 1 and not names.says_ecg(own[0]) else own
    yield from _table(own, [_signals(row[place]) for place in lists])


def _packets(titles: list[str], rows: list[list[str]]) -> Iterator[str]:
    """A row for each sample. A packet's numbers and times stand on its first, its words on all."""
    for row in rows:
        columns = {place: _signals(row[place]) for place in _lists(row)}
        length = max(map(len, chain.from_iterable(columns.values())), default=1)
        for place, cell in enumerate(map(unquoted, row)):
            columns.setdefault(place, [[cell] * (length if kind_of(cell) == "text" else 1)])
        yield from _table(titles if row is rows[0] else [], [columns[n] for n in sorted(columns)])


def _from_blocks(path: Path, head: str) -> list[Table]:
    """LabChart's blocks. Another recording begins where the rate, channels or units change."""
    if not re.search(r'(?im)^\W*Interval"?\s*=', head):
        return []
    headers: dict[int, list[str]] = {}
    for number, line in enumerate(lines_of(path)):
        if "=" in line and (key := key_of(line, "=")):
            if key == "interval" or not headers:
                header = headers[number] = []
            header.append(line)
    rates = {number: find_rate(header, []) for number, header in headers.items()}
    titles = {n: [(one.name, one.unit) for one in listed_columns(headers[n])] for n in headers}
    settings = {number: (rate, titles[number]) for number, rate in rates.items() if rate}
    if not (starts := [b for a, b in pairwise(settings) if settings[a] != settings[b]]):
        return []
    lines = list(lines_of(path))
    return [lines[start:stop].copy for start, stop in pairwise([0, *starts, None])]


def _from_lines(path: Path, head: str) -> list[Table]:
    """Samples that run along lines: a few are the leads of a recording, or each is one."""
    if not any(map(_is_long, head.splitlines())):
        return []
    first = list(islice(lines_of(path), _MAX_LINES_AS_LEADS + 1))
    long = list(filter(_is_long, first))
    if not long or kind_of((cells := _cells(long[-1]))[len(cells) // 2]) == "text":
        return []
    preamble, titles = first[: first.index(long[0])], list[str]()
    start = len(preamble)
    # A title for each sample, as `id,s0,s1,s2`, and not a row of times.
    middle = map(unquoted, (top := _cells(long[0]))[len(top) // 2 :][:9])
    if len(top) > MAX_CHANNELS and all(re.fullmatch(r"[^\W\d]+[ .]?\d+", one) for one in middle):
        titles, start = top, start + 1
    elif preamble and _SHORT_TITLES.fullmatch(names.folded(preamble[-1])):
        titles = _cells(preamble.pop())
    elif len(first) <= _MAX_LINES_AS_LEADS and kind_of(cells[-1]) != "text":
        return [lambda: chain(filterfalse(_is_long, first), _table([], [list(map(_cells, long))]))]
    values = Numbers(None).parse(cells[len(cells) // 8 : -len(cells) // 8])
    values = values[np.abs(values) < MAX_VALUE]
    # Neighbouring samples are alike, and the channels of a wide table are not.
    is_smooth = len(values) > 2 and np.diff(values).std() < 1.2 * values.std()
    if len(cells) <= MAX_CHANNELS or not is_smooth:
        return []
    lines = list(filter(None, islice(lines_of(path), start, None)))
    long = list(filter(_is_long, lines))
    # As in an array, time is the longer axis; and a list above a table is part of its header.
    if len(long) >= len(cells) or 2 * len(long) <= len(lines):
        return []
    return [partial(_column, preamble, list(map(unquoted, titles)), line) for line in long]


def _is_long(line: str) -> bool:
    return len(line) > 2 * MAX_CHANNELS


def _cells(line: str) -> list[str]:
    line = line.strip("[] ")
    return split(line, next(one for one in SEPARATORS if one in line))


def _column(preamble: list[str], titles: list[str], line: str) -> Iterator[str]:
    """What stands before and after the samples becomes their header."""
    yield from preamble
    cells = _cells(line)
    while cells and not unquoted(cells[-1]):
        cells.pop()
    if len(titles) > MAX_CHANNELS:
        own = re.escape(titles[len(titles) // 2].rstrip("0123456789")) + r"\d+"
        places = [n for n, title in enumerate(titles) if re.fullmatch(own, title)]
        start, stop = places[0], places[-1] + 1
    else:
        start, stop = max(len(titles) - 1, 0), len(cells)
        while start < stop and kind_of(cells[start]) in ("text", "time"):
            start += 1
        while start < stop and kind_of(cells[stop - 1]) in ("text", "time"):
            stop -= 1
    yield from _settings(titles, cells, range(start, stop))
    yield titles[-1] if 0 < len(titles) <= MAX_CHANNELS else "signal"
    yield from cells[start:stop]
