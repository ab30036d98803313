"""Headers that are not a row of titles: JSON, and lines of a key and its values."""

import ast
import json
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from ecgtm.recordings import names
from ecgtm.recordings.text.cells import unquoted

_COMMENT_MARK = re.compile(r"^\s*(#+|//|%)\s*")
_SETTING = re.compile(
    r"\s*\"?([^\W\d](?:[\w ./()\[\]-]{0,40}?[^\W\d]\)?)?|[^\W\d]\w{0,30}(?==))"
    r"\"?\s*(:?=|:(?!\d\d:))"
)
_MAX_JSON_CHARS, _MAX_JSON_TRIES, _MAX_DEPTH = 2**20, 16, 6
_NO_LITERAL = (ValueError, SyntaxError, TypeError, RecursionError, MemoryError)
_NAME_KEYS = ("column", "columns", "columnnames", "channelnames", "chnames", "names", "fields")
_LABEL_KEYS = ("label", "labels", "leads", "signals", "channels")
_SENSOR_KEYS = ("sensor", "sensors", "type", "types", "modality")
_UNIT_KEYS = ("unit", "units", "unitname")


class Title(NamedTuple):
    """What a header says of a column. `text` is its title as written, `sensor` what it measures."""

    text: str = ""
    unit: str = ""
    sensor: str = ""


def uncommented(line: str) -> str:
    return _COMMENT_MARK.sub("", line)


def key_of(line: str, signs: str = "=:") -> str | None:
    """The key of a line such as `Range= 2 mV`, as lower-case letters and digits."""
    match = _SETTING.match(line)
    return _plain(match[1]) if match and match[2][-1] in signs else None


def _plain(key: str) -> str:
    return re.sub(r"[\W_]", "", names.folded(key))


def without_json(lines: Sequence[str]) -> tuple[list[str], list[dict[str, Any]]]:
    """The other lines, and each object that the JSON among them holds, at any depth."""
    bare = "\n".join(map(uncommented, lines))[:_MAX_JSON_CHARS]
    objects, covered, stop = list[dict[str, Any]](), set[int](), 0
    for _ in range(_MAX_JSON_TRIES):
        if (start := bare.find("{", stop)) < 0:
            break
        value, stop = _decoded(bare, start)
        if isinstance(value, dict):
            objects += _objects(value)
        # JSON that is broken is still no row of titles.
        if isinstance(value, dict) or re.match(r"{\s*[\"']", bare[start:stop]):
            covered.update(range(bare.count("\n", 0, start), bare.count("\n", 0, stop) + 1))
    return [line for number, line in enumerate(lines) if number not in covered], objects


def _decoded(text: str, start: int) -> tuple[Any, int]:
    """JSON; or, on one line, what a spreadsheet or Python's `print` makes of it."""
    try:
        return json.JSONDecoder(strict=False).raw_decode(text, start)
    except (ValueError, RecursionError):
        line = text[start:].partition("\n")[0]
    inner = line[: line.rfind("}") + 1]
    for spelling in (inner, re.sub(r'"(.?)', r"\1", inner)):
        with warnings.catch_warnings(), suppress(*_NO_LITERAL):
            warnings.simplefilter("ignore")
            return ast.literal_eval(spelling), start + len(line)
    return None, start + len(line)


def _objects(value: Any, depth: int = 0) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict):
        yield {str(key): item for key, item in value.items()}
    if isinstance(value, dict | list) and depth < _MAX_DEPTH:
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            # The rate under "acc" is not the ECG's.
            if not (isinstance(item, dict) and names.says_other(str(key))):
                yield from _objects(item, depth + 1)


def scalars(objects: Sequence[dict[str, Any]]) -> list[str]:
    """The single values of JSON, as lines of `key: value`. A rate may stand once a channel."""
    return [
        f"{key}: {value}"
        for one in objects
        for key, values in one.items()
        for value in (values if isinstance(values, list) and names.says_rate(key) else [values])
        if isinstance(value, str | int | float)
    ]


