"""Samples that a caller holds, as an array, a list or a pandas object, checked once on entry."""

import sys
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ecgtm.errors import InputError
from ecgtm.recordings import names
from ecgtm.recordings.behaviour import Behaviour, behaviour_of
from ecgtm.recordings.checks import check_channel_count, check_fs, check_lead
from ecgtm.recordings.recording import Array, Channel
from ecgtm.recordings.tables.column import rises
from ecgtm.recordings.text.cells import TIME, Times

# Stamps this far apart rise in spite of any jitter.
_COARSE_STAMPS = 50


class InMemory(NamedTuple):
    """`channels` lie along the short side of `shape`. Those that are no lead are not `is_ecg`."""

    shape: tuple[int, ...]
    channels: tuple[Channel, ...]

    def first_lead(self) -> Channel:
        """The first that shows a heartbeat, else the first of all."""
        leads = [one for one in self.channels if one.is_ecg]
        if not leads:
            raise InputError("the samples hold no ECG, only clocks, counters or switches")
        leads.sort(key=lambda one: not names.says_ecg(one.name))
        return next((one for one in leads if behaviour_of(one) is Behaviour.HEARTBEAT), leads[0])


def lead_rows(values: Array) -> Array:
    """A view with a channel on each row."""
    rows = np.atleast_2d(values)
    return rows.T if rows.shape[0] > rows.shape[1] else rows


def in_memory(samples: Any, fs: Any) -> InMemory:
    # Whoever passes a pandas object has imported pandas.
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(samples, pandas.DataFrame) and len(samples) > samples.shape[1] > 0:
        shape, titles = samples.shape, list(map(str, samples.columns))
        columns = [_column(cells, f"column {title!r}") for title, cells in samples.items()]
    else:
        values = _numbers(samples, "the samples", "iuf")
        shape, columns = values.shape, list(lead_rows(values))
        titles = [""] * len(columns)
    check_channel_count(len(columns))
    rate, channels = _rate(fs), []
    for title, values in zip(titles, columns, strict=True):
        unit = names.UNKNOWN_UNIT if values.dtype.kind == "f" else names.COUNTS
        check_lead(channel := Channel.from_array(values, rate, title, unit))
        is_other = len(columns) > 1 and (values.dtype == bool or _is_no_lead(channel))
        channels.append(replace(channel, is_ecg=not is_other))
    return InMemory(shape, tuple(channels))


def _rate(fs: Any) -> float:
    """One number, also inside an array of any depth, as `scipy.io.loadmat` gives it."""
    try:
        value = np.asarray(fs).item()
        while isinstance(value, np.ndarray):
            value = value.item()
        if isinstance(value, str | bytes):
            raise TypeError
        rate = float(value)
    except (TypeError, ValueError, OverflowError) as error:
        shown = " ".join(repr(fs).split())[:60]
        raise InputError(f"fs must be one number, the sample rate in Hz, not {shown}") from error
    check_fs(rate)
    return rate


def _column(cells: Any, what: str) -> Array:
    first = next(iter(cells.dropna()), None)
    if cells.dtype.kind in "OU" and TIME.fullmatch(str(first)):
        return Times().parse([" ".join(str(cell).split()) for cell in cells])
    if cells.dtype.kind not in "mM":
        return _numbers(cells, what, "iufb")
    elapsed = cells if cells.dtype.kind == "m" else cells - cells.bfill().iloc[0]
    return np.asarray(elapsed.dt.total_seconds())


def _numbers(samples: Any, what: str, kinds: str) -> Array:
    """NaN stands for what is masked, None, or missing in a nullable type."""
    try:
        if np.ma.isMaskedArray(samples) and samples.dtype.kind in kinds:
            samples = np.ma.filled(samples.astype(np.float64), np.nan)
        values = np.asarray(samples)
        if values.dtype == object and values.ndim:
            if pandas := sys.modules.get("pandas"):
                values = np.where(pandas.isna(values), np.nan, values)
            values = values.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what}: not an array of numbers ({error})") from error
    if values.dtype.kind not in kinds or values.ndim not in (1, 2) or not values.size:
        found = f"{values.dtype} of shape {values.shape}"
        raise InputError(f"{what} must be a vector or a matrix of real numbers, not {found}")
    return values


def _is_no_lead(channel: Channel) -> bool:
    """Only on plain evidence, since the caller said that these are leads."""
    behaviour = behaviour_of(channel)
    if behaviour is Behaviour.HEARTBEAT:
        return False
    if behaviour is Behaviour.COUNTER or len(np.unique(channel.read())) == 2:
        return True
    name, unit = names.split_unit(channel.name)
    is_called_other = names.says_time(name, unit) or names.says_other(name)
    if is_called_other and not (names.mentions_ecg(name) and behaviour.could_be_ecg):
        return True
    coarse = channel.read()[:: channel.length // _COARSE_STAMPS]
    return not behaviour.could_be_ecg and (rises(coarse) or rises(-coarse))
