"""A recording among named arrays, as NumPy, MATLAB and HDF5 files hold them.

Small arrays are metadata: a rate, a unit, labels. Such an attribute applies to the signals
whose names begin as its own does, and the nearest one wins.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgtm.atomic import replacing
from ecgtm.errors import InputError
from ecgtm.recordings import names
from ecgtm.recordings.leads import ALL, UNNAMED, is_meant, listed
from ecgtm.recordings.recording import (
    MAX_CHANNELS,
    MIN_ROWS,
    NoEcgError,
    Recording,
    Removed,
    check_channel_count,
    check_lead,
    writing,
)
from ecgtm.recordings.saturation import saturation_note, subtract
from ecgtm.recordings.tables.column import Column
from ecgtm.recordings.tables.table import SignalTable, interpret_table
from ecgtm.recordings.text.settings import scalars, without_json
from ecgtm.recordings.text.stated_rate import find_rate

Array = NDArray[Any]
# The names from the top of the file down to an array.
Place = tuple[str, ...]
Leaves = dict[Place, Array]
# A file's format, its arrays, and what saves them to a path once some of them have changed.
Loaded = tuple[str, Leaves, Callable[[Path, list[Place]], object]]
# A length and a rate.
_Key = tuple[int, float | None]

# PhysioNet's MATLAB export calls its samples this, and marks gaps as WFDB does.
_PHYSIONET_VARIABLE, _PHYSIONET_GAP = "val", -32768
_MAX_STRUCT_DEPTH = 4
_HEADER = re.compile(r"head|info|meta|setting|param|config")
_SENSOR_KEY = re.compile(r"sensor|modality|type|label|name|title")
_LABELS_KEY = re.compile(r".*(labels?|names?|channels|leads|columns|titles)")
_INTERVAL_KEY = re.compile(r"isi|dt|(sampl\w*?_?)?(interval|period)")


class _ArraySignal:
    """A view of a vector, or of number `row` of the `rows` that run along the longest axis."""

    def __init__(self, leaves: Leaves, place: Place, row: int) -> None:
        array, name = np.atleast_2d(leaves[place]), ".".join(place)
        along = np.moveaxis(array, int(np.argmax(array.shape)), -1)
        self.view = along[np.unravel_index(row, along.shape[:-1])]
        self.place, self.row, self.rows = place, row, array.size // len(self.view)
        self.title = name if name and self.rows == 1 else f"{name or UNNAMED}{row + 1}"
        is_physionet = place == (_PHYSIONET_VARIABLE,) and array.dtype == np.int16
        self.gap_code = _PHYSIONET_GAP if is_physionet else None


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


def recording_of(
    load: Callable[[Path], Loaded], path: Path, fs: float | None, wanted: Sequence[str]
) -> Recording:
    """Signals of one length and rate make a table. Those without an ECG are left as they are."""
    format_name, leaves, _ = load(path)
    attributes, groups = _Attributes(leaves), defaultdict[_Key, dict[Column, _ArraySignal]](dict)
    for one in _signals(leaves):
        groups[len(one.view), attributes.stated_fs(one.place)][attributes.column(one)] = one
    if not groups:
        shapes = [f"{one.dtype} with shape {one.shape}" for one in leaves.values()]
        raise NoEcgError(f"holds no signal, only {', '.join(shapes[:4]) or 'empty variables'}")
    tables, notes = _tables(groups, fs, wanted)
    origins = [
        (table.grid, groups[key][one]) for key, table in tables.items() for one in table.columns
    ]

    def write(removed: Removed, folder: Path) -> list[str]:
        (_, copy, save), saturated = load(path), 0
        for channel, read in removed.items():
            grid, one = origins[channel]
            view = _ArraySignal(copy, one.place, one.row).view
            saturated += subtract(view, partial(grid.by_row, read), one.gap_code)
        with replacing(folder / path.name) as scratch, writing(scratch):
            save(scratch, [origins[channel][1].place for channel in removed])
        return saturation_note(saturated)

    channels = tuple(one for table in tables.values() for one in table.channels)
    details = {"rate from": next(iter(tables.values())).rate_source}
    return Recording(path, format_name, channels, write, tuple(notes), details)


def _tables(
    groups: Mapping[_Key, Collection[Column]], fs: float | None, wanted: Sequence[str]
) -> tuple[dict[_Key, SignalTable], list[str]]:
    """Those of the groups that are asked for or hold the ECG, and notes."""
    longest_first = sorted(groups, key=lambda key: -key[0])
    meant = [key for key in longest_first if any(_is_meant(one, wanted) for one in groups[key])]
    refusals, tables, notes = [], dict[_Key, SignalTable](), defaultdict[_Key, list[str]](list)
    for key in meant or longest_first:
        own = [name for name in wanted if any(_is_meant(one, [name]) for one in groups[key])]
        own = own if meant[1:] else list(wanted)
        try:
            table = interpret_table(list(groups[key]), key[1], fs, own, notes[key])
            check_lead(table.channels[0])
            tables[key] = table
        except InputError as error:
            refusals.append(error)
    if not (taken := list(tables)):
        raise refusals[0]
    if not meant and taken[1:]:
        beating = [key for key in taken if tables[key].shows_heartbeat()] or taken[:1]
        taken = beating if ALL in wanted else beating[:1]
    left = [
        one.name
        for key in groups
        if key not in taken and key[0] >= max(MIN_ROWS, taken[0][0] / 8)
        for one in groups[key]
        if not (names.says_other(one.name) or names.says_other(one.sensor))
    ]
    last = [f"left {listed(left)} as stored, of another length or rate; --channel takes it"]
    own_notes = [note for key in taken for note in notes[key]]
    return {key: tables[key] for key in taken}, own_notes + last * bool(left)


class _Attributes:
    def __init__(self, leaves: Leaves) -> None:
        self._all = {place: one for place, one in leaves.items() if one.size <= MAX_CHANNELS}

    def _nearest(self, place: Place, is_key: Callable[[str], object]) -> Leaves:
        """The attributes of a kind whose own group is the innermost that holds `place`."""
        fitting = {
            own: value
            for own, value in self._all.items()
            if own and is_key(names.folded(own[-1])) and value.size
        }
        for depth in range(len(place), -1, -1):
            if found := {own: one for own, one in fitting.items() if own[:-1] == place[:depth]}:
                return found
        # A group of its own, such as `header`, may describe the whole file.
        return {
            k: one for k, one in fitting.items() if _HEADER.search(names.folded("".join(k[:-1])))
        }

    def stated_fs(self, place: Place) -> float | None:
        attributes = self._nearest(place, names.RATE_WORDS.search)
        if len(attributes) > 1:
            # As `fs_ecg` beside `fs_ppg`.
            own = names.folded(place[-1]) if place else ""
            matching = {k: one for k, one in attributes.items() if own in names.folded(k[-1])}
            attributes = matching or attributes
        rates = {_number(value) for value in attributes.values()} - {None}
        if not rates:
            unit = "".join(_texts(self._all.get((*place[:-1], "isi_units"), np.array("s"))))
            intervals = map(_number, self._nearest(place, _INTERVAL_KEY.fullmatch).values())
            lines = [f"interval: {one:.12f} {unit}" for one in intervals if one]
            # JSON is how a dictionary gets into a file of arrays.
            texts = [text for value in self._all.values() for text in _texts(value)]
            return find_rate(lines or scalars(without_json(texts)[1]), [])
        return rates.pop() if len(rates) == 1 else None

    def column(self, one: _ArraySignal) -> Column:
        (name, unit), values = names.split_unit(one.title), one.view
        if one.gap_code is not None:
            values = np.where(values == one.gap_code, np.float32("nan"), values)
        if not unit and not names.says_time(name):
            stated = self._for_row(one, lambda key: "unit" in key and "isi" not in key)
            unit = next((names.known_unit(text) or text for text in stated), "")
            words = (
                text for value in self._all.values() if value.size == 1 for text in _texts(value)
            )
            unit = unit or names.only_voltage_unit(words)
        described = [
            *(self._for_row(one, _LABELS_KEY.fullmatch) if one.rows > 1 else []),
            *(
                text
                for own, value in self._all.items()
                if own[:-1] == one.place and own and _SENSOR_KEY.fullmatch(names.folded(own[-1]))
                for text in _texts(value)[:1]
            ),
            *one.place[1:][-1:] * (one.rows == 1),
        ]
        telling = [text for text in described if names.says_ecg(text) or names.says_other(text)]
        sensor = next(iter(telling or described[:1] * (one.rows > 1)), "")
        sensor = "" if names.says_time(sensor) else sensor
        return Column(name, unit, values, sensor, is_in_matrix=one.rows > 1)

    def _for_row(self, one: _ArraySignal, is_key: Callable[[str], object]) -> list[str]:
        """What attributes of a kind say of one row of a matrix, or of all of it."""
        lists = map(_texts, self._nearest(one.place, is_key).values())
        return [texts[one.row] for texts in lists if len(texts) == one.rows and texts[one.row]]


def _signals(leaves: Leaves) -> Iterator[_ArraySignal]:
    """Time is the longest axis, since a recording has more samples than leads."""
    shapes = {
        place: sorted(shape)
        for place, array in leaves.items()
        for shape in [[size for size in array.shape if size != 1]]
        if array.dtype.kind in "iuf" and shape and array.size
        if len(shape) <= 2 or max(shape) >= MIN_ROWS
    }
    narrow = {place: one for place, one in shapes.items() if prod(one[:-1]) <= MAX_CHANNELS}
    for place, shape in (narrow or shapes).items():
        rows = prod(shape[:-1])
        check_channel_count(rows)
        yield from (_ArraySignal(leaves, place, row) for row in range(rows))


def _is_meant(column: Column, wanted: Sequence[str]) -> bool:
    titles = (column.name, column.sensor)
    if named := [name for name in wanted if name != ALL]:
        return any(is_meant(name, title) for name in named for title in titles)
    return any(names.says_ecg(title, column.unit) for title in titles)


def _texts(value: Array) -> list[str]:
    if value.dtype.kind not in "US":
        return []
    cells = value.ravel().tolist()
    return [
        (one.decode(errors="replace") if isinstance(one, bytes) else one).strip() for one in cells
    ]


def _number(value: Array) -> float | None:
    """The one positive number that an attribute holds, perhaps as text or once for each channel."""
    if texts := _texts(value):
        return find_rate([f"fs: {text}" for text in texts], [])
    values = np.unique(value) if value.dtype.kind in "iuf" else np.empty(0)
    return float(values[0]) if len(values) == 1 and 0 < values[0] < np.inf else None
