"""Long tables, in which a column says what each row is, pivoted to wide ones of the ECG's rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecgtm.recordings import names
from ecgtm.recordings.behaviour import Behaviour, behaviour_of
from ecgtm.recordings.leads import ALL, is_meant, listed
from ecgtm.recordings.recording import MIN_ROWS, Channel, Floats, Indices
from ecgtm.recordings.tables.column import Column
from ecgtm.recordings.tables.table import TRIED_HZ
from ecgtm.recordings.tables.timing import keeps_time

_KEY_TITLE = re.compile(
    r"(data|signal|sensor|stream|channel|lead|ch|chan|kanal|source|type|kind|variable|parameter"
    r"|metric|measure(ment)?|modality|topic)[ _]?(type|name|id|no|nr|number|index)?"
)
_MAX_KINDS = 64
_RARE = "other events"
_MIN_LEVELS = 6
# A step within this share of the usual one is regular.
_STEP_SLACK = 0.3
# The rows of each kind, by its name.
_Kinds = dict[str, Indices]


@dataclass(frozen=True)
class WideColumn:
    """A column of the wide table, made of `rows` of `origin`. A row of -1 is a lacking sample."""

    column: Column
    origin: Column
    rows: Indices

    def within(self, start: int, stop: int) -> tuple[int, Indices]:
        """The first of `rows` that lies in [start, stop), and all that do, counted from `start`."""
        first, last = np.searchsorted(np.maximum.accumulate(self.rows), [start, stop])
        return int(first), self.rows[first:last] - start


def pivoted(
    columns: Sequence[Column], wanted: Sequence[str], notes: list[str], fate: str = "out"
) -> list[WideColumn]:
    """Empty if the table is not long. `fate` tells that other rows are left out, or as stored."""
    # Only a long table is held in memory, so an excerpt shows first whether this is one.
    excerpts = [replace(one, values=one.excerpt()) for one in columns]
    if len(excerpts[0]) < len(columns[0]) and not pivoted(excerpts, wanted, []):
        return []
    numbers = [one for one in columns if not one.words]
    keys = {one: kinds for one in columns if (kinds := _kinds(one))}
    scores = {key: _evidence(key, kinds, numbers) for key, kinds in keys.items()}
    if max(scores.values(), default=0) < 2:
        return _without_rows_of_others(numbers, notes, fate)
    key = max(scores, key=lambda one: (scores[one], bool(one.words)))
    kinds, others = keys[key], [one for one in numbers if one is not key]
    chosen = _chosen(kinds, wanted, list(filter(_is_signal, others)))
    taken = _side_by_side(chosen, next(filter(_is_clock, numbers), None))
    used = {kind: np.count_nonzero(rows >= 0) for kind, rows in taken.items()}
    left = [kind for kind, rows in kinds.items() if len(rows) > used.get(kind, 0)]
    rest = f", and left {fate}: {len(key) - sum(used.values())} of {listed(left)}" if left else ""
    notes.append(f"{key.name!r} says what each row is; took those of {listed(list(taken))}{rest}")
    words = [one for one in columns if one.words]
    return [one for kind in taken for one in _columns_of(kind, taken, others, words)]


def _without_rows_of_others(columns: list[Column], notes: list[str], fate: str) -> list[WideColumn]:
    """Where each sensor fills its own cells alone, the clock shows which rows are the ECG's."""
    clock = next(filter(_is_clock, columns), None)
    if not clock or not any(one.is_missing().any() for one in columns):
        return []
    signals = [one for one in columns if _is_signal(one) and not names.says_other(one.name)]
    leads = [one for one in signals if names.says_ecg(one.name)] or [
        one for one in signals if _beats(one.read()[~one.is_missing()])
    ]
    is_empty = ~clock.is_missing() & np.all([one.is_missing() for one in leads], axis=0)
    is_own = ~clock.is_missing() & ~is_empty
    if not is_empty.any() or is_own.sum() < 2:
        return []
    with_them, without = (
        _irregular_steps(clock.read()[one]) for one in (is_own | is_empty, is_own)
    )
    filled = (~one.is_missing() for one in columns)
    is_for_others = any(rows[is_empty].any() and not rows[is_own].any() for rows in filled)
    if not (without <= with_them if is_for_others else without < with_them / 4):
        return []
    notes.append(f"rows that hold no ECG and are no gap in it, left {fate}: {is_empty.sum()}")
    return _at_rows(columns, np.flatnonzero(~is_empty))


