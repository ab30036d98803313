"""Which column of a table keeps time, and the rate and the gaps that follow from it."""

from dataclasses import replace

import numpy as np

from ecgtm.errors import InputError
from ecgtm.recordings import names
from ecgtm.recordings.checks import MAX_FS_HZ, MIN_FS_HZ, NoEcgError, check_missing, is_supported_fs
from ecgtm.recordings.grid import SampleGrid
from ecgtm.recordings.recording import Request
from ecgtm.recordings.tables.clock import Clock, fit_clock
from ecgtm.recordings.tables.column import Column, rises

# A time without a unit may give a rate above this by being a slow one, read in too fine a unit.
MAX_USUAL_HZ = 2040
# A crystal is within the first; a loop that waits for a timer can be as slow as the second.
_SAME_RATE, _NOMINAL_RATE = 0.001, 0.05
# A change of rate is followed if it is this large, and would move the waves by this much.
_CHANGED_RATE, _MOVED_S = 0.005, 0.05
_INFERRED_UNITS = ("s", "ms", "us", "ns", "days")
_BURST_ROWS = 256
_MIN_EPOCH_MS = 1e12
# Elapsed time is kept as it starts. A later start is a date, and would cost the decimals.
_MAX_ELAPSED_S = 1e7


def keeps_time(column: Column) -> bool:
    """Whether a column looks like a clock or a counter, from its first rows."""
    return not column.sensor and (rises(column.head()) or _counts(column))


def _counts(column: Column) -> bool:
    """Whether a column counts rows, or is named as a counter and counts packets. It may wrap."""
    values = column.head()[np.isfinite(column.head())]
    steps = np.diff(values)
    if names.says_counter(column.name) and not names.says_time(column.name):
        steps = steps[steps != 0]
    if len(steps) < 8 or np.mean(steps == 1) < 0.7 or np.any(steps != np.rint(steps)):
        return False
    return bool(np.mean(steps % (np.ptp(values) + 1) == 1) >= 0.9)


def clock_of(column: Column, known: SampleGrid) -> Clock | None:
    """None for a signal. `known` has the gaps that a counter shows."""
    is_time = names.says_time(column.name, column.unit)
    # The columns of a matrix all bear its name, the clock among them too.
    is_ecg = names.says_ecg(column.name, column.unit)
    is_signal = (is_ecg and not column.is_in_matrix) or names.says_other(column.name, column.unit)
    if (is_signal and not is_time) or ((is_ecg or not is_time) and not keeps_time(column)):
        return None
    unit = column.unit if column.unit in names.SECONDS_PER_UNIT else ""
    is_counter = _counts(column) or (names.says_counter(column.name) and not is_time)
    if is_counter and not unit and not column.read(0, 1)[0] > _MIN_EPOCH_MS:
        ends = [(np.fmin.reduce(block), np.fmax.reduce(block)) for block in column.blocks()]
        return fit_clock(column, known, modulus=float(np.nanmax(ends) - np.nanmin(ends) + 1))
    clock = fit_clock(column, known)
    if not clock or not (is_time or clock.tolerance < _NOMINAL_RATE or clock.periods[1:].size):
        return None
    # The supported rates span less than a factor of 1000, so at most one unit can fit.
    for candidate in [unit] if unit else _INFERRED_UNITS:
        fs = 1 / (clock.period * names.SECONDS_PER_UNIT[candidate])
        if np.isfinite(fs) and (unit or is_supported_fs(fs)):
            is_whole = abs(fs - round(fs)) <= fs * min(clock.tolerance + 1e-6, _SAME_RATE * 2)
            rate = round(fs) if is_whole else float(f"{fs:.6g}")
            # A gap that was timed, and not counted, keeps its duration at the rounded rate.
            missing = np.where(clock.missing % 1, clock.missing * rate / fs, clock.missing)
            return replace(clock, missing=missing, fs=rate, unit=candidate)
    return clock if is_time or clock.tolerance < _SAME_RATE else None


def best_clock(clocks: list[Clock]) -> Clock:
    """A counter beside the best says which samples were lost, but not in whole cycles."""

    def rank(one: Clock) -> tuple[bool, bool, bool, float]:
        is_usable = is_supported_fs(one.fs or 0)
        return not is_usable, one.fs is None, one.unit != one.column.unit, one.tolerance

    best, counters = min(clocks, key=rank), [one for one in clocks if one.modulus]
    if best.modulus or not counters or (best.is_steady and not len(best.jump_rows)):
        return best
    counter = max(counters, key=lambda one: len(one.jump_rows))
    lost = np.rint(counter.missing).astype(np.int64)
    known = SampleGrid(len(best.column), counter.jump_rows, lost)
    best = clock_of(best.column, known) or best
    at, more, cycle_rows = best.jump_rows, best.missing, counter.modulus / counter.period
    # One that neither wraps nor jumps may be only the number of the row.
    if not best.is_steady and (cycle_rows < known.rows or len(known.jump_rows)):
        more = np.rint(more / cycle_rows) * cycle_rows
        # Arrival times place a gap only roughly, and the counter may show where it is.
        near = np.append(known.jump_rows, 2**62)[np.searchsorted(known.jump_rows, at - _BURST_ROWS)]
        at = np.where(near < at + _BURST_ROWS, near, at)
    rows, which = np.unique(np.append(known.jump_rows, at[more > 0]), return_inverse=True)
    missing = np.bincount(which, np.append(known.missing, more[more > 0])).astype(np.float64)
    return replace(best, jump_rows=rows, missing=missing)


