"""Which channels of a recording are ECG: by what they are called, and by how they behave."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from ecgtm.errors import InputError
from ecgtm.recordings.behaviour import Behaviour, behaviour_of
from ecgtm.recordings.names import MILLIVOLTS_PER_UNIT, folded, says_ecg, says_other, split_unit
from ecgtm.recordings.recording import Channel, NoEcgError, check_fs, is_supported_fs

ALL = "all"
UNNAMED = "column"
_NAMES_SHOWN = 16


class _Candidate:
    """`sensor` is what the file's metadata calls the channel, beside its name."""

    def __init__(self, channel: Channel, sensor: str) -> None:
        self.channel, self.sensor = channel, sensor
        name, unit = channel.name, channel.unit
        is_named = says_ecg(name, unit) or (says_ecg(sensor, unit) and not says_other(name))
        self.is_called_ecg = is_named and not says_other(sensor)
        self.is_called_other = says_other(sensor) or (says_other(name, unit) and not is_named)
        self.is_voltage = unit in MILLIVOLTS_PER_UNIT
        # In Italy "D1" is a lead; elsewhere it is a digital input.
        self.may_be_digital = folded(name).startswith("d")

    @cached_property
    def behaviour(self) -> Behaviour:
        return behaviour_of(self.channel)

    @property
    def fits_its_name(self) -> bool:
        """Wide beats can pass for a pulse, and a lead may be flat."""
        if self.behaviour is Behaviour.FLAT:
            return not self.may_be_digital
        return self.behaviour.could_be_ecg or self.behaviour is Behaviour.PULSE


def choose_leads(
    channels: Sequence[Channel],
    wanted: Sequence[str],
    notes: list[str],
    *,
    sensors: Sequence[str] = (),
    several: bool = False,
    fs: float | None = None,
) -> tuple[Channel, ...]:
    """The channels with `is_ecg` set: on those `wanted`, else on those that prove to be ECG.

    With `several`, the format is one whose channels are leads as a rule. `fs` overrules the rate
    of the first lead, and those of the others in proportion.
    """
    named = [one.fs for one in channels if says_ecg(one.name, one.unit)]
    likely_fs = max(named or [one.fs for one in channels])
    everyone = [
        _Candidate(replace(one, fs=(fs or likely_fs) * (one.fs / likely_fs)), sensor)
        for one, sensor in zip(channels, sensors or [""] * len(channels), strict=True)
    ]
    usable = [one for one in everyone if is_supported_fs(one.channel.fs)]
    if not usable:
        check_fs(fs or likely_fs)
    if wanted:
        chosen = [one for name in wanted for one in _called(name, everyone, usable)]
    else:
        chosen = _inferred(everyone, usable, several, notes)
    stated = next(channels[index].fs for index, one in enumerate(everyone) if one in chosen)
    used = overriding_fs(stated, fs, notes)
    return tuple(
        replace(one, is_ecg=candidate in chosen, fs=used * (one.fs / stated) if fs else one.fs)
        for one, candidate in zip(channels, everyone, strict=True)
    )


def _inferred(
    everyone: list[_Candidate], usable: list[_Candidate], several: bool, notes: list[str]
) -> list[_Candidate]:
    named = [one for one in usable if one.is_called_ecg and one.fits_its_name]
    possible = [one for one in usable if not one.is_called_other]
    if any(one.behaviour is not Behaviour.FLAT for one in named):
        chosen = named
    elif beating := [one for one in possible if one.behaviour is Behaviour.HEARTBEAT]:
        chosen = [one for one in beating if one.is_voltage] or beating
        if len(chosen) > 1 and not several:
            hint = f", or --channel {ALL}" if chosen == _all(usable) else " for each lead"
            raise InputError(
                f"cannot tell which of {_listed(chosen)} is the ECG, as each shows a heartbeat; "
                f"give --channel NAME{hint}"
            )
        if len(everyone) > 1:
            notes.append(f"took {_listed(chosen)} for ECG by the heartbeat; --channel picks others")
    elif not (chosen := named):
        chosen = _without_a_heartbeat(everyone, usable, several)
        notes.append(f"took {_listed(chosen)} for ECG, though it is {chosen[0].behaviour.value}")
    _note_rejections(everyone, usable, chosen, notes)
    return chosen


