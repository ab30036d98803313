"""A recording among named arrays, as NumPy, MATLAB and HDF5 files hold them.

Small arrays are metadata: a rate, a unit, labels. Such an attribute applies to the signals
whose names begin as its own does, and the nearest one wins.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgtm.errors import InputError
from ecgtm.recordings import names
from ecgtm.recordings.leads import ALL, UNNAMED, is_meant, listed
from ecgtm.recordings.recording import (
    MAX_CHANNELS,
    MIN_ROWS,
    Channel,
    NoEcgError,
    Removed,
    check_channel_count,
    check_lead,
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
# A length and a rate.
_Key = tuple[int, float | None]

# PhysioNet's MATLAB export calls its samples this, and marks gaps as WFDB does.
_PHYSIONET_VARIABLE, _PHYSIONET_GAP = "val", -32768
_MAX_STRUCT_DEPTH = 4
_SENSOR_KEY = re.compile(r"sensor|modality|type|label|name|title")
_LABELS_KEY = re.compile(r".*(labels?|names?|channels|leads|columns|titles)")
_INTERVAL_KEY = re.compile(r"isi|dt|(sampl\w*?_?)?(interval|period)")


@dataclass(frozen=True)
class _ArraySignal:
    """One signal: a vector, or number `row` of the `rows` that run along the longest axis."""

    place: Place
    length: int
    row: int = 0
    rows: int = 1

    def title(self, skipped: int = 0) -> str:
        name = ".".join(self.place[skipped:])
        return name if name and self.rows == 1 else f"{name or UNNAMED}{self.row + 1}"

    def view(self, leaves: Leaves) -> Array:
        array = np.atleast_2d(leaves[self.place])
        rows = np.moveaxis(array, int(np.argmax(array.shape)), -1)
        view: Array = rows[np.unravel_index(self.row, rows.shape[:-1])]
        return view

    def gap_code(self, leaves: Leaves) -> int | None:
        is_physionet = self.place == (_PHYSIONET_VARIABLE,) and leaves[self.place].dtype == np.int16
        return _PHYSIONET_GAP if is_physionet else None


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


class Variables:
    """Signals of one length and rate make a table. Those without an ECG are left as they are."""

    def __init__(self, leaves: Leaves, fs: float | None, wanted: Sequence[str]) -> None:
        self.notes: list[str] = []
        self._attributes = {place: one for place, one in leaves.items() if one.size <= MAX_CHANNELS}
        groups = defaultdict[_Key, list[tuple[_ArraySignal, Column]]](list)
        for one in _signals(leaves):
            groups[one.length, self._stated_fs(one.place)].append((one, self._column(one, leaves)))
        if not groups:
            shapes = [f"{one.dtype} with shape {one.shape}" for one in leaves.values()]
            raise NoEcgError(f"holds no signal, only {', '.join(shapes[:4]) or 'empty variables'}")
        longest_first = sorted(groups, key=lambda key: -key[0])
        meant = [key for key in longest_first if any(_is_meant(c, wanted) for _, c in groups[key])]
        refusals, read = [], dict[_Key, tuple[SignalTable, list[_ArraySignal], list[str]]]()
        for key in meant or longest_first:
            stored, columns = zip(*groups[key], strict=True)
            own = [name for name in wanted if any(_is_meant(c, [name]) for c in columns)]
            notes = list[str]()
            try:
                table = interpret_table(columns, key[1], fs, own if meant[1:] else wanted, notes)
                check_lead(table.channels[0])
            except InputError as error:
                refusals.append(error)
                continue
            read[key] = (table, [stored[columns.index(one)] for one in table.columns], notes)
        if not read:
            raise refusals[0]
        taken = list(read)
        if not meant and taken[1:]:
            beating = [key for key in taken if read[key][0].shows_heartbeat()] or taken[:1]
            taken = beating if ALL in wanted else beating[:1]
        self._tables = [read[key][:2] for key in taken]
        self.notes += [note for key in taken for note in read[key][2]]
        left = [
            column.name
            for key, group in groups.items()
            for _, column in group
            if key not in taken
            and key[0] >= max(MIN_ROWS, self._tables[0][1][0].length / 8)
            and not (names.says_other(column.name) or names.says_other(column.sensor))
        ]
        if left:
            self.notes.append(
                f"left {listed(left)} as stored, of another length or rate; --channel takes it"
            )

    @property
    def channels(self) -> tuple[Channel, ...]:
        return tuple(one for table, _ in self._tables for one in table.channels)

    @property
    def details(self) -> dict[str, str]:
        return {"rate from": self._tables[0][0].rate_source}

    def _origins(self) -> list[tuple[SignalTable, _ArraySignal]]:
        return [(table, one) for table, stored in self._tables for one in stored]

    def places(self, removed: Removed) -> set[Place]:
        """The arrays that `subtract` changes."""
        origins = self._origins()
        return {origins[channel][1].place for channel in removed}

    def subtract(self, leaves: Leaves, removed: Removed) -> list[str]:
        """Clean a copy of the file's arrays in place. Returns notes."""
        origins, saturated = self._origins(), 0
        for channel, read in removed.items():
            table, one = origins[channel]
            saturated += subtract(
                one.view(leaves), partial(table.grid.by_row, read), one.gap_code(leaves)
            )
        return saturation_note(saturated)

    def _nearest(self, place: Place, is_key: Callable[[str], object]) -> Leaves:
        """The attributes of a kind whose own group is the innermost that holds `place`."""
        fitting = {
            own: value
            for own, value in self._attributes.items()
            if own and is_key(names.folded(own[-1])) and value.size
        }
        for depth in range(len(place), -1, -1):
            if found := {own: one for own, one in fitting.items() if own[:-1] == place[:depth]}:
                return found
        # A group of its own, such as `header`, may describe the whole file.
        return {own: one for own, one in fitting.items() if not self._is_beside_a_signal(own)}

    def _is_beside_a_signal(self, place: Place) -> bool:
        return not re.search(
            r"head|info|meta|setting|param|config", names.folded("".join(place[:-1]))
        )

    def _stated_fs(self, place: Place) -> float | None:
        attributes = self._nearest(place, names.RATE_WORDS.search)
        if len(attributes) > 1:
            # As `fs_ecg` beside `fs_ppg`.
            own = names.folded(place[-1]) if place else ""
            attributes = {
                k: one for k, one in attributes.items() if own in names.folded(k[-1])
            } or attributes
        rates = {_number(value) for value in attributes.values()} - {None}
        if not rates:
            unit = "".join(_texts(self._attributes.get((*place[:-1], "isi_units"), np.array("s"))))
            intervals = map(_number, self._nearest(place, _INTERVAL_KEY.fullmatch).values())
            lines = [f"interval: {one:.12f} {unit}" for one in intervals if one]
            # JSON is how a dictionary gets into a file of arrays.
            texts = [text for value in self._attributes.values() for text in _texts(value)]
            return find_rate(lines or scalars(without_json(texts)[1]), [])
        return rates.pop() if len(rates) == 1 else None

    def _column(self, one: _ArraySignal, leaves: Leaves) -> Column:
        name, unit = names.split_unit(one.title())
        values, gap_code = one.view(leaves), one.gap_code(leaves)
        if gap_code is not None:
            values = np.where(values == gap_code, np.float32("nan"), values)
        if not unit and not names.says_time(name):
            stated = self._for_row(one, lambda key: "unit" in key and "isi" not in key)
            unit = next((names.known_unit(text) or text for text in stated), "")
            words = (
                text
                for value in self._attributes.values()
                if value.size == 1
                for text in _texts(value)
            )
            unit = unit or names.only_voltage_unit(words)
        column = Column(name, unit, values, is_in_matrix=one.rows > 1)
        described = [
            *(self._for_row(one, _LABELS_KEY.fullmatch) if one.rows > 1 else []),
            *(
                text
                for own, value in self._attributes.items()
                if own[:-1] == one.place and own and _SENSOR_KEY.fullmatch(names.folded(own[-1]))
                for text in _texts(value)[:1]
            ),
            *one.place[1:][-1:] * (one.rows == 1),
        ]
        telling = [text for text in described if names.says_ecg(text) or names.says_other(text)]
        sensor = next(iter(telling or described[:1] * (one.rows > 1)), "")
        return replace(column, sensor="" if names.says_time(sensor) else sensor)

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
        yield from (_ArraySignal(place, shape[-1], row, rows) for row in range(rows))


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
