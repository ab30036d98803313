"""What the lines above a table say of the names and units of its columns.

Each way to read them gives a candidate, and the one with the most known words in it holds. What
the others know of a column, its unit or its sensor, is added.
"""

import re
from collections import Counter
from itertools import zip_longest

from ecgtm.errors import InputError
from ecgtm.recordings import names
from ecgtm.recordings.leads import UNNAMED
from ecgtm.recordings.tables.column import Column, rises
from ecgtm.recordings.text import settings
from ecgtm.recordings.text.cells import Numbers, kind_of, match_number, unquoted
from ecgtm.recordings.text.layout import SEPARATORS, Layout, is_comment, numbers_the_columns, split
from ecgtm.recordings.text.settings import json_columns, listed_columns, paired_columns

_HEADER_LINES = 8
_KEY = re.compile(r".*[:=]|lead|ableitung|derivation|units?|einheit|unite|device|name|patient")
_SPACED_TITLE = re.compile(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?')
_BETWEEN_VALUES = re.compile(r"\s*(?::=|[:=,;\t])\s*")
_MAX_TITLE_CHARS = 200


def find_columns(preamble: settings.Preamble, layout: Layout) -> list[Column]:
    """The columns, still empty."""
    lines = [one[: settings.MAX_SETTING_CHARS] for one in preamble.lines if re.search(r"\w", one)]
    lists = json_columns(preamble.objects), listed_columns(lines), paired_columns(lines)
    described = [_aligned(one, layout) for one in lists if 0 < len(one) <= len(layout.kinds)]
    texts, units = _best_rows(lines, described, layout)
    pairs = (_BETWEEN_VALUES.split(line.strip(" ,;\t")) for line in lines + preamble.values)
    values = (v[0] for k, *v in pairs if len(v) == 1 and not re.search("(?i)lead|channel", k))
    voltage = names.only_voltage_unit(map(unquoted, values))
    columns, seen = list[Column](), Counter[str]()
    for text, stated, kind in zip_longest(texts, units, layout.kinds, fillvalue=""):
        (name, unit), place = names.split_unit(text), len(columns)
        others = [one[place] for one in described if place < len(one)]
        unit = next(filter(None, [_unit(stated), unit, *(_unit(one.unit) for one in others)]), "")
        sensors = (one.sensor or (one.name if one.name != text else "") for one in others)
        sensor = next(filter(None, sensors), "")[:_MAX_TITLE_CHARS]
        is_other = names.says_time(name) or names.says_other(name) or names.says_counter(name)
        unit = unit or ("" if is_other else voltage)
        # Two devices may each have a CH1, which --channel must tell apart.
        seen[name] += 1
        if name and seen[name] > 1:
            name, sensor = f"{name}_{seen[name]}", sensor or (name if names.says_ecg(name) else "")
        if kind:
            # The cells may carry a label or a unit that the title lacks, or be times.
            label, label_unit = names.split_unit((layout.labels[place] or "").strip())
            match = next(filter(None, map(match_number, layout.sample[place])), None)
            unit = unit or (match and names.known_unit(match["unit"] or "")) or label_unit
            name, unit = name or label, "s" if kind == "time" else unit
        name = name or f"{UNNAMED}{place + 1}"
        columns.append(Column(name, unit, sensor=sensor, title=text))
    return columns


def _best_rows(lines: list[str], listed: list[list[Column]], layout: Layout) -> list[list[str]]:
    """The titles, and the row of units if there is one."""
    width = len(layout.kinds)
    used = 1 + max((i for i, kind in enumerate(layout.kinds) if kind != "missing"), default=0)
    plain = [line for line in lines if not settings.key_of(settings.uncommented(line), "=")]
    rows = [_title_row(line, layout.separator, width, used) for line in plain[-_HEADER_LINES:]]
    candidates = [row for row in reversed(rows) if row]
    units = next(filter(_is_unit_row, candidates), [])
    if len(candidates) == 1 and not all(map(names.known_unit, filter(None, units))):
        units = []
    candidates = [row for row in candidates if row is not units]
    candidates += [[one.name[:_MAX_TITLE_CHARS] for one in columns] for columns in listed]
    lists = [row for row in map(_listed_words, lines) if used <= len(row) <= width]
    candidates += filter(_known_titles, lists)
    # Without a known word, a list counts if no other fits.
    lists = [row for row in lists if used > 1 and len(set(row)) == len(row)]
    return [max(candidates, key=_known_titles, default=lists[0] if len(lists) == 1 else []), units]


def _aligned(columns: list[Column], layout: Layout) -> list[Column]:
    """A list of channels may leave out the clock and the counters that stand before them."""
    if names.says_time(columns[0].name) or names.says_counter(columns[0].name):
        return columns
    is_filled = [any(map(unquoted, cells)) for cells in layout.sample]
    filled = [n for n, kind in enumerate(layout.kinds) if kind != "text" and is_filled[n]]
    before = max(filled, default=0) + 1 - len(columns)
    if len(columns) < len(layout.kinds) and rises(Numbers(None).parse(layout.sample[0])):
        before = max(before, 1)
    return [Column()] * before + columns


def _unit(text: str) -> str:
    is_unit = ":" not in text and re.search(r"[\w%]", text)
    return names.known_unit(text) or (text.strip("[]")[:_MAX_TITLE_CHARS] if is_unit else "")


def _title_row(line: str, separator: str, width: int, used: int) -> list[str] | None:
    """A line as titles or units, if it can be that."""
    bare = settings.uncommented(line)
    rest = split(bare, separator)[1:]
    if used == 1 and (width == 1 or len(rest) >= width or not any(rest)):
        return _lone_title(unquoted(bare.rstrip(",;\t ")), is_comment(line))
    readings = [split(bare, separator), split(line, separator)]
    if separator == " ":
        readings[:0] = _SPACED_TITLE.findall(bare), re.split(r"\s{2,}|\t", bare.strip())
    for number, cells in enumerate(readings + [split(bare, other) for other in SEPARATORS[:-2]]):
        # A comment, or a line that another separator splits, needs a known word to be believed.
        is_doubtful = is_comment(line) or number >= len(readings)
        row = [unquoted(cell)[:_MAX_TITLE_CHARS] for cell in cells]
        while len(row) > used and not row[-1]:
            row.pop()
        if row and (_KEY.fullmatch(key := names.folded(row[0])) or names.RATE_WORDS.match(key)):
            row[0], is_doubtful = "", True
        known = _known_titles(row)
        # R leaves out the title of its column of row names.
        if 1 < len(row) == used - 1 and known and line.startswith('"'):
            row.insert(0, "")
        if known > 1 and len(row) < used and separator == "," and not is_doubtful:
            cure = "if commas are both decimal marks and separators, save it with semicolons"
            raise InputError(f"has {len(row)} titles over {used} cells; {cure}")
        is_whole = len(row) >= used and row[used - 1] and sum(map(bool, row)) > (used > 2)
        has_values = any(kind_of(cell) in ("number", "time") for cell in row)
        is_credible = known or _is_unit_row(row) or not is_doubtful
        is_numbered = row and kind_of(row[0]) == "text" and numbers_the_columns(row)
        if is_whole and is_credible and (known > 1 or is_numbered or not has_values):
            return row
    return None


def _lone_title(text: str, was_comment: bool) -> list[str] | None:
    name, unit = names.split_unit(text)
    is_known = names.says_ecg(name) and len(name.split()) <= 3
    if re.search(r"[:=;\t{]|\d\s*[Hh]z", name) or "," in name or ("," in text and not is_known):
        return None
    is_plain = not was_comment and len(text.split()) <= 2 and text.isprintable() and text[:1] != "["
    return [text[:_MAX_TITLE_CHARS]] if is_known or unit or is_plain else None


def _known_titles(row: list[str]) -> int:
    parts = map(names.split_unit, row)
    return sum(names.says_ecg(name) or names.says_time(name, unit) for name, unit in parts)


def _is_unit_row(row: list[str]) -> bool:
    units = [names.known_unit(cell) for cell in row]
    has_unit = any(unit and unit != names.COUNTS for unit in units) or all(units)
    others = [cell for cell, unit in zip(row, units, strict=True) if not unit]
    has_time = any(names.says_time(cell) and ":" not in cell for cell in others)
    # V is a lead as well as a unit.
    return has_unit and not has_time and not any(map(names.says_ecg, others))


def _listed_words(line: str) -> list[str]:
    """The value of any key, if it is a list of words."""
    parts = _BETWEEN_VALUES.split(re.sub(r"[][]", "", line).strip())
    values = [unquoted(part) for part in parts[1:] if part]
    are_words = all(len(value.split()) <= 2 and kind_of(value) == "text" for value in values)
    return [value[:_MAX_TITLE_CHARS] for value in values if are_words]
