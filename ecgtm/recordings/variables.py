"""A recording among named arrays, as NumPy, MATLAB and HDF5 files hold them.

Small arrays are metadata: a rate, a unit, labels. Such an attribute applies to the signals
whose names begin as its own does, and the nearest one wins.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from ecgtm.errors import InputError
from ecgtm.recordings import checks, names
from ecgtm.recordings.checks import MAX_CHANNELS, MIN_ROWS
from ecgtm.recordings.leads import ALL, UNNAMED, is_meant, listed
from ecgtm.recordings.names import folded
from ecgtm.recordings.recording import Array, Recording, Removed, Request, spans
from ecgtm.recordings.saturation import Saturation
from ecgtm.recordings.tables.column import Column
from ecgtm.recordings.tables.table import SignalTable, interpret_table
from ecgtm.recordings.text.settings import Preamble, find_rate

# The names from the top of the file down to an array.
Place = tuple[str, ...]
Leaves = dict[Place, Array]
# A file's format, its arrays, and what saves them to a path once some of them have changed.
Loaded = tuple[str, Leaves, Callable[[Path, list[Place]], object]]
# A length and a rate.
_Key = tuple[int, float]

_MAX_STRUCT_DEPTH = 4
_HEADER = re.compile(r"head|info|meta|setting|param|config")
_SENSOR_KEY = re.compile(r"sensor|modality|type|label|name|title")
_LABELS_KEY = re.compile(r"(labels?|names?|channels|leads|columns|titles)$")
_INTERVAL_KEY = re.compile(r"^(isi|dt|(sampl\w*?_?)?(interval|period))$")
_UNIT_KEY = re.compile(r"^(?!.*isi).*unit")


def leaves_of(place: Place, value: Any) -> Iterator[tuple[Place, Array]]:
    """The plain arrays of a variable, which may be a struct or have named fields."""
    if not isinstance(value, np.ndarray) or len(place) > _MAX_STRUCT_DEPTH:
        return
    if value.dtype.names and value.dtype.hasobject and 1 < value.size <= MAX_CHANNELS:
        for number, index in enumerate(np.ndindex(value.shape), 1):
            for field in value.dtype.names:
                yield from leaves_of((*place, str(number), field), value[field][index])
    elif value.dtype.names:
        for field in value.dtype.names:
            yield from leaves_of((*place, field), value[field])
    elif value.dtype != object:
        yield place, value
    elif value.size == 1:
        yield from leaves_of(place, value.item())
    elif value.size <= MAX_CHANNELS:
        # A cell array: of labels, or of signals.
        cells = [np.asarray(cell) for cell in value.flat]
        if all(cell.dtype.kind in "US" and cell.size == 1 for cell in cells):
            yield place, np.array([cell.item() for cell in cells])
        else:
            for number, cell in enumerate(value.flat, 1):
                yield from leaves_of((*place, str(number)), cell)


def recording_of(load: Callable[[Path], Loaded], path: Path, request: Request) -> Recording:
    """Signals of one length and rate make a table. Those without an ECG are left as they are."""
    format_name, leaves, _ = load(path)
    attributes = {place: one for place, one in leaves.items() if one.size <= MAX_CHANNELS}
    groups, origins = defaultdict[_Key, list[Column]](list), dict[Column, tuple[Place, int]]()
    for place, views in _signals(leaves).items():
        group = groups[len(views[0]), _stated_fs(attributes, place)]
        for row in range(len(views)):
            origins[column := _column(attributes, place, views, row)] = place, row
            group.append(column)
    if not groups:
        shapes = [f"{one.dtype} with shape {one.shape}" for one in leaves.values()]
        raise checks.NoEcgError(f"holds no signal, only {', '.join(shapes[:4]) or 'empty arrays'}")
    tables = _tables(groups, request)
    sources = [(table.grid, *origins[column]) for table in tables for column in table.columns]

    def write(removed: Removed, folder: Path) -> list[str]:
        (_, copy, save), saturation = load(path), Saturation()
        for channel, read in removed.items():
            grid, place, row = sources[channel]
            view = _signals({place: copy[place]})[place][row]
            for start, stop in spans(len(view)):
                noise = grid.by_row(read, start, stop)
                saturation.subtract(view[start:stop], noise, _gap_code(place, view))
        with checks.writing(folder / path.name) as scratch:
            save(scratch, [sources[channel][1] for channel in removed])
        return saturation.notes()

    channels, rate_source = sum((one.channels for one in tables), ()), tables[0].rate_source
    return Recording(path, format_name, channels, write, details={"rate from": rate_source})


def _signals(leaves: Leaves) -> dict[Place, list[Array]]:
    """Views along the longest axis, which is time, since there are more samples than leads."""
    stacks = {}
    for place, array in leaves.items():
        shape = [size for size in array.shape if size != 1]
        is_signal = shape and array.size and (len(shape) <= 2 or max(shape) >= MIN_ROWS)
        if is_signal and array.dtype.kind in "iuf":
            stacks[place] = np.moveaxis(array, int(np.argmax(array.shape)), -1)
    checks.check_channel_count(min((prod(one.shape[:-1]) for one in stacks.values()), default=0))
    narrow = {place: one for place, one in stacks.items() if prod(one.shape[:-1]) <= MAX_CHANNELS}
    return {place: [one[at] for at in np.ndindex(one.shape[:-1])] for place, one in narrow.items()}


def _gap_code(place: Place, view: Array) -> int | None:
    """PhysioNet's MATLAB export marks gaps as WFDB does."""
    return -32768 if place == ("val",) and view.dtype == np.int16 else None