def _without_a_heartbeat(
    everyone: list[_Candidate], usable: list[_Candidate], several: bool
) -> list[_Candidate]:
    """Fibrillation, heavy noise or a test signal is taken only where nothing else can be meant."""
    for one in everyone:
        if one.is_called_ecg and one not in usable:
            check_fs(one.channel.fs)
    if named := [one for one in usable if one.is_called_ecg and not one.may_be_digital]:
        return named
    signals = [one for one in usable if one.behaviour.is_waveform]
    signals = signals or [one for one in usable if one.behaviour is not Behaviour.COUNTER] or usable
    open_ = [
        one
        for one in signals
        if not one.is_called_other and one.behaviour in (Behaviour.UNCLEAR, Behaviour.FLAT)
    ]
    if several and (voltages := [one for one in open_ if one.is_voltage]):
        return voltages
    only, *rest = signals
    if not (rest or only.is_called_other or only.behaviour is Behaviour.COUNTER):
        return signals
    if len(open_) > 1:
        raise NoEcgError(
            f"cannot tell which of {_listed(open_)} is the ECG, if any, as none shows a heartbeat; "
            "give --channel NAME"
        )
    reasons = [f"{one.channel.name[:40]!r} {_reason(one)}" for one in signals[:_NAMES_SHOWN]]
    raise NoEcgError(
        f"no channel looks like an ECG: {'; '.join(reasons)}. "
        "To take one anyway, give --channel NAME"
    )


def _reason(one: _Candidate) -> str:
    if not one.is_called_other or one.behaviour in (Behaviour.SLOW, Behaviour.PULSE):
        return f"is {one.behaviour.value}"
    but = "shows a heartbeat, but " * (one.behaviour is Behaviour.HEARTBEAT)
    if says_other(one.sensor):
        return f"{but}is from the sensor {one.sensor[:40]!r}"
    if says_other(one.channel.name):
        return f"{but}is named as something else"
    return f"{but}is in {one.channel.unit[:40]!r}"


def _note_rejections(
    everyone: list[_Candidate], usable: list[_Candidate], chosen: list[_Candidate], notes: list[str]
) -> None:
    left = [one for one in everyone if one not in chosen and not one.is_called_other]
    contradicted = [one for one in left if one.is_called_ecg and one in usable]
    for one in contradicted:
        if not one.may_be_digital:
            notes.append(f"did not take {_listed([one])} for ECG: it is {one.behaviour.value}")
    if all(one.is_called_ecg for one in chosen):
        is_sure = any(one.behaviour is Behaviour.HEARTBEAT for one in chosen)
        plausible = [
            one
            for one in left
            if one not in contradicted
            and (one.is_voltage or (not is_sure and one.behaviour is Behaviour.HEARTBEAT))
        ]
        if plausible:
            notes.append(f"did not take {_listed(plausible)} for ECG; --channel does")


def _all(usable: list[_Candidate]) -> list[_Candidate]:
    """Every channel that could be a lead; failing that, the user knows better than the file."""
    possible = [one for one in usable if not one.is_called_other] or usable
    return [
        one
        for one in possible
        if one.behaviour.is_waveform or (one.is_called_ecg and one.fits_its_name)
    ] or possible


def is_meant(wanted: str, name: str) -> bool:
    """Whether --channel could mean a name: in any case, with its unit, or by its number."""
    return folded(name) in {folded(wanted), folded(split_unit(wanted)[0]), f"{UNNAMED}{wanted}"}


def _called(name: str, everyone: list[_Candidate], usable: list[_Candidate]) -> list[_Candidate]:
    found = (
        [one for one in everyone if one.channel.name == name]
        or [one for one in everyone if is_meant(name, one.channel.name)]
        or [one for one in everyone if one.sensor and is_meant(name, one.sensor)]
        or (_all(usable) if folded(name) == ALL else [])
    )
    if not found:
        raise NoEcgError(f"no channel {name!r} for --channel; there are {_listed(everyone)}")
    return found


def _listed(candidates: Sequence[_Candidate]) -> str:
    return listed([one.channel.name for one in candidates])


def listed(names: Sequence[str]) -> str:
    """Names for a message, which must stay one line of bearable length."""
    shown = [repr(name[:40]) for name in names[:_NAMES_SHOWN]]
    more = len(names) - len(shown)
    return ", ".join(shown) + (f" and {more} more" if more else "")


def overriding_fs(stated: float, given: float | None, notes: list[str]) -> float:
    """The rate that the user gave, else the one that the file states; a conflict is noted."""
    if given is None:
        return stated
    if abs(given - stated) > 0.01 * given:
        notes.append(f"the file says {stated:g} Hz; used {given:g} Hz as --fs says")
    return given
