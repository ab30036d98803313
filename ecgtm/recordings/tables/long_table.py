"""Long tables, in which a column says what each row is, pivoted to wide ones of the ECG's rows."""

import re
from dataclasses import replace

import numpy as np

from ecgtm.recordings import names
from ecgtm.recordings.behaviour import Behaviour, behaviour_of
from ecgtm.recordings.checks import MIN_ROWS
from ecgtm.recordings.leads import ALL, is_meant, listed
from ecgtm.recordings.recording import Channel, Floats, Indices, Mask, Request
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


def pivoted(columns: list[Column], request: Request, fate: str = "out") -> list[Column]:
    """Empty if the table is not long. `fate` tells that other rows are left out, or as stored."""
    # Only a long table is held in memory, so an excerpt shows first whether this is one.
    excerpts = [replace(one, values=one.excerpt()) for one in columns]
    if len(excerpts[0]) < len(columns[0]) and not pivoted(excerpts, replace(request, notes=[])):
        return []
    numbers = [one for one in columns if not one.words]
    keys = {one: kinds for one in columns if (kinds := _kinds(one))}
    scores = {key: _evidence(key, kinds, numbers) for key, kinds in keys.items()}
    clock, notes = next(filter(_is_clock, numbers), None), request.notes
    if max(scores.values(), default=0) < 2:
        if not clock or (is_foreign := _rows_of_others(numbers, clock)) is None:
            return []
        notes.append(f"rows that hold no ECG and are no gap in it, left {fate}: {is_foreign.sum()}")
        return _at_rows(numbers, np.flatnonzero(~is_foreign))
    key = max(scores, key=lambda one: (scores[one], bool(one.words)))
    kinds, signals = keys[key], [one for one in numbers if one is not key and _is_signal(one)]
    taken = _side_by_side(_chosen(kinds, request, signals), clock)
    used = {kind: np.count_nonzero(rows >= 0) for kind, rows in taken.items()}
    left = [kind for kind, rows in kinds.items() if len(rows) > used.get(kind, 0)]
    rest = f", and left {fate}: {len(key) - sum(used.values())} of {listed(left)}" if left else ""
    notes.append(f"{key.name!r} says what each row is; took those of {listed(taken)}{rest}")
    columns = [one for one in columns if one.words or one is not key]
    return [one for kind in taken for one in _columns_of(kind, taken, columns)]


def _rows_of_others(columns: list[Column], clock: Column) -> Mask | None:
    """Where each sensor fills its own cells alone, the clock shows which rows are not the ECG's."""
    if not any(one.is_missing().any() for one in columns):
        return None
    signals = [one for one in columns if _is_signal(one) and not names.says_other(one.name)]
    leads = [one for one in signals if names.says_ecg(one.name)]
    leads = leads or [one for one in signals if _beats(one.read()[~one.is_missing()])]
    is_empty: Mask = ~clock.is_missing() & np.all([one.is_missing() for one in leads], axis=0)
    is_own = ~clock.is_missing() & ~is_empty
    if not is_empty.any() or is_own.sum() < 2:
        return None
    steps = (np.diff(clock.read()[rows]) for rows in (is_own | is_empty, is_own))
    # How many steps are irregular with those rows, and without them.
    with_them, without = (np.sum(abs(s - np.median(s)) > _STEP_SLACK * np.median(s)) for s in steps)
    filled = (~one.is_missing() for one in columns)
    is_for_others = any(rows[is_empty].any() and not rows[is_own].any() for rows in filled)
    is_steadier = without <= with_them if is_for_others else without < with_them / 4
    return is_empty if is_steadier else None


def _at_rows(columns: list[Column], rows: Indices) -> list[Column]:
    """Those of the columns that have a value on these rows."""
    found = ((one, np.where(rows >= 0, one.read()[rows], np.nan)) for one in columns)
    picked = (replace(one, values=own, title="", origin=one, rows=rows) for one, own in found)
    return [one for one in picked if not one.is_missing().all()]


def _kinds(column: Column) -> _Kinds:
    """Empty unless the column has a word or a number on nearly every row, and only a few."""
    is_titled = _KEY_TITLE.fullmatch(names.folded(column.name))
    most = _MAX_KINDS if column.words or is_titled else _MIN_LEVELS
    if not column.words and (len(column.levels) > most or column.is_missing().any()):
        return {}
    values, codes, counts = np.unique(column.read(), return_inverse=True, return_counts=True)
    labels = [column.words[int(n)] if column.words else f"{column.name} {n:g}" for n in values]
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