def json_columns(objects: Sequence[dict[str, Any]]) -> list[Title]:
    """The columns of each device in turn, where several recorded side by side."""
    plain = [{_plain(key): value for key, value in one.items()} for one in objects]
    devices = [one for one in plain if _list_of(str, one, _NAME_KEYS)]
    devices = devices or [one for one in plain if _list_of(str, one, _LABEL_KEYS + _SENSOR_KEYS)]
    devices.sort(key=lambda one: place if isinstance(place := one.get("position"), int) else 0)
    if devices:
        return [column for one in devices for column in _columns(one)]
    lists = (_list_of(dict, one, _NAME_KEYS + _LABEL_KEYS) for one in plain)
    entries = ({_plain(str(k)): v for k, v in one.items()} for one in next(filter(None, lists), []))
    keys = (("name", "label", "title"), _UNIT_KEYS, _SENSOR_KEYS)
    rows = ([next((str(one[k]) for k in some if k in one), "") for some in keys] for one in entries)
    return list(map(Title._make, rows))


def _list_of(kind: type, fields: dict[str, Any], keys: Sequence[str]) -> list[Any]:
    """The value of the first of the keys that has a list of this kind."""
    lists = (one for one in map(fields.get, keys) if isinstance(one, list) and one)
    return next((one for one in lists if all(isinstance(item, kind) for item in one)), [])


def _columns(fields: dict[str, Any]) -> list[Title]:
    """A list that is shorter than that of the columns is of the labelled ones, or of the last."""
    keys = (_NAME_KEYS, _LABEL_KEYS, _SENSOR_KEYS, _UNIT_KEYS)
    texts, labels, sensors, units = (_list_of(str, fields, some) for some in keys)
    texts = texts or labels or sensors

    def aligned(values: list[str]) -> list[str]:
        if len(values) == len(labels) == len(set(labels) & set(texts)):
            by_label = dict(zip(labels, values, strict=True))
            return [by_label.get(text, "") for text in texts]
        return ([""] * len(texts) + values)[-len(texts) :]

    # A label may be the user's own word for a channel.
    words = zip(texts, aligned(labels), aligned(sensors), strict=True)
    sensors = [own if own != text and names.says_ecg(own) else kind for text, own, kind in words]
    return list(map(Title, texts, aligned(units), sensors))


def listed_columns(lines: Sequence[str]) -> list[Title]:
    """Columns from lines such as LabChart's ChannelTitle=, Range= and UnitName=."""
    lists = {key: _values(line) for line in map(uncommented, lines) if (key := key_of(line))}
    keys = ("channeltitle", "channeltitles", "title", "titles", *_NAME_KEYS, *_LABEL_KEYS)
    texts = next((lists[k] for k in keys if re.search(r"[^\W\d]", "".join(lists.get(k, "")))), [])
    ranges = [re.sub(r"^[\d\s.,+-]*", "", value) for value in lists.get("range", ())]
    stated = next((lists[key] for key in _UNIT_KEYS if key in lists), [])
    fitting = [some for some in (stated, ranges) if len(some) == len(texts)]
    units = ([some[n].strip("*") for some in fitting] for n in range(len(texts)))
    return list(map(Title, texts, (next(filter(None, some), "") for some in units)))


def _values(line: str) -> list[str]:
    rest = _SETTING.sub("", line, count=1).strip()
    if line.lstrip().startswith('"') and rest.count('"') % 2:
        rest = rest[1:].strip() if rest.startswith('"') else rest.removesuffix('"')
    if separator := next((one for one in "\t;|," if one in line), None):
        return list(map(unquoted, rest.strip(f"{separator} []").split(separator)))
    return list(map(unquoted, re.split(r"\s{2,}", rest)))


def paired_columns(lines: Sequence[str]) -> list[Title]:
    """Columns as AcqKnowledge lists them: their number, then two lines each, name and unit."""
    bare = [line.strip(' ,;\t"') for line in lines]
    for number, line in enumerate(bare):
        if match := re.fullmatch(r"(\d{1,3}) channels?", line):
            pairs = bare[number + 1 : number + 1 + 2 * int(match[1])]
            if len(pairs) == 2 * int(match[1]):
                return list(map(Title, pairs[::2], pairs[1::2]))
    return []
