"""What a header states outside a row of titles: in JSON, and in lines of a key and its values."""

import ast
import json
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

from ecgtm.recordings import names
from ecgtm.recordings.checks import is_supported_fs
from ecgtm.recordings.tables.column import Column
from ecgtm.recordings.text.cells import unquoted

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
MAX_SETTING_CHARS = 2**16
_NUMBER = r"(?<![\d.])(\d{1,9}(?:[., ']\d{3}(?=[.,]\d))?(?:[.,]\d+| \d{3}\b)?(?:e[+-]?\d\d?)?)"
_HERTZ = r"\s*(k?hz|hertz|sps|s/s|samples?(?:/| per )s|гц|赫兹|ヘルツ)"
_INTERVAL_WORD = r"(?:interval\w*|period\w*|delta.?[xt]|\bdt)"
_INTERVAL = re.compile(rf"{_INTERVAL_WORD}(\W[^\d]{{0,12}}?){_NUMBER}\s*(\w*)")
_PER_SAMPLE = re.compile(rf"{_NUMBER}\s*(\w+)\s*(?:/|per )\s*sample\b")
_FILTER = re.compile(
    r"filt|notch|pass|cut|band|mains|line|netz|[hl]pf?\b|фильтр|\d\s*[-\u2013~]\s*\d+\s*hz"
)


def uncommented(line: str) -> str:
    return re.sub(r"^\s*(#+|//|%)\s*", "", line)


def key_of(line: str, signs: str = "=:") -> str | None:
    """The key of a line such as `Range= 2 mV`, as lower-case letters and digits."""
    match = _SETTING.match(line)
    return _plain(match[1]) if match and match[2][-1] in signs else None


def _plain(key: str) -> str:
    return re.sub(r"[\W_]", "", names.folded(key))


class Preamble:
    """`objects` are those of its JSON at any depth, and `lines` the lines that are no JSON.

    `values` are the single values of the JSON, as lines of `key: value`.
    """

    def __init__(self, lines: Sequence[str]) -> None:
        bare = "\n".join(map(uncommented, lines))[:_MAX_JSON_CHARS]
        self.objects, covered, stop = list[dict[str, Any]](), set[int](), 0
        for _ in range(_MAX_JSON_TRIES):
            if (start := bare.find("{", stop)) < 0:
                break
            value, stop = _decoded(bare, start)
            self.objects += _objects(value) if isinstance(value, dict) else ()
            # JSON that is broken is still no row of titles.
            if isinstance(value, dict) or re.match(r"{\s*[\"']", bare[start:stop]):
                covered.update(range(bare.count("\n", 0, start), bare.count("\n", 0, stop) + 1))
        self.lines = [line for number, line in enumerate(lines) if number not in covered]
        self.values = list[str]()
        for key, value in (item for one in self.objects for item in one.items()):
            # A rate may stand once a channel.
            values = value if isinstance(value, list) and names.says_rate(key) else [value]
            self.values += [f"{key}: {one}" for one in values if isinstance(one, str | int | float)]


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


def json_columns(objects: Sequence[dict[str, Any]]) -> list[Column]:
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
    return [Column(name, unit, sensor=sensor) for name, unit, sensor in rows]


def _list_of(kind: type, fields: dict[str, Any], keys: Sequence[str]) -> list[Any]:
    """The value of the first of the keys that has a list of this kind."""
    lists = (one for one in map(fields.get, keys) if isinstance(one, list) and one)
    return next((one for one in lists if all(isinstance(item, kind) for item in one)), [])


def _columns(fields: dict[str, Any]) -> list[Column]:
    """A list that is shorter than that of the columns is of the labelled ones, or of the last."""
    lists = [_list_of(str, fields, keys) for keys in (_LABEL_KEYS, _SENSOR_KEYS, _UNIT_KEYS)]
    labels, sensors, _ = lists
    texts = _list_of(str, fields, _NAME_KEYS) or labels or sensors

    def aligned(values: list[str]) -> list[str]:
        if len(values) == len(labels) == len(set(labels) & set(texts)):
            by_label = dict(zip(labels, values, strict=True))
            return [by_label.get(text, "") for text in texts]
        return ([""] * len(texts) + values)[-len(texts) :]

    # A label may be the user's own word for a channel.
    return [
        Column(text, unit, sensor=own if own != text and names.says_ecg(own) else kind)
        for text, own, kind, unit in zip(texts, *map(aligned, lists), strict=True)
    ]