def _evidence(key: Column, kinds: _Kinds, columns: list[Column]) -> int:
    """Beat labels, switches and the stages of a test are kinds too, but one signal runs on."""
    if not (long_enough := [kind for kind, rows in kinds.items() if len(rows) >= MIN_ROWS]):
        return 0
    rows = max(kinds.values(), key=len)
    is_titled, is_text = bool(_KEY_TITLE.fullmatch(names.folded(key.name))), bool(key.words)
    # Whether, after rows of other kinds, a signal goes on where it left off.
    breaks = np.flatnonzero(np.diff(rows) > 1)
    places = np.array([rows[breaks], rows[breaks] + 1, rows[breaks + 1]])
    around = (one.read()[places] for one in columns if one is not key and _is_signal(one))
    nearer = (abs(next_ - last) < 0.1 * abs(foreign - last) for last, foreign, next_ in around)
    resumes = len(breaks) > 2 and any(one.mean() > 0.7 for one in nearer)
    if not (is_text or is_titled or resumes):
        return 0
    changes = np.concatenate([one[np.diff(one, prepend=-2) > 1] for one in kinds.values()])
    is_interleaved = len(changes) > len(rows) / 20 + len(kinds)
    has_ecg = any(names.says_ecg(kind) and len(kind) > 2 for kind in long_enough)
    has_other = any(names.says_other(kind) for kind in kinds if len(kind) > 1)
    # Whether a clock that runs within a kind stands still or goes back where the kind changes.
    clocks, at = [one.read() for one in columns if _is_clock(one)], changes[changes > 0]
    stalls = ((np.mean(t[at] <= t[at - 1]), np.mean(np.diff(t[rows]) <= 0)) for t in clocks)
    restarts = any(between >= 0.4 > within for between, within in stalls)
    if clocks and not (restarts or resumes or has_ecg or (has_other and is_titled)):
        return 0
    named = (is_titled, has_ecg, has_other) if is_text or is_titled else ()
    return sum((*named, is_interleaved, restarts, resumes, resumes and is_text))


def _chosen(kinds: _Kinds, request: Request, signals: list[Column]) -> _Kinds:
    """Those wanted, else those called ECG, else all that could be; of these, those of one rate."""
    possible = [kind for kind in kinds if not names.says_other(kind)]
    wanted = [kind for kind in kinds if is_meant(names.split_unit(kind)[0], *request.channels)]
    named = [kind for kind in possible if names.says_ecg(kind) and ALL not in request.channels]
    chosen = wanted or named or possible or list(kinds)
    beating = (kind for kind in chosen if any(_beats(one.read()[kinds[kind]]) for one in signals))
    length = len(kinds[next(beating, max(chosen, key=lambda kind: len(kinds[kind])))])
    return {kind: kinds[kind] for kind in chosen if abs(len(kinds[kind]) / length - 1) < 0.1}


def _side_by_side(kinds: _Kinds, clock: Column | None) -> _Kinds:
    """For each row of the longest kind, which comes first, the row of each kind at that time."""
    first = max(kinds, key=lambda kind: len(kinds[kind]))
    due, result = kinds[first], {first: kinds[first]}
    for kind, rows in kinds.items():
        # A recording may end in the middle of a round of its leads.
        if len(rows) >= len(due) - 1:
            result[kind] = np.r_[rows, -1][: len(due)]
        if not clock or len(rows) == len(due):
            continue
        own, times = clock.read()[rows], clock.read()[due]
        if np.all(np.diff(own) > 0) and np.all(np.diff(times) > 0):
            step = np.median(np.diff(times))
            places = np.searchsorted(own, times - step / 4).clip(max=len(own) - 1)
            if (fits := np.abs(own[places] - times - step / 4) < step / 2).sum() > 0.98 * len(rows):
                result[kind] = np.where(fits, rows[places], -1)
    return result


def _beats(values: Floats) -> bool:
    channels = (Channel.from_array(values, fs) for fs in TRIED_HZ)
    return Behaviour.HEARTBEAT in map(behaviour_of, channels)


def _columns_of(kind: str, taken: _Kinds, columns: list[Column]) -> list[Column]:
    """The one column that varies is named by the kind. The first kind's clock serves all."""
    own, last = _at_rows([one for one in columns if not one.words], taken[kind]), taken[kind].max()
    signals, (name, unit) = list(filter(_is_signal, own)), names.split_unit(kind)
    beside = (one.words[int(one.read(last, last + 1)[0])] for one in columns if one.words)
    unit = unit or names.only_voltage_unit(word for word in beside if word != kind)
    result = [one for one in own if kind == next(iter(taken)) and one not in signals]
    for one in signals:
        title = name if len(signals) == 1 else f"{name} {one.name}" if len(taken) > 1 else one.name
        # Here v is a value, and no lead.
        sensor = one.name if len(one.name) > 1 else ""
        result.append(replace(one, name=title, unit=one.unit or unit, sensor=sensor))
    return result


def _is_clock(column: Column) -> bool:
    return names.says_time(column.name, column.unit) or keeps_time(column)


def _is_signal(column: Column) -> bool:
    return not _is_clock(column) and len(column.levels) >= _MIN_LEVELS
