"""Tables whose cells hold lists of samples: a recording on each row, or a packet of one."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice, zip_longest
from pathlib import Path
from statistics import median

from ecgtm.recordings import names
from ecgtm.recordings.packed.members import Members, text_members
from ecgtm.recordings.recording import MAX_CHANNELS
from ecgtm.recordings.text.cells import kind_of, match_number, unquoted
from ecgtm.recordings.text.decoding import lines_of
from ecgtm.recordings.text.stated_rate import find_rate

_NUMBER = r"(?:[-+]?\d[\d.]*(?:[eE][-+]?\d+)?|[-+]?\.\d+|(?i:nan|null|none))"
_LIST = re.compile(rf"[\[({{]?\s*(?:{_NUMBER}(?:\s*[,;|]\s*|\s+)){{4}}")
_NESTED = re.compile(r"\[\s*\[")
_LONE_CELL = re.compile(rf'"[^"]{{{8 * MAX_CHANNELS},}}"?')
_NUMPY_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")
_SEPARATORS = "\t;,|"
_HEAD_LINES = 64
# A radio's packet is shorter than this, and a recording longer.
_MAX_PACKET_S, _MAX_PACKET_SAMPLES = 2, 600


def cell_members(path: Path, head: str) -> Members | None:
    """None for any other text. `head` is how the file begins."""
    lines = list(islice(_records(head.splitlines()), _HEAD_LINES))
    for separator in _SEPARATORS:
        rows = [_split(line, separator) for line in lines]
        first = next((number for number, row in enumerate(rows) if _lists(row)), None)
        if first is not None and _is_table_of_lists(rows, first):
            return _members(path, separator, first)
    return None


def _records(lines: Iterable[str]) -> Iterator[str]:
    """A cell in quotes may go on over many lines, as an array does that NumPy printed."""
    record, is_open = list[str](), False
    for line in lines:
        record.append(_NUMPY_SCALAR.sub(r"\1", line))
        is_open ^= line.count('"') % 2 == 1
        if not is_open:
            yield " ".join(record)
            record = []
    if record:
        yield " ".join(record)


def _split(line: str, separator: str) -> list[str]:
    mark = re.escape(separator)
    enclosed = rf'(?:"[^"]*(?:""[^"]*)*"?|\[[^\]]*\]?)(?= *(?:{mark}|$))'
    return re.findall(rf"(?:^|{mark}) *({enclosed}|[^{mark}]*)", line)


def _bare(cell: str) -> str:
    return cell.strip("\"' ")


def _lists(row: Sequence[str]) -> list[int]:
    """The places of the cells that hold lists. A short or bare one alone on its line is a row."""
    if len(row) < 2 and not (row and _LONE_CELL.fullmatch(row[0])):
        return []
    return [place for place, cell in enumerate(row) if _LIST.match(_unnested(_bare(cell)[:400]))]


def _unnested(text: str) -> str:
    return re.sub(r"[][]", "", text) if _NESTED.match(text) else text


def _is_table_of_lists(rows: list[list[str]], first: int) -> bool:
    """A list above an ordinary table is part of its header, as a filter's coefficients are."""
    row, rest = rows[first], [one for one in rows[first:] if any(one)]
    cell = row[_lists(row)[0]]
    is_marked = cell[0] in '"[' or (first and len(rows[first - 1]) == len(row))
    holds_words = re.search(r"(?i)[a-df-z]", re.sub(r"(?i)nan|null|none", "", cell))
    is_usual = 2 * sum(map(bool, map(_lists, rest))) >= len(rest)
    # 599,616,000,007 is one number, since no sample is written with leading zeros.
    cells = (one[place] for one in rest for place in _lists(one))
    is_grouped = any(match_number(one) and re.search(r"\D0\d\d", one) for one in cells)
    return bool(is_marked and is_usual and not holds_words and not is_grouped)


def _samples(cell: str) -> list[str]:
    text = _bare(cell).strip("[](){} ")
    separator = next((one for one in ";|" if one in text), None)
    if separator is None and not re.search(r"\d\s+[-+\d]", text[:200]):
        separator = ","
    return [one.strip() or "NaN" for one in text.rstrip(",;|").split(separator)]


