"""Which channels of a recording are ECG: by what they are called, and by how they behave."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

from ecgtm.errors import InputError
from ecgtm.recordings.behaviour import Behaviour, behaviour_of
from ecgtm.recordings.checks import NoEcgError, check_fs, is_supported_fs
from ecgtm.recordings.names import MILLIVOLTS_PER_UNIT, folded, says_ecg, says_other, split_unit
from ecgtm.recordings.recording import Channel, Channels, Request

ALL = "all"
UNNAMED = "column"
TAKE_ANYWAY = "To take one anyway, give --channel NAME"
_NAMES_SHOWN = 16


class _Candidate:
    def __init__(self, channel: Channel) -> None:
        self.channel, name, unit, sensor = channel, channel.name, channel.unit, channel.sensor
        is_named = says_ecg(name, unit) or (says_ecg(sensor, unit) and not says_other(name))
        self.is_called_ecg = is_named and not says_other(sensor)
        self.is_called_other = says_other(sensor) or (says_other(name, unit) and not is_named)
        self.is_voltage, self.is_usable = unit in MILLIVOLTS_PER_UNIT, is_supported_fs(channel.fs)
        # In Italy "D1" is a lead; elsewhere it is a digital input.
        self.may_be_digital = folded(name).startswith("d")

    def __str__(self) -> str:
        return self.channel.name

    @cached_property
    def behaviour(self) -> Behaviour:
        return behaviour_of(self.channel)

    def is_named_lead(self) -> bool:
        """Wide beats can pass for a pulse, and a lead may be flat."""
        fitting = [Behaviour.HEARTBEAT, Behaviour.UNCLEAR, Behaviour.PULSE]
        fitting += [] if self.may_be_digital else [Behaviour.FLAT]
        return self.is_called_ecg and self.behaviour in fitting

    def objection(self) -> str:
        if not self.is_called_other or self.behaviour in (Behaviour.SLOW, Behaviour.PULSE):
            return f"is {self.behaviour.value}"
        but = "shows a heartbeat, but " * (self.behaviour is Behaviour.HEARTBEAT)
        if says_other(self.channel.sensor):
            return f"{but}is from the sensor {self.channel.sensor[:40]!r}"
        if says_other(self.channel.name):
            return f"{but}is named as something else"
        return f"{but}is in {self.channel.unit[:40]!r}"


def choose_leads(channels: list[Channel], request: Request, several: bool = False) -> Channels:
    """The channels with `is_ecg` set: on those requested, else on those that prove to be ECG.

    With `several`, the format is one whose channels are leads as a rule. A requested rate
    overrules that of the first lead, and those of the others in proportion.
    """
    named = [one for one in channels if says_ecg(one.name, one.unit)]
    likely_fs = max(one.fs for one in named or channels)
    fs = request.fs or likely_fs
    everyone = [_Candidate(replace(one, fs=fs * (one.fs / likely_fs))) for one in channels]
    if not any(one.is_usable for one in everyone):
        check_fs(fs)
    chosen = [one for name in request.channels for one in _called(name, everyone)]
    chosen = chosen or _inferred(everyone, several, request.notes)
    stated = channels[min(map(everyone.index, chosen))].fs
    fs = request.rate(stated)
    if request.fs:
        channels = [replace(one, fs=fs * (one.fs / stated)) for one in channels]
    return tuple(replace(one, is_ecg=everyone[n] in chosen) for n, one in enumerate(channels))


def _inferred(everyone: list[_Candidate], several: bool, notes: list[str]) -> list[_Candidate]:
    named = [one for one in everyone if one.is_usable and one.is_named_lead()]
    possible = [one for one in everyone if one.is_usable and not one.is_called_other]
    if any(one.behaviour is not Behaviour.FLAT for one in named):
        chosen = named
    elif beating := [one for one in possible if one.behaviour is Behaviour.HEARTBEAT]:
        chosen = [one for one in beating if one.is_voltage] or beating
        if len(chosen) > 1 and not several:
            doubt = f"cannot tell which of {listed(chosen)} is the ECG, as each shows a heartbeat"
            hint = f", or --channel {ALL}" if chosen == _all(everyone) else " for each lead"
            raise InputError(f"{doubt}; give --channel NAME{hint}")
        if len(everyone) > 1:
            notes.append(f"took {listed(chosen)} for ECG by the heartbeat; --channel picks others")
    elif not (chosen := named):
        chosen = _without_a_heartbeat(everyone, several)
        notes.append(f"took {listed(chosen)} for ECG, though it is {chosen[0].behaviour.value}")
    left = [one for one in everyone if one not in chosen and not one.is_called_other]
    for one in [one for one in left if one.is_called_ecg and one.is_usable]:
        left.remove(one)
        if not one.may_be_digital:
            notes.append(f"did not take {listed([one])} for ECG: it is {one.behaviour.value}")
    if all(one.is_called_ecg for one in chosen):
        is_sure = any(one.behaviour is Behaviour.HEARTBEAT for one in chosen)
        rivals = [one for one in left if not is_sure and one.behaviour is Behaviour.HEARTBEAT]
        if plausible := [one for one in left if one.is_voltage or one in rivals]:
            notes.append(f"did not take {listed(plausible)} for ECG; --channel does")
    return chosen


def _without_a_heartbeat(everyone: list[_Candidate], several: bool) -> list[_Candidate]:
    """Fibrillation, heavy noise or a test signal is taken only where nothing else can be meant."""
    for one in everyone:
        if one.is_called_ecg:
            check_fs(one.channel.fs)
    if named := [one for one in everyone if one.is_called_ecg and not one.may_be_digital]:
        return named
    usable = [one for one in everyone if one.is_usable]
    signals = [one for one in usable if one.behaviour.is_waveform]
    signals = signals or [one for one in usable if one.behaviour is not Behaviour.COUNTER] or usable
    unclear = [one for one in signals if one.behaviour in (Behaviour.UNCLEAR, Behaviour.FLAT)]
    unclear = [one for one in unclear if not one.is_called_other]
    if several and (voltages := [one for one in unclear if one.is_voltage]):
        return voltages
    only, *rest = signals
    if not (rest or only.is_called_other or only.behaviour is Behaviour.COUNTER):
        return signals
    if len(unclear) > 1:
        doubt = f"cannot tell which of {listed(unclear)} is the ECG, if any"
        raise NoEcgError(f"{doubt}, as none shows a heartbeat; give --channel NAME")
    why = "; ".join(f"{listed([one])} {one.objection()}" for one in signals[:_NAMES_SHOWN])
    raise NoEcgError(f"no channel looks like an ECG: {why}. {TAKE_ANYWAY}")


def _all(everyone: list[_Candidate]) -> list[_Candidate]:
    """Every channel that could be a lead; failing that, the user knows better than the file."""
    usable = [one for one in everyone if one.is_usable]
    possible = [one for one in usable if not one.is_called_other] or usable
    return [one for one in possible if one.behaviour.is_waveform or one.is_named_lead()] or possible


def is_meant(name: str, *wanted: str) -> bool:
    """Whether --channel could mean a name: in any case, with its unit, or by its number."""
    spellings = ((folded(one), folded(split_unit(one)[0]), f"{UNNAMED}{one}") for one in wanted)
    return any(folded(name) in some for some in spellings)


def _called(name: str, everyone: list[_Candidate]) -> list[_Candidate]:
    found = (
        [one for one in everyone if one.channel.name == name]
        or [one for one in everyone if is_meant(one.channel.name, name)]
        or [one for one in everyone if one.channel.sensor and is_meant(one.channel.sensor, name)]
    )
    if not found and folded(name) != ALL:
        raise NoEcgError(f"no channel {name!r} for --channel; there are {listed(everyone)}")
    return found or _all(everyone)


def listed(items: Iterable[object]) -> str:
    """Names for a message, which must stay one line of bearable length."""
    names = [repr(str(one)[:40]) for one in items]
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
