"""What the lines above a table say of the names and units of its columns.

Each way to read them gives a candidate, and the one with the most known words in it holds. What
the others know of a column, its unit or its sensor, is added.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ecgtm.errors import InputError
from ecgtm.recordings import names
from ecgtm.recordings.tables.column import rises
from ecgtm.recordings.text import settings
from ecgtm.recordings.text.cells import Numbers, kind_of, unquoted
from ecgtm.recordings.text.layout import (
    SEPARATORS,
    SPACES,
    Layout,
    is_comment,
    numbers_the_columns,
    split,
)
from ecgtm.recordings.text.settings import Title

_HEADER_LINES = 8
_KEY = re.compile(r".*[:=]|lead|ableitung|derivation|units?|einheit|unite|device|name|patient")
_MAX_TITLE_CHARS = 200
_MAX_PREAMBLE_CHARS = 2**16


def find_titles(
    lines: Sequence[str], objects: Sequence[dict[str, Any]], layout: Layout
) -> list[Title]:
    """A title for each column. `objects` are the header's JSON, and `lines` the rest of it."""
    separator, width = layout.separator, len(layout.kinds)
    used = 1 + max((i for i, kind in enumerate(layout.kinds) if kind != "missing"), default=0)
    lines = [line[:_MAX_PREAMBLE_CHARS] for line in lines if re.search(r"\w", line)]
    described = [
        _aligned(columns, layout)
        for columns in (
            settings.json_columns(objects),
            settings.listed_columns(lines),
            settings.paired_columns(lines),
        )
        if columns and len(columns) <= width
    ]
    plain = [line for line in lines if not settings.key_of(settings.uncommented(line), "=")]
    rows = [_title_row(line, separator, width, used) for line in plain[-_HEADER_LINES:]]
    candidates = [row for row in reversed(rows) if row]
    units = next((row for row in candidates if _is_unit_row(row)), None)
    if units and len(candidates) == 1 and not all(map(names.known_unit, filter(None, units))):
        units = None
    candidates = [row for row in candidates if row is not units]
    candidates += [[one.text[:_MAX_TITLE_CHARS] for one in columns] for columns in described]
    lists = list(_lists(lines))
    candidates += [row for row in lists if used <= len(row) <= width and _known_titles(row)]
    texts = max(candidates, key=_known_titles, default=None) or _column_list(lists, used, width)
    titles = [
        Title(text, unit, name=name) for text in texts for name, unit in [names.split_unit(text)]
    ]
    titles += [Title()] * (max(width, len(units or ())) - len(titles))
    for index, text in enumerate(units or ()):
        titles[index] = replace(titles[index], unit=_unit(text) or titles[index].unit)
    for columns in described:
        titles[: len(columns)] = map(_with, titles, columns)
    voltage = names.only_voltage_unit(_stated_values([*lines, *settings.scalars(objects)]))
    return _distinct([_completed(title, voltage) for title in titles])


def _aligned(columns: list[Title], layout: Layout) -> list[Title]:
    """A list of channels may leave out the clock and the counters that stand before them."""
    if names.says_time(columns[0].text) or names.says_counter(columns[0].text):
        return columns
    filled = [
        place
        for place, cells in enumerate(layout.sample)
        if layout.kinds[place] != "text" and any(map(unquoted, cells))
    ]
    before = max(filled, default=0) + 1 - len(columns)
    if len(columns) < len(layout.kinds) and rises(Numbers(None).parse(layout.sample[0])):
        before = max(before, 1)
    return [Title()] * before + columns


def _unit(text: str) -> str:
    is_unit = ":" not in text and re.search(r"[\w%]", text)
    return names.known_unit(text) or (text.strip("[]")[:_MAX_TITLE_CHARS] if is_unit else "")


def _with(title: Title, described: Title) -> Title:
    sensor = described.sensor or (described.text if described.text != title.text else "")
    unit = title.unit or _unit(described.unit)
    return replace(title, unit=unit, sensor=title.sensor or sensor[:_MAX_TITLE_CHARS])


def _distinct(titles: list[Title]) -> list[Title]:
    """Two devices may each have a CH1, which --channel must tell apart."""
    seen, result = Counter[str](), []
    for title in titles:
        seen[title.name] += 1
        is_repeat = title.name and seen[title.name] > 1
        name = f"{title.name}_{seen[title.name]}"
        sensor = title.sensor or (title.name if names.says_ecg(title.name) else "")
        result.append(replace(title, name=name, sensor=sensor) if is_repeat else title)
    return result