def _signals(cell: str) -> list[Sequence[str]]:
    """A list is one signal. In a list of lists, time is the longer axis."""
    if not _NESTED.match(_bare(cell)):
        return [_samples(cell)]
    inner: list[Sequence[str]] = list(map(_samples, re.findall(r"\[[^][]*\]", cell)))
    return inner if len(inner) <= max(map(len, inner), default=0) else _transposed(inner)


def _transposed(lists: Iterable[Sequence[str]]) -> list[Sequence[str]]:
    return list(zip_longest(*lists, fillvalue=""))


def _titled(title: str, signals: Sequence[object]) -> list[str]:
    return [f"{title}_{n}" for n in range(1, len(signals) + 1)] if signals[1:] else [title]


def _members(path: Path, separator: str, first: int) -> Members:
    lines = list(_records(lines_of(path)))
    rows = [_split(line, separator) for line in lines[first:]]
    titles, preamble = list[str](), lines[:first]
    # A row of units may stand under the titles, and has fewer words.
    for line in reversed(preamble[-2:]):
        cells = [unquoted(cell) for cell in _split(line, separator)]
        if len(cells) != len(rows[0]) or "number" in map(kind_of, cells):
            break
        if not titles or _word_count(cells) > _word_count(titles):
            titles = cells
        preamble.pop()
    titles += [""] * (max(map(len, rows)) - len(titles))
    # In a file of keys and values, the settings may follow the samples.
    preamble += [
        line
        for line, row in zip(lines[first:], rows, strict=True)
        if not titles[0] and not _lists(row)
    ]
    rows = [row for row in rows if _lists(row)]
    stated_fs = find_rate([*preamble, *_settings(titles, rows[0])], [])
    length = median(
        max((len(one) for place in _lists(row) for one in _signals(row[place])), default=0)
        for row in rows[:9]
    )
    if rows[1:] and length < (_MAX_PACKET_S * stated_fs if stated_fs else _MAX_PACKET_SAMPLES):
        return text_members(path, [lambda: chain(preamble, _packets(titles, rows))])
    return text_members(path, [partial(_recording, preamble, titles, row) for row in rows])


def _word_count(cells: list[str]) -> int:
    return sum(kind_of(cell) == "text" and not names.known_unit(cell) for cell in cells)


def _settings(titles: list[str], row: list[str]) -> list[str]:
    lists = _lists(row)
    return [
        f"# {titles[place]}= {unquoted(cell)}"
        for place, cell in enumerate(row)
        if titles[place] and place not in lists
    ]


def _recording(preamble: list[str], titles: list[str], row: list[str]) -> Iterator[str]:
    """The row's other cells become its header. One of them may say what was recorded."""
    lists = _lists(row)
    words = [unquoted(cell) for place, cell in enumerate(row) if place not in lists]
    kinds = [
        one for one in words if len(one.split()) == 1 and (names.says_ecg(one) and len(one) > 1)
    ]
    kinds += [one for one in words if re.fullmatch(r"(?i)p[cp]g|acc|resp\w*", one)]
    yield from preamble + _settings(titles, row)
    own = [titles[place] or f"signal{place}" for place in lists]
    own = kinds[:1] if kinds and len(own) == 1 and not names.says_ecg(own[0]) else own
    signals = [_signals(row[place]) for place in lists]
    yield "\t".join(chain.from_iterable(map(_titled, own, signals)))
    yield from map("\t".join, _transposed(chain.from_iterable(signals)))


def _packets(titles: list[str], rows: list[list[str]]) -> Iterator[str]:
    """A row for each sample. A packet's numbers and times stand on its first, its words on all."""
    for row in rows:
        columns = {place: _signals(row[place]) for place in _lists(row)}
        length = max(map(len, chain.from_iterable(columns.values())), default=1)
        for place, cell in enumerate(map(unquoted, row)):
            columns.setdefault(place, [[cell] * (length if kind_of(cell) == "text" else 1)])
        signals = [columns[place] for place in sorted(columns)]
        if row is rows[0] and any(titles):
            yield "\t".join(chain.from_iterable(map(_titled, titles, signals)))
        yield from map("\t".join, _transposed(chain.from_iterable(signals)))