def _irregular_steps(stamps: Floats) -> int:
    steps = np.diff(stamps)
    usual = np.median(steps)
    return int(np.count_nonzero(np.abs(steps - usual) > _STEP_SLACK * usual))


def _at_rows(columns: Sequence[Column], rows: Indices) -> list[WideColumn]:
    """Those of the columns that have a value on these rows."""
    found = ((one, np.where(rows >= 0, one.read()[rows], np.nan)) for one in columns)
    return [
        WideColumn(replace(one, values=values, title=""), one, rows)
        for one, values in found
        if np.isfinite(values).any()
    ]


def _is_key_title(title: str) -> bool:
    return bool(_KEY_TITLE.fullmatch(names.folded(title)))


def _kinds(column: Column) -> _Kinds:
    """Empty unless the column has a word or a number on nearly every row, and only a few."""
    most = _MAX_KINDS if column.words or _is_key_title(column.name) else _MIN_LEVELS
    if not column.words and (len(column.levels) > most or column.is_missing().any()):
        return {}
    values, codes, counts = np.unique(column.read(), return_inverse=True, return_counts=True)
    labels = [
        column.words[int(one)] if column.words else f"{column.name} {one:g}" for one in values
    ]
    commonest = np.argsort(-counts, kind="stable")
    # Messages among the samples may each be of a kind of their own.
    if column.words and len(values) > most and counts.max() > len(column) / 2:
        for code in commonest[most - 1 :]:
            labels[code] = _RARE
    is_sparse = "" in labels and counts[labels.index("")] > len(column) / 10
    if is_sparse or not 1 < len(set(labels)) <= most:
        return {}
    usual = {names.folded(labels[code]).rstrip("."): labels[code] for code in commonest[::-1]}
    kinds = np.array([usual[names.folded(one).rstrip(".")] for one in labels], dtype=object)
    return {kind: np.flatnonzero((kinds == kind)[codes]) for kind in dict.fromkeys(kinds)}


def _evidence(key: Column, kinds: _Kinds, columns: Sequence[Column]) -> int:
    """Beat labels, switches and the stages of a test are kinds too, but one signal runs on."""
    if not (long_enough := [kind for kind, rows in kinds.items() if len(rows) >= MIN_ROWS]):
        return 0
    rows = max(kinds.values(), key=len)
    is_titled, is_text = _is_key_title(key.name), bool(key.words)
    resumes = any(
        _resumes(one.read(), rows) for one in columns if one is not key and _is_signal(one)
    )
    if not (is_text or is_titled or resumes):
        return 0
    changes = np.concatenate([one[np.diff(one, prepend=-2) > 1] for one in kinds.values()])
    is_interleaved = len(changes) > len(rows) / 20 + len(kinds)
    has_ecg = any(names.says_ecg(kind) and len(kind) > 2 for kind in long_enough)
    has_other = any(names.says_other(kind) for kind in kinds if len(kind) > 1)
    clocks = [one for one in columns if _is_clock(one)]
    restarts = any(_restarts(one.read(), changes[changes > 0], rows) for one in clocks)
    if clocks and not (restarts or resumes or has_ecg or (has_other and is_titled)):
        return 0
    named = (is_titled, has_ecg, has_other) if is_text or is_titled else ()
    return sum((*named, is_interleaved, restarts, resumes, resumes and is_text))


def _resumes(signal: Floats, rows: Indices) -> bool:
    """Whether, after rows of other kinds, a signal goes on where it left off."""
    breaks = np.flatnonzero(np.diff(rows) > 1)
    last, foreign, next_ = (
        signal[one] for one in (rows[breaks], rows[breaks] + 1, rows[breaks + 1])
    )
    return len(breaks) > 2 and bool(np.mean(abs(next_ - last) < 0.1 * abs(foreign - last)) > 0.7)