def settle_rate(clock: Clock | None, stated: float, request: Request) -> tuple[float, str]:
    """The rate, or 0 if nothing gives one, and where it comes from."""
    measured, notes = clock.fs if clock else None, request.notes
    if request.fs:
        return float(request.rate(stated or measured or request.fs)), "--fs"
    if clock is None or measured is None:
        return stated, "the header"
    name, is_inferred = clock.column.name, clock.unit != clock.column.unit
    if stated:
        difference = abs(measured / stated - 1)
        conflict = f"the header says {stated:g} Hz and {name!r} gives {measured:g} Hz"
        if not clock.is_steady:
            if difference > _SAME_RATE + clock.tolerance:
                notes.append(f"{conflict} in uneven steps; used the former, which --fs overrules")
            return stated, "the header"
        if not _changes_rate(clock):
            if difference <= _SAME_RATE or (is_inferred and difference > _NOMINAL_RATE):
                return stated, "the header"
            if difference > _NOMINAL_RATE:
                raise InputError(f"{conflict}; give --fs HZ")
            notes.append(f"{conflict}; used the latter, which --fs overrules")
    elif not is_supported_fs(measured):
        raise _out_of_range(clock, measured)
    elif is_inferred and not (clock.unit == "s" and names.says_time(name)):
        guess = f"took {name!r} for time in {clock.unit}, which gives {measured:g} Hz"
        notes.append(f"{guess}; --fs overrules it")
    return float(measured), f"column {name!r}"


def start_s(clock: Clock | None, fs: float) -> float:
    if not (clock and clock.fs) or abs(clock.fs / fs - 1) > _NOMINAL_RATE:
        return 0.0
    first_s = float(clock.column.read(0, 1)[0]) * names.SECONDS_PER_UNIT[clock.unit]
    return first_s if abs(first_s) < _MAX_ELAPSED_S else 0.0


def _out_of_range(clock: Clock, fs: float) -> InputError:
    """--fs is offered only where another unit of time gives a rate that it would take."""
    fault = f"the times in {clock.column.name!r} give {fs:g} Hz, which is out of range"
    fault += f" ({MIN_FS_HZ} to {MAX_FS_HZ} Hz)"
    for unit in _INFERRED_UNITS:
        other = fs * names.SECONDS_PER_UNIT[clock.unit] / names.SECONDS_PER_UNIT[unit]
        if is_supported_fs(other) and other <= MAX_USUAL_HZ:
            fault += f"; if they are in {unit}, give --fs {other:g}"
    way = "; or resample it" if "--fs" in fault else "; resample it first"
    return (InputError if fs > MAX_FS_HZ else NoEcgError)(fault + way * (fs > MIN_FS_HZ / 4))


def _changes_rate(clock: Clock) -> bool:
    change = np.abs(clock.periods / clock.period - 1)
    moved = change * np.diff(clock.break_rows, append=len(clock.column))
    return bool(np.any((change > _CHANGED_RATE) & (moved > _MOVED_S * (clock.fs or 0))))


def grid_of(clock: Clock, fs: float, source: str, notes: list[str]) -> tuple[SampleGrid, float]:
    """The grid and its rate, which is the highest of the rates that the column goes through."""
    rows = len(clock.column)
    try:
        check_missing(clock.missing.sum() / fs)
    except InputError as error:
        if source != "--fs":
            raise InputError(f"{error}; with --fs HZ the clock is ignored") from error
        notes.append(f"{error}, and was ignored")
        return SampleGrid(rows), fs
    grid = SampleGrid(rows, clock.jump_rows, np.rint(clock.missing).clip(1).astype(np.int64))
    if clock.resets:
        notes.append(f"steps back in its clock: {clock.resets}; rows were taken in their order")
    grid.note_jumps(fs, notes)
    if source.startswith("column") and _changes_rate(clock):
        numbers = grid.numbers(np.r_[0, clock.break_rows[1:], rows - 1])
        periods_s = clock.periods * names.SECONDS_PER_UNIT[clock.unit]
        seconds = np.diff(numbers) * periods_s
        # A short piece of the line may only round a corner.
        rates = 1 / periods_s[seconds >= seconds.max() / 10]
        fs = float(min(round(max(rates.max(), fs)), MAX_FS_HZ))
        change = f"its rate changes, between {1 / periods_s.max():.4g} and {rates.max():.4g} Hz"
        notes.append(f"{change}; rows keep their times, and are processed at {fs:g} Hz")
        grid = replace(grid, breakpoints=np.array([numbers, fs * np.cumsum(np.append(0, seconds))]))
    return grid, fs
