from pathlib import Path

import numpy as np
import pytest

from ecgtm.errors import InputError
from ecgtm.recordings.recording import Channel, Recording
from ecgtm.signals import datasets
from ecgtm.signals.median_beat import noise_of
from ecgtm.trainer.adaptation import recordings, stretches
from ecgtm.trainer.adaptation.recordings import OwnFiles, quiet_patients, unbroken_patients
from support.mixtures import band_noise, made_up_patient, steady_lead


@pytest.fixture
def files(monkeypatch):
    """`OwnFiles` of these channels, with the notes as they come."""

    def of(*channels):
        waiting, notes = iter(channels), []

        def read(path, *_):
            return Recording(path, "text", (next(waiting),), None)

        monkeypatch.setattr(recordings, "read_recording", read)
        return OwnFiles([Path("me.csv")] * len(channels), note=notes.append), notes

    return of


def lead(values, fs=360, unit="mV"):
    return Channel.from_array(values, fs, unit=unit)


def test_a_long_recording_keeps_its_shape_and_its_beats_are_found(files):
    source = made_up_patient(seconds=280)
    microvolts = -1000 * datasets.resample(source.clean, 360, 500) + 40_000
    own, notes = files(lead(microvolts, 500, "uV"))
    (patient,) = quiet_patients(own.surveys, own.note)
    assert notes == []
    assert patient.clean[1800:-1800] == pytest.approx(-source.clean[1800:95400], abs=0.02)
    assert patient.beats == pytest.approx(source.beats[source.beats <= 269 * 360], abs=3)


def test_short_counts_are_scaled_and_repeated_without_their_gap_or_flat_line(files):
    counts = 200 * made_up_patient(seconds=40).clean
    counts[5 * 360] = np.nan
    counts[25 * 360 :] = 4095
    own, notes = files(*[lead(counts, unit="counts")] * 2)
    patients = quiet_patients(own.surveys, own.note)
    assert [patient.name for patient in patients] == ["me", "me (2)"]
    assert len(patients[0].clean) == 270 * 360
    assert np.ptp(patients[0].clean) == pytest.approx(1.5, abs=0.3)
    assert "nominal" in notes[0]
    assert notes[1] == "me.csv: 19 s of signal, repeated to fill 270 s"
    assert np.ptp(np.diff(patients[0].beats)) < 60  # no join makes a pause or an early beat


@pytest.mark.parametrize("values", [np.ones(9000), np.full(9000, np.nan), np.arange(720.0)])
def test_too_little_signal_is_refused(files, values):
    with pytest.raises(InputError, match=r"^me\.csv: the evaluation needs 8 s"):
        unbroken_patients(files(lead(values))[0].surveys, print)


def test_the_quiet_half_and_the_noise_of_the_other_are_found_under_hum(files):
    noise = 0.1 * band_noise(60) * (np.arange(60 * 360) >= 30 * 360)
    hum = 0.2 * np.sin(2 * np.pi * 50 * np.arange(60 * 360) / 360)
    (survey,) = files(lead(steady_lead(60) + noise + hum))[0].surveys
    assert list(survey.durations().values()) == pytest.approx([60, 60, 30, 28], abs=1.5)
    piece = survey.noise[0]
    assert np.correlate(noise, piece).max() / (piece @ piece) > 0.8


def test_pvcs_that_come_on_time_are_not_taken_for_noise(files):
    clean, seconds = steady_lead(30), np.arange(30 * 360) / 360
    for beat in (7, 13, 25, 31):
        clean += 2 * np.exp(-0.5 * ((seconds - 0.8 * beat - 0.3) / 0.026) ** 2)
        clean -= 0.9 * np.exp(-0.5 * ((seconds - 0.8 * beat - 0.54) / 0.06) ** 2)
    assert noise_of(clean[: 15 * 360])[1] > stretches.NOISY_SHARE
    assert files(lead(clean))[0].surveys[0].noise == []


def test_of_a_week_two_hours_are_read_from_end_to_end(files, monkeypatch):
    monkeypatch.setattr(stretches, "find_stretches", lambda *_: ([], []))
    reads, week = [], 7 * 86_400 * 100

    def read(start, stop):
        reads.append((start, stop))
        return np.full(stop - start, np.nan)

    assert files(Channel("ECG", "mV", 100, week, read, is_ecg=True))[0].surveys[0].runs() == []
    assert sum(stop - start for start, stop in reads) == 7200 * 100
    assert (reads[0][0], reads[-1][1]) == (0, week)