def _restarts(clock: Floats, changes: Indices, rows: Indices) -> bool:
    """Whether a clock that runs within a kind stands still or goes back where the kind changes."""
    stalls = clock[changes] <= clock[changes - 1]
    return bool(len(changes) and stalls.mean() >= 0.4 > np.mean(np.diff(clock[rows]) <= 0))


def _chosen(kinds: _Kinds, wanted: Sequence[str], signals: list[Column]) -> _Kinds:
    """Those wanted, else those called ECG, else all that could be; of these, those of one rate."""
    possible = [kind for kind in kinds if not names.says_other(kind)]
    chosen = (
        [kind for kind in kinds if any(is_meant(one, names.split_unit(kind)[0]) for one in wanted)]
        or [kind for kind in possible if names.says_ecg(kind) and ALL not in wanted]
        or possible
        or list(kinds)
    )
    beating = (kind for kind in chosen if any(_beats(one.read()[kinds[kind]]) for one in signals))
    length = len(kinds[next(beating, max(chosen, key=lambda kind: len(kinds[kind])))])
    return {kind: kinds[kind] for kind in chosen if abs(len(kinds[kind]) / length - 1) < 0.1}


def _side_by_side(kinds: _Kinds, clock: Column | None) -> _Kinds:
    """For each row of the longest kind, which comes first, the row of each kind at that time."""
    first = max(kinds, key=lambda kind: len(kinds[kind]))
    length, result = len(kinds[first]), {first: kinds[first]}
    for kind, rows in kinds.items():
        if (
            len(rows) < length
            and clock
            and (found := _at_times(clock.read(), rows, kinds[first])).size
        ):
            result[kind] = found
        # A recording may end in the middle of a round of its leads.
        elif len(rows) >= length - 1:
            result[kind] = np.r_[rows, -1][:length]
    return result


def _at_times(clock: Floats, rows: Indices, due: Indices) -> Indices:
    """The one of `rows` at the time of each row that is `due`; empty if the clock cannot tell."""
    own, times = clock[rows], clock[due]
    if not (np.all(np.diff(own) > 0) and np.all(np.diff(times) > 0)):
        return rows[:0]
    step = np.median(np.diff(times))
    places = np.searchsorted(own, times - step / 4).clip(max=len(own) - 1)
    fits = np.abs(own[places] - times - step / 4) < step / 2
    return np.where(fits, rows[places], -1) if fits.sum() > 0.98 * len(rows) else rows[:0]


def _beats(values: Floats) -> bool:
    channels = (Channel.from_array(values, fs) for fs in TRIED_HZ)
    return Behaviour.HEARTBEAT in map(behaviour_of, channels)


def _columns_of(
    kind: str, taken: _Kinds, columns: list[Column], words: list[Column]
) -> list[WideColumn]:
    """The one column that varies is named by the kind. The first kind's clock serves all."""
    own, last = _at_rows(columns, taken[kind]), taken[kind].max()
    signals = [one for one in own if _is_signal(one.column)]
    name, unit = names.split_unit(kind)
    beside = (one.words[int(one.read(last, last + 1)[0])] for one in words)
    unit = unit or names.only_voltage_unit(word for word in beside if word != kind)
    result = [one for one in own if kind == next(iter(taken)) and not _is_signal(one.column)]
    for one in signals:
        old = one.column
        title = name if len(signals) == 1 else f"{name} {old.name}" if len(taken) > 1 else old.name
        # Here v is a value, and no lead.
        column = Column(title, old.unit or unit, old.values, old.name * (len(old.name) > 1))
        result.append(replace(one, column=column))
    return result


def _is_clock(column: Column) -> bool:
    return names.says_time(column.name, column.unit) or keeps_time(column)


def _is_signal(column: Column) -> bool:
    return not _is_clock(column) and len(column.levels) >= _MIN_LEVELS
