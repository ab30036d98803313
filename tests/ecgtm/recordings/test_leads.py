import numpy as np
import pytest

from ecgtm.errors import InputError
from ecgtm.recordings import Channel
from ecgtm.recordings.leads import choose_leads
from ecgtm.recordings.names import says_ecg, split_unit
from ecgtm.recordings.recording import Request


@pytest.mark.parametrize(
    "name",
    [
        *("I", "iii", "aVF", "-aVR", "V", "V6", "V4R", "vx", "MLII", "MCL1", "CM5", "D2", "E-S"),
        *("V1-V2", "LL-RA", "Lead 2", "Ableitung II", "EKG1", "ecgRaw", "Electrocardiogram"),
        *("ЭКГ", "心电图", "심전도"),
    ],
)
def test_names_of_leads(name):
    assert says_ecg(name)


@pytest.mark.parametrize(
    "name", ["ECG status", "ecg_hr", "ECG Resp", "Lead off", "EEG C3", "I1", "PLETH", "Value", "IV"]
)
def test_names_of_other_things(name):
    assert not says_ecg(name)


@pytest.mark.parametrize(
    ("title", "parts"),
    [
        ("ECG [µV]", ("ECG", "uV")),
        ("U in Millivolt", ("U", "mV")),
        ("t/ms", ("t", "ms")),
        ("ecg (m V)", ("ecg", "mV")),
        ("ECG (Lead II)", ("ECG (Lead II)", "")),
        ("V", ("V", "")),
        ("Lead V", ("Lead V", "")),
        ("Pressure (mmHg)", ("Pressure", "mmHg")),
    ],
)
def test_units_in_titles(title, parts):
    assert split_unit(title) == parts


def chosen(*described, wanted=()):
    channels = [Channel.from_array(np.zeros(9), fs, name, unit) for name, unit, fs in described]
    request = Request(None, wanted)
    return [one.name for one in choose_leads(channels, request) if one.is_ecg], request.notes


def test_a_named_lead_wins_whatever_its_unit_and_doubt_is_noted():
    channels = ("ECG", "?V", 250), ("ECG", "bpm", 250), ("ECG 2", "mV", 1), ("Aux", "mV", 250)
    assert chosen(*channels) == (["ECG"], ["did not take 'ECG 2', 'Aux' for ECG; --channel does"])
    assert chosen(*channels, wanted=["aux"]) == (["Aux"], [])


def test_brain_waves_are_not_taken_for_ecg():
    with pytest.raises(InputError, match="which of 'Fp1', 'Fp2'"):
        chosen(("Fp1", "uV", 250), ("Fp2", "uV", 250))