def _title_row(line: str, separator: str, width: int, used: int) -> list[str] | None:
    """A line as titles or units, if it can be that."""
    bare = settings.uncommented(line)
    rest = split(bare, separator)[1:]
    if used == 1 and (width == 1 or len(rest) >= width or not any(rest)):
        return _lone_title(unquoted(bare.rstrip(",;\t ")), is_comment(line))
    for cells, is_doubtful in _readings(line, bare, separator):
        row = [unquoted(cell)[:_MAX_TITLE_CHARS] for cell in cells]
        while len(row) > used and not row[-1]:
            row.pop()
        if row and _is_key(names.folded(row[0])):
            row[0], is_doubtful = "", True
        known = _known_titles(row)
        # R leaves out the title of its column of row names.
        if 1 < len(row) == used - 1 and known and line.startswith('"'):
            row.insert(0, "")
        if known > 1 and len(row) < used and separator == "," and not is_doubtful:
            raise InputError(
                f"has {len(row)} titles over {used} cells; if commas are its decimal marks as "
                "well as its separators, save it with semicolons"
            )
        is_whole = len(row) >= used and row[used - 1] and sum(map(bool, row)) > (used > 2)
        has_values = any(kind_of(cell) in ("number", "time") for cell in row)
        is_credible = known or _is_unit_row(row) or not is_doubtful
        is_numbered = row and kind_of(row[0]) == "text" and numbers_the_columns(row)
        if is_whole and is_credible and (known > 1 or is_numbered or not has_values):
            return row
    return None


def _readings(line: str, bare: str, separator: str) -> Iterator[tuple[list[str], bool]]:
    """Ways to split a line, and whether the result needs a known word in it to be believed."""
    if separator == SPACES:
        yield re.findall(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?', bare), is_comment(line)
        yield re.split(r"\s{2,}|\t", bare.strip()), is_comment(line)
    for text in (bare, line):
        yield split(text, separator), is_comment(line)
    for other in SEPARATORS[:-2]:
        yield split(bare, other), True


def _is_key(text: str) -> bool:
    return bool(_KEY.fullmatch(text) or names.RATE_WORDS.match(text))


def _lone_title(text: str, was_comment: bool) -> list[str] | None:
    name, unit = names.split_unit(text)
    is_known = names.says_ecg(name) and len(name.split()) <= 3
    if re.search(r"[:=;\t{]|\d\s*[Hh]z", name) or "," in name or ("," in text and not is_known):
        return None
    is_plain = not was_comment and len(text.split()) <= 2 and text.isprintable() and text[:1] != "["
    return [text[:_MAX_TITLE_CHARS]] if is_known or unit or is_plain else None


def _known_titles(row: Sequence[str]) -> int:
    parts = map(names.split_unit, row)
    return sum(names.says_ecg(name) or names.says_time(name, unit) for name, unit in parts)


def _is_unit_row(row: Sequence[str]) -> bool:
    units = [names.known_unit(cell) for cell in row]
    has_unit = any(unit and unit != names.COUNTS for unit in units) or all(units)
    others = [cell for cell, unit in zip(row, units, strict=True) if not unit]
    # V is a lead as well as a unit.
    return has_unit and not any(
        names.says_ecg(cell) or (names.says_time(cell) and ":" not in cell) for cell in others
    )


def _lists(lines: Sequence[str]) -> Iterator[list[str]]:
    """Lists of words in the preamble, as the value of any key."""
    for line in lines:
        if len(parts := re.split(r"\s*(?::=|[:=,;\t])\s*", re.sub(r"[][]", "", line).strip())) > 1:
            values = [unquoted(part) for part in parts[1:] if part]
            if all(len(value.split()) <= 2 and kind_of(value) == "text" for value in values):
                yield [value[:_MAX_TITLE_CHARS] for value in values]


def _column_list(lists: list[list[str]], used: int, width: int) -> list[str]:
    fitting = [row for row in lists if 1 < used <= len(row) <= width and len(set(row)) == len(row)]
    return fitting[0] if len(fitting) == 1 else []


def _stated_values(lines: Sequence[str]) -> Iterator[str]:
    for line in lines:
        key, *values = re.split(r"\s*(?::=|[:=,;\t])\s*", line.strip(" ,;\t"))
        if len(values) == 1 and not re.search(r"lead|channel", names.folded(key)):
            yield unquoted(values[0])


def _completed(title: Title, voltage: str) -> Title:
    is_other = names.says_time(title.name, title.unit) or names.says_other(title.name, title.unit)
    unit = title.unit or ("" if is_other or names.says_counter(title.name) else voltage)
    return replace(title, unit=unit)
