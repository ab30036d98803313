"""The ECG is told from what is recorded beside it, whatever the titles say."""

import numpy as np
import pytest

from ecgtm.errors import InputError
from ecgtm.recordings import Channel, read_recording
from ecgtm.recordings.leads import choose_leads
from ecgtm.recordings.recording import Request
from support.recordings import heartbeats, noisy_beats, not_hearts, times

FS = 250
ECG, T, NOT_HEARTS = noisy_beats(20, FS), times(20, FS), not_hearts(20, FS)
PLAINLY_NOT = ["counter", "clock", "sawtooth", "digital line", "square wave", "breathing"]
HARD = {
    "fibrillation": np.sin(2 * np.pi * (5 * T + 0.6 * np.sin(T * 2.3))) * (1.3 + np.sin(1.1 * T)),
    "asystole": 0.005 * NOT_HEARTS["hiss"],
    "a long pause": np.where((T > 3) & (T < 18), 0, heartbeats(20, FS)),
    "heavy noise": ECG + NOT_HEARTS["hiss"],
    "heavy hum": ECG + 20 * NOT_HEARTS["hum"],
    "heavy wander": ECG + 10 * NOT_HEARTS["breathing"],
    "clipped": ECG.clip(-0.2, 0.3),
}


def chosen(signals, wanted=(), fs=FS):
    channels = [Channel.from_array(one, fs, name, "unknown") for name, one in signals.items()]
    request = Request(None, wanted)
    return [one.name for one in choose_leads(channels, request) if one.is_ecg], request.notes


@pytest.mark.parametrize("fs", [100, 250, 4000])
def test_the_one_heartbeat_among_many_is_taken_and_said(fs):
    signals = [*not_hearts(10, fs).values(), -noisy_beats(10, fs)]
    names, notes = chosen({f"A{n}": one for n, one in enumerate(signals)}, fs=fs)
    assert names == ["A11"]
    assert notes == ["took 'A11' for ECG by the heartbeat; --channel picks others"]


@pytest.mark.parametrize("other", PLAINLY_NOT)
@pytest.mark.parametrize("title", ["ECG", "value"])
def test_a_test_signal_alone_is_taken_with_a_note(other, title):
    if title == "value" and other in ("counter", "clock", "sawtooth"):
        with pytest.raises(InputError, match=r"no channel looks like an ECG.*--channel"):
            chosen({title: NOT_HEARTS[other]})
    else:
        names, [note] = chosen({title: NOT_HEARTS[other]})
        assert names == [title] and note.startswith(f"took {title!r} for ECG, though it is a ")
    for wanted in (title, "all"):
        assert chosen({title: NOT_HEARTS[other]}, [wanted])[0] == [title]
    assert chosen({title: NOT_HEARTS[other], "x": ECG})[0] == ["x"]


def test_a_heart_rate_that_is_held_on_every_row_is_no_heartbeat():
    rates = np.repeat(np.random.default_rng(1).integers(60, 80, 20), FS)
    assert "held value" in chosen({"value": rates})[1][0]


@pytest.mark.parametrize("case", HARD)
def test_an_only_signal_is_cleaned_without_a_clear_heartbeat(case):
    assert chosen({"a": NOT_HEARTS["counter"], "b": HARD[case]})[0] == ["b"]


def test_all_leaves_out_counters_and_switches():
    signals = {"a": NOT_HEARTS["counter"], "b": ECG, "c": NOT_HEARTS["digital line"], "d": -ECG}
    with pytest.raises(InputError, match=r"which of 'b', 'd'.*--channel all"):
        chosen(signals)
    assert chosen(signals, ["all"])[0] == ["b", "d"]


def test_no_public_lead_is_refused(data):
    folders = ("ludb", "macecgdb", "aami-ec13", "vfdb", "qtdb")
    headers = [one for folder in folders for one in sorted((data / folder).glob("*.hea"))[:5]]
    assert len(headers) == 25
    for header in headers:
        recording = read_recording(header)
        assert recording.leads == recording.channels, header