def listed_columns(lines: Sequence[str]) -> list[Column]:
    """Columns from lines such as LabChart's ChannelTitle=, Range= and UnitName=."""
    lists = {}
    for line in filter(key_of, map(uncommented, lines)):
        rest = _SETTING.sub("", line, count=1).strip()
        if line.lstrip().startswith('"') and rest.count('"') % 2:
            rest = rest[1:].strip() if rest.startswith('"') else rest.removesuffix('"')
        mark = next((one for one in "\t;|," if one in line), None)
        cells = rest.strip(f"{mark} []").split(mark) if mark else re.split(r"\s{2,}", rest)
        lists[key_of(line)] = list(map(unquoted, cells))
    keys = ("channeltitle", "channeltitles", "title", "titles", *_NAME_KEYS, *_LABEL_KEYS)
    texts = next((lists[k] for k in keys if re.search(r"[^\W\d]", "".join(lists.get(k, "")))), [])
    ranges = [re.sub(r"^[\d\s.,+-]*", "", value) for value in lists.get("range", ())]
    stated = next((lists[key] for key in _UNIT_KEYS if key in lists), [])
    fitting = [some for some in (stated, ranges) if len(some) == len(texts)]
    units = ([some[n].strip("*") for some in fitting] for n in range(len(texts)))
    return list(map(Column, texts, (next(filter(None, some), "") for some in units)))


def paired_columns(lines: Sequence[str]) -> list[Column]:
    """Columns as AcqKnowledge lists them: their number, then two lines each, name and unit."""
    bare = [line.strip(' ,;\t"') for line in lines]
    for start, line in enumerate(bare, 1):
        match = re.fullmatch(r"(\d{1,3}) channels?", line)
        if match and (stop := start + 2 * int(match[1])) <= len(bare):
            return list(map(Column, bare[start:stop:2], bare[start + 1 : stop : 2]))
    return []


def find_rate(lines: Sequence[str], notes: list[str]) -> float:
    """The sample rate that the lines state; 0 if they state none, or several."""
    texts = [names.folded(line[:MAX_SETTING_CHARS]) for line in lines]
    # Settings may stand as a small table of their own, each under its name.
    for keys, values in pairwise([re.split(r"[,;\t]", text) for text in texts]):
        for key, value in zip(keys, values, strict=True) if len(keys) == len(values) else ():
            if not re.search(r"\d", key) and re.match(r"\W*\d", value):
                texts.append(f"{key}: {value}")
    stated = {(rate, text) for text in texts for rate in _named_rates(text)}
    of_ecg = {rate for rate, text in stated if not names.says_other(text.replace("rate", ""))}
    if not (rates := of_ecg or {rate for rate, _ in stated}):
        found = (re.findall(_NUMBER + _HERTZ, text) for text in texts if not _FILTER.search(text))
        rates = set(filter(is_supported_fs, (_hertz(*hit) for hits in found for hit in hits)))
        if len(rates) == 1:
            guess = f"took the {min(rates):g} Hz in its header for the sample rate"
            notes.append(f"{guess}; --fs overrules it")
    return rates.pop() if len(rates) == 1 else 0


def _named_rates(text: str) -> Iterator[float]:
    for key in names.RATE_WORDS.finditer(text):
        value = re.match(rf"[^\d{{]{{0,24}}?{_NUMBER}\s*(khz)?", text[key.end() :])
        if value and (rate := _hertz(value[1], "khz" if "khz" in value[0] else "")):
            yield rate
    per_sample = [("", *found) for found in _PER_SAMPLE.findall(text)]
    for between, number, after in _INTERVAL.findall(text) + per_sample:
        unit = names.known_unit(after) or names.known_unit(re.sub(r"\W", "", between)) or "s"
        seconds = _decimal(number) * names.SECONDS_PER_UNIT.get(unit, 0)
        if seconds and is_supported_fs(1 / seconds):
            # The interval is rounded, so a whole rate that it could stand for is the likelier.
            error = 0.5 * 10.0 ** -len(re.split(r"[.,]|$", number)[1]) / _decimal(number)
            is_whole = abs(round(1 / seconds) * seconds - 1) <= min(error, 0.001)
            yield float(round(1 / seconds) if is_whole else f"{1 / seconds:.6g}")


def _decimal(number: str) -> float:
    return float(re.sub(r"[ ']|[.,](?=\d+[.,])", "", number).replace(",", "."))


def _hertz(number: str, unit: str) -> float:
    rate = _decimal(number)
    is_thousands = re.fullmatch(r"1?\d[.,]\d{3}", number)
    is_kilo = unit == "khz" or (is_thousands and is_supported_fs(rate * 1000))
    return round(rate * 1000, 6) if is_kilo else rate