def _tables(groups: dict[_Key, list[Column]], request: Request) -> list[SignalTable]:
    """Those of the groups that are asked for or hold the ECG."""

    def is_asked_for(key: _Key, *wanted: str) -> bool:
        titles = [(title, one.unit) for one in groups[key] for title in (one.name, one.sensor)]
        named = [name for name in wanted if name != ALL]
        return any(is_meant(one[0], *named) if named else names.says_ecg(*one) for one in titles)

    longest_first, wanted = sorted(groups, key=lambda key: -key[0]), request.channels
    meant = [key for key in longest_first if is_asked_for(key, *wanted)]
    refusals, tables, notes = [], dict[_Key, SignalTable](), defaultdict[_Key, list[str]](list)
    for key in meant or longest_first:
        own = [name for name in wanted if not meant[1:] or is_asked_for(key, name)]
        try:
            table = interpret_table(groups[key], key[1], Request(request.fs, own, notes[key]))
            checks.check_lead(table.channels[0])
            tables[key] = table
        except InputError as error:
            refusals.append(error)
    if not (taken := list(tables)):
        raise refusals[0]
    if not meant and taken[1:]:
        beating = [key for key in taken if tables[key].shows_heartbeat()] or taken[:1]
        taken = beating if ALL in wanted else beating[:1]
    request.notes.extend(note for key in taken for note in notes[key])
    rest = (key for key in groups if key not in taken and key[0] >= max(MIN_ROWS, taken[0][0] / 8))
    left = [one for key in rest for one in groups[key] if not names.says_other(one.sensor)]
    if others := listed(one.name for one in left if not names.says_other(one.name)):
        why = "of another length or rate"
        request.notes.append(f"left {others} as stored, {why}; --channel takes it")
    return [tables[key] for key in taken]


def _nearest(attributes: Leaves, place: Place, key: re.Pattern[str]) -> Leaves:
    """The attributes of a kind whose own group is the innermost that holds `place`."""
    fitting = {k: v for k, v in attributes.items() if k and v.size and key.search(folded(k[-1]))}
    for depth in range(len(place), -1, -1):
        if found := {own: one for own, one in fitting.items() if own[:-1] == place[:depth]}:
            return found
    # A group of its own, such as `header`, may describe the whole file.
    return {own: one for own, one in fitting.items() if _HEADER.search(folded("".join(own[:-1])))}


def _stated_fs(attributes: Leaves, place: Place) -> float:
    found, own = _nearest(attributes, place, names.RATE_WORDS), folded("".join(place[-1:]))
    # As `fs_ecg` beside `fs_ppg`.
    found = {key: one for key, one in found.items() if own in folded(key[-1])} or found
    if rates := set(filter(None, map(_number, found.values()))):
        return rates.pop() if len(rates) == 1 else 0
    unit = "".join(_texts(attributes.get((*place[:-1], "isi_units"), np.array("s"))))
    intervals = map(_number, _nearest(attributes, place, _INTERVAL_KEY).values())
    lines = [f"interval: {one:.12f} {unit}" for one in intervals if one]
    # JSON is how a dictionary gets into a file of arrays.
    return find_rate(lines or Preamble(_texts(*attributes.values())).values, [])


def _column(attributes: Leaves, place: Place, views: list[Array], row: int) -> Column:
    def for_row(key: re.Pattern[str]) -> list[str]:
        lists = map(_texts, _nearest(attributes, place, key).values())
        return [texts[row] for texts in lists if len(texts) == len(views) and texts[row]]

    title, values, is_in_matrix = ".".join(place), views[row], len(views) > 1
    title = title if title and not is_in_matrix else f"{title or UNNAMED}{row + 1}"
    name, unit = names.split_unit(title)
    if gap_code := _gap_code(place, values):
        values = np.where(values == gap_code, np.float32("nan"), values)
    if not unit and not names.says_time(name):
        unit = next((names.known_unit(text) or text for text in for_row(_UNIT_KEY)), "")
        words = _texts(*(one for one in attributes.values() if one.size == 1))
        unit = unit or names.only_voltage_unit(words)
    described = for_row(_LABELS_KEY) if is_in_matrix else []
    for own, value in attributes.items():
        if own and own[:-1] == place and _SENSOR_KEY.fullmatch(folded(own[-1])):
            described += _texts(value)[:1]
    described += () if is_in_matrix else place[1:][-1:]
    telling = [text for text in described if names.says_ecg(text) or names.says_other(text)]
    sensor = next(iter(telling or described[:is_in_matrix]), "")
    sensor = "" if names.says_time(sensor) else sensor
    return Column(name, unit, values, sensor, is_in_matrix=is_in_matrix)


def _texts(*arrays: Array) -> list[str]:
    cells = (cell for one in arrays if one.dtype.kind in "US" for cell in one.ravel().tolist())
    return [(c.decode(errors="replace") if isinstance(c, bytes) else c).strip() for c in cells]


def _number(value: Array) -> float:
    """The one positive number that an attribute holds, perhaps as text or once for each channel."""
    if texts := _texts(value):
        return find_rate([f"fs: {text}" for text in texts], [])
    values = np.unique(value) if value.dtype.kind in "iuf" else np.empty(0)
    return float(values[0]) if len(values) == 1 and 0 < values[0] < np.inf else 0
