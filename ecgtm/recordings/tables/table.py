"""Make a recording of columns of numbers: find the clock, the rate, the gaps and the ECG."""

from dataclasses import dataclass, replace

import numpy as np

from ecgtm.errors import InputError
from ecgtm.recordings import checks, names
from ecgtm.recordings.behaviour import Behaviour, behaviour_of
from ecgtm.recordings.grid import SampleGrid
from ecgtm.recordings.leads import TAKE_ANYWAY, choose_leads, is_meant, listed
from ecgtm.recordings.recording import Channels, Request
from ecgtm.recordings.tables import timing
from ecgtm.recordings.tables.clock import Clock
from ecgtm.recordings.tables.column import Column, rises

# At one of these, a heart that was sampled at any usual rate looks like one.
TRIED_HZ = (250.0, 1000.0)


@dataclass(frozen=True)
class SignalTable:
    """Channel `i` comes from `columns[i]`. The ECG leads are first."""

    channels: Channels
    columns: list[Column]
    grid: SampleGrid
    start_s: float
    rate_source: str

    def shows_heartbeat(self) -> bool:
        return Behaviour.HEARTBEAT in (behaviour_of(one) for one in self.channels if one.is_ecg)


def interpret_table(columns: list[Column], stated_fs: float, request: Request) -> SignalTable:
    checks.check_channel_count(len(columns))
    grid = SampleGrid(rows := len(columns[0]))
    if rows < checks.MIN_ROWS:
        raise checks.NoEcgError(f"too short: {rows} rows of numbers are less than 1 s at any rate")
    others = [one for one in columns if columns[1:] and not is_meant(one.name, *request.channels)]
    with np.errstate(all="ignore"):
        clocks = {one: found for one in others if (found := timing.clock_of(one, grid))}
        clock = timing.best_clock(list(clocks.values())) if clocks else None
    if not (signals := [one for one in columns if one not in clocks]):
        fault = "has times or running numbers, but no signal"
        raise checks.NoEcgError(f"{fault}, in {listed(one.name for one in columns)}. {TAKE_ANYWAY}")
    rates = (one.levels[0] for one in columns if names.says_rate(one.name) and len(one.levels) == 1)
    stated_fs = stated_fs or next(map(float, filter(checks.is_supported_fs, rates)), 0)
    if not (clock or request.fs) and columns[1:]:
        for column in (one for one in columns if names.says_time(one.name, one.unit)):
            if rises(-column.head()):
                raise InputError(f"time runs backwards in {column.name!r}; sort the oldest first")
            if not stated_fs:
                raise InputError(f"the times in {column.name!r} give no steady rate; give --fs HZ")
    fs, source = timing.settle_rate(clock, stated_fs, request)
    if not fs:
        raise _asking_for_rate(clock, signals, replace(request, notes=[]))
    start_s = timing.start_s(clock, fs)
    if clock:
        grid, fs = timing.grid_of(clock, fs, source, request.notes)
    chosen = dict(zip(signals, _channels(signals, grid, fs, request), strict=True))
    # A lead that is flat throughout is not the one to show first.
    signals.sort(key=lambda one: len(one.levels) < 2 if chosen[one].is_ecg else 2)
    table = SignalTable(tuple(chosen[one] for one in signals), signals, grid, start_s, source)
    is_guess = clock and not (request.fs or stated_fs or clock.unit in (clock.column.unit, "s"))
    if clock and is_guess and fs > timing.MAX_USUAL_HZ and not table.shows_heartbeat():
        raise checks.NoEcgError(
            f"the times in {clock.column.name!r} have no unit, and at the {fs:g} Hz that they "
            f"give in {clock.unit} no heartbeat shows; if that is the rate, say so with --fs"
        )
    return table


def _channels(signals: list[Column], grid: SampleGrid, fs: float, request: Request) -> Channels:
    channels = []
    for one in signals:
        is_whole = len(one.levels) and np.array_equal(one.levels, np.rint(one.levels))
        unit = one.unit or (names.COUNTS if is_whole else names.UNKNOWN_UNIT)
        channels.append(grid.channel(one.name, unit, fs, one.read, one.sensor))
    return choose_leads(channels, request)


def _asking_for_rate(clock: Clock | None, signals: list[Column], request: Request) -> InputError:
    """Says at once what else would be asked, once the rate is given."""
    ask, refusals = "does not state its sample rate; give it with --fs HZ", []
    if clock and names.says_time(clock.column.name) and not clock.modulus:
        ask = (
            f"{clock.column.name!r} steps by {clock.period:.6g}, which in seconds is "
            f"{1 / clock.period:.6g} Hz, and in no unit {checks.FS_RANGE}; "
            "resample it first, or if the true rate is in that range, give it with --fs HZ"
        )
    for fs in TRIED_HZ:
        try:
            _channels(signals, SampleGrid(len(signals[0])), fs, request)
            return InputError(ask)
        except InputError as error:
            refusals.append(error)
    return type(refusals[0])(f"{ask}. Also, {refusals[0]}")
