"""Make a recording of columns of numbers: find the clock, the rate, the gaps and the ECG."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ecgtm.errors import InputError
from ecgtm.recordings import names
from ecgtm.recordings.behaviour import Behaviour, behaviour_of
from ecgtm.recordings.grid import SampleGrid
from ecgtm.recordings.leads import choose_leads, is_meant, listed
from ecgtm.recordings.recording import (
    MAX_FS_HZ,
    MIN_FS_HZ,
    MIN_ROWS,
    Channel,
    NoEcgError,
    check_channel_count,
    is_supported_fs,
)
from ecgtm.recordings.tables import timing
from ecgtm.recordings.tables.column import Column, rises

# At one of these, a heart that was sampled at any usual rate looks like one.
TRIED_HZ = (250.0, 1000.0)


@dataclass(frozen=True)
class SignalTable:
    """Channel `i` comes from `columns[i]`. The ECG leads are first."""

    channels: tuple[Channel, ...]
    columns: tuple[Column, ...]
    grid: SampleGrid
    start_s: float
    rate_source: str

    def shows_heartbeat(self) -> bool:
        return Behaviour.HEARTBEAT in (behaviour_of(one) for one in self.channels if one.is_ecg)


def interpret_table(
    columns: Sequence[Column],
    stated_fs: float | None,
    given_fs: float | None,
    wanted: Sequence[str],
    notes: list[str],
) -> SignalTable:
    check_channel_count(len(columns))
    grid = SampleGrid(len(columns[0]))
    if grid.rows < MIN_ROWS:
        raise NoEcgError(f"too short: {grid.rows} rows of numbers are less than 1 s at any rate")
    others = [
        one for one in columns if columns[1:] and not any(is_meant(w, one.name) for w in wanted)
    ]
    with np.errstate(all="ignore"):
        timings = {one: found for one in others if (found := timing.timing_of(one, grid))}
        best = timing.best_timing(list(timings.values())) if timings else None
    if not (signals := [one for one in columns if one not in timings]):
        raise NoEcgError(
            f"has times or running numbers, but no signal, in "
            f"{listed([one.name for one in columns])}. To take one anyway, give --channel NAME"
        )
    stated_fs = stated_fs or next(filter(None, map(_stated_fs, columns)), None)
    if best is None and given_fs is None and columns[1:]:
        _refuse_broken_clock(columns, stated_fs)

    def with_leads(fs: float, notes: list[str]) -> tuple[Channel, ...]:
        channels = [grid.channel(one.name, _unit(one), fs, one.read) for one in signals]
        return choose_leads(channels, wanted, notes, sensors=[one.sensor for one in signals])

    if not (rate := timing.settle_rate(best, stated_fs, given_fs, notes)):
        raise _asking_for_rate(best, lambda fs: with_leads(fs, []))
    fs, source = rate
    start_s = best.start_s(fs) if best else 0.0
    if best:
        grid, fs = timing.grid_of(best, fs, source, notes)
    chosen = dict(zip(signals, with_leads(fs, notes), strict=True))
    # A lead that is flat throughout is not the one to show first.
    signals.sort(key=lambda one: len(one.levels) < 2 if chosen[one].is_ecg else 2)
    table = SignalTable(
        tuple(chosen[one] for one in signals), tuple(signals), grid, start_s, source
    )
    is_guess = best and not (given_fs or stated_fs) and best.unit not in (best.column.unit, "s")
    if best and is_guess and fs > timing.MAX_USUAL_HZ and not table.shows_heartbeat():
        raise NoEcgError(
            f"the times in {best.column.name!r} have no unit, and at the {fs:g} Hz that they "
            f"give in {best.unit} no heartbeat shows; if that is the rate, say so with --fs"
        )
    return table


def _unit(column: Column) -> str:
    is_whole = len(column.levels) and np.array_equal(column.levels, np.rint(column.levels))
    return column.unit or (names.COUNTS if is_whole else names.UNKNOWN_UNIT)


def _stated_fs(column: Column) -> float | None:
    is_rate = names.says_rate(column.name) and len(column.levels) == 1
    return float(column.levels[0]) if is_rate and is_supported_fs(column.levels[0]) else None


def _refuse_broken_clock(columns: Sequence[Column], stated_fs: float | None) -> None:
    for column in columns:
        if names.says_time(column.name, column.unit):
            if rises(-column.head()):
                raise InputError(f"time runs backwards in {column.name!r}; sort the oldest first")
            if stated_fs is None:
                raise InputError(f"the times in {column.name!r} give no steady rate; give --fs HZ")


def _asking_for_rate(
    best: timing.TimeColumn | None, choose_at: Callable[[float], object]
) -> InputError:
    """Says at once what else would be asked, once the rate is given."""
    ask = "does not state its sample rate; give it with --fs HZ"
    if best and names.says_time(best.column.name) and not best.modulus:
        ask = (
            f"{best.column.name!r} steps by {best.clock.period:.6g}, which in seconds is "
            f"{1 / best.clock.period:.6g} Hz, and in no unit {MIN_FS_HZ} to {MAX_FS_HZ} Hz; "
            "resample it first, or if the true rate is in that range, give it with --fs HZ"
        )
    refusals = []
    for fs in TRIED_HZ:
        try:
            choose_at(fs)
            return InputError(ask)
        except InputError as error:
            refusals.append(error)
    return type(refusals[0])(f"{ask}. Also, {refusals[0]}")
