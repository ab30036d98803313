"""What the default model promises of episodes."""

from dataclasses import replace

import numpy as np
import pytest

import ecgtm
from ecgtm.cleaning.lead import Lead
from ecgtm.engines import open_engine
from ecgtm.layout import status_columns
from ecgtm.model.arrhythmia import EPISODE_KINDS
from ecgtm.recordings import Channel
from ecgtm.reference.front_end import NO_SAMPLE
from ecgtm.reference.wide import WideReference
from ecgtm.signals import datasets, rhythm_data
from ecgtm.signals.datasets import at_360
from support.rhythms import (
    FS,
    ONSET_S,
    QRST,
    WAVES,
    WIDE,
    lead_of,
    sinus,
    with_episode,
)

KINDS = {"standstill": "pause", "failed pacing": "pause", **{kind: kind for kind in EPISODE_KINDS}}


def streamed(lead):
    """The status as a device gives it, and the second of input at which each row comes."""
    model = ecgtm.load_model()
    with open_engine("native", model, ecgtm.Options()) as stream:
        status = stream.process(np.rint(1000 * lead).astype(np.int16)).status
    return status_columns(model, status), (np.arange(len(status)) + 1) * model.hop / FS


def of_kind(lead, kind, **options):
    episodes = ecgtm.detect_episodes(lead, FS, options=ecgtm.Options(**options))
    return [one for one in episodes if one.kind == kind]


@pytest.mark.parametrize("name", KINDS)
def test_each_episode_is_reported_in_time_while_it_lasts_and_dated_back(name):
    kind, lead = KINDS[name], with_episode(name, 60, 60 if name == "af" else 30)
    status, seconds = streamed(lead)
    lasting = seconds[status["episodes"] >> EPISODE_KINDS.index(kind) & 1 > 0]
    assert ONSET_S < lasting[0] < ONSET_S + {"af": 60, "bradycardia": 20}.get(kind, 15)
    assert lasting[-1] > ONSET_S + 60
    assert status["episodes"][-1] == 0
    (episode,) = of_kind(lead, kind)
    slack_s = {"af": 20, "pause": 1, "vt": 2}.get(kind, 6)
    assert episode[1:] == pytest.approx((ONSET_S, ONSET_S + 60), abs=slack_s)


@pytest.mark.parametrize(("name", "kinds"), [("vf", ("vt", "vf")), ("failed pacing", ("pause",))])
def test_an_episode_that_is_misnamed_or_split_is_still_reported_in_time_and_whole(name, kinds):
    lead = with_episode(name, 60)
    status, seconds = streamed(lead)
    bits = sum(1 << EPISODE_KINDS.index(kind) for kind in kinds)
    assert ONSET_S < seconds[status["episodes"] & bits > 0][0] < ONSET_S + 15
    assert sum(one.duration_s for kind in kinds for one in of_kind(lead, kind)) > 0.95 * 60


def test_half_a_minute_of_pacing_without_capture_is_one_pause():
    (pause,) = of_kind(with_episode("failed pacing"), "pause")
    assert pause[1:] == pytest.approx((ONSET_S, ONSET_S + 30), abs=1)


@pytest.mark.parametrize("name", ["pause", "standstill", "bradycardia", "vt"])
def test_a_clean_rare_rhythm_is_readable(name):
    assert ecgtm.detect_beats(with_episode(name), FS).unusable[3:-3].mean() < 0.03


@pytest.mark.parametrize("name", ["standstill", "vf"])
def test_no_reassuring_rate_is_given_meanwhile(name):
    status, seconds = streamed(with_episode(name, 40))
    rates = status["heart_rate_bpm"][(seconds > ONSET_S + 15) & (seconds < ONSET_S + 40)]
    assert not np.any((rates > 0) & (rates <= 100))


def test_the_mean_rate_includes_pauses_counts_vt_and_is_withheld_in_vf():
    def rate(name, **lengths):
        return ecgtm.detect_beats(with_episode(name, **lengths), FS).summary()["heart_rate_bpm"]

    assert rate("pause") == pytest.approx(72 * 70 / 100, abs=2)
    assert rate("pause", lasting_s=40, after_s=0) == pytest.approx(72 / 2, abs=2)
    assert rate("vt", lasting_s=70) == pytest.approx((72 + 190) / 2, abs=5)
    assert rate("vf") is None


def test_a_pause_with_an_unusable_second_still_lowers_the_mean_rate():
    found = ecgtm.detect_beats(with_episode("pause"), FS)
    unusable = np.arange(len(found.unusable)) == ONSET_S + 2
    assert replace(found, unusable=unusable).mean_rate_bpm() == pytest.approx(72 * 0.7, abs=2)


def test_tall_peaked_t_waves_do_not_hide_a_bradycardia():
    times = sinus(1, 59, 38)
    lead = lead_of(60, (WAVES, times), ([(0.29, 0.035, 0.9)], times))
    assert ecgtm.detect_beats(lead, FS).mean_rate_bpm() == pytest.approx(38, abs=1)


def test_a_clean_agonal_rhythm_is_readable():
    wide = [(3 * at, 3 * width, mv) for at, width, mv in WIDE]
    assert ecgtm.detect_beats(lead_of(60, (wide, sinus(1, 59, 35))), FS).unusable[3:-3].mean() < 0.1


def test_sinus_rhythm_has_no_episode_and_neither_has_bigeminy():
    times = sinus(0.5, 90, 38)
    assert ecgtm.detect_episodes(lead_of(90, (WAVES, sinus(0.5, 90))), FS) == ()
    assert ecgtm.detect_episodes(lead_of(90, (WAVES, times), (WIDE, times + 0.5)), FS) == ()


def test_four_ventricular_beats_are_vt_and_three_are_not():
    def lead(beats):
        normal = np.r_[ONSET_S - sinus(0, 39.5)[::-1], sinus(ONSET_S + 0.4 * beats + 1.1, 60)]
        return lead_of(60, (WAVES, normal), (WIDE, ONSET_S + 0.5 + 0.4 * np.arange(beats)))

    assert of_kind(lead(3), "vt") == []
    (run,) = of_kind(lead(4), "vt")
    assert run[1:] == pytest.approx((ONSET_S + 0.5, ONSET_S + 1.7), abs=0.15)


def test_a_slow_run_of_beats_that_are_not_very_wide_is_vt():
    normal = np.r_[ONSET_S - sinus(0, 39.5)[::-1], sinus(ONSET_S + 5.2, 60)]
    narrow = ((0, 0.018, -0.7), (0.2, 0.05, 0.25))
    lead = lead_of(60, (WAVES, normal), (narrow, ONSET_S + 0.55 + 0.5 * np.arange(8)))
    assert len(of_kind(lead, "vt")) == 1


def test_vt_whose_rate_hovers_around_100_is_one_episode():
    times = ONSET_S + 0.5 + np.cumsum([0, *np.tile([0.52, 0.52, 0.52, 0.64, 0.64], 4)])
    normal = np.r_[ONSET_S - sinus(0, 39.5)[::-1], sinus(times[-1] + 1.2, 70)]
    assert len(of_kind(lead_of(70, (WAVES, normal), (WIDE, times)), "vt")) == 1


@pytest.mark.databases("mitdb", "nstdb")
def test_motion_as_large_as_the_qrs_gives_at_most_one_false_episode_in_ten_minutes(data):
    motion = np.concatenate(datasets.read_noise(data, "validation")["em"])
    lead = datasets.read_millivolts(data / "mitdb" / "109")[0, : len(motion) + 60 * FS]
    lead[60 * FS :] += 0.7 * motion / motion.std()
    assert sum(one.kind != "tachycardia" for one in ecgtm.detect_episodes(lead, FS)) <= 1


def test_half_a_minute_of_af_gets_its_verdict_even_from_a_fresh_stream():
    times = np.cumsum(np.random.default_rng(2).uniform(0.4, 1.0, 60))
    lead = lead_of(30, (QRST, times))
    assert sum(one.duration_s for one in of_kind(lead, "af")) > 25
    status, _ = streamed(np.pad(lead, (0, 6 * FS), "edge"))
    assert status["episodes"][-1] == 1 << EPISODE_KINDS.index("af")


def test_vf_after_a_long_time_with_only_tiny_waves_is_not_cut_off():
    lead = with_episode("vf", 16, 1)[: (ONSET_S + 15) * FS]
    lead[: ONSET_S * FS] /= 60
    assert np.abs(Lead(Channel.from_array(lead, FS), FS).read()).max() < 32767
    assert sum(one.duration_s for kind in ("vt", "vf") for one in of_kind(lead, kind)) > 8


LOOSE = {
    "flat": lambda t, noise: 0 * t,
    "rail": lambda t, noise: 5 + 0.001 * noise,
    "hum": lambda t, noise: 0.2 * np.sin(100 * np.pi * t) + 0.002 * noise,
    "hiss": lambda t, noise: 0.08 * noise,
    "faint hiss": lambda t, noise: 0.001 * noise,
    "ramp": lambda t, noise: 0.05 * t,
}


@pytest.mark.parametrize("name", LOOSE)
def test_a_loose_lead_is_no_pause(name):
    t = np.arange(40 * FS) / FS
    line = LOOSE[name](t, np.random.default_rng(3).normal(size=len(t)))
    lead = np.r_[lead_of(ONSET_S, (WAVES, sinus(0.5, ONSET_S - 0.5))), line]
    assert not streamed(lead)[0]["episodes"].any()


@pytest.mark.parametrize("mv", [-9, 6])
def test_an_electrode_that_is_pulled_off_is_no_pause_even_if_the_line_stays_the_same(mv):
    lead, t = with_episode("pause", 25, 1)[: 60 * FS], np.arange(3 * FS) / FS
    lead[(ONSET_S * FS + FS // 2) :][: len(t)] += mv * np.exp(-2 * t) * np.sign(np.sin(12 * t))
    assert not (streamed(lead)[0]["episodes"] >> EPISODE_KINDS.index("pause") & 1).any()


def test_a_pause_is_found_if_a_few_beats_follow_a_jolt():
    lead, t = with_episode("pause", 8, 12), np.arange(FS) / FS
    lead[(ONSET_S - 4) * FS :][:FS] += 6 * np.hanning(FS) * np.sin(17 * t)
    assert len(of_kind(lead, "pause")) == 1


@pytest.mark.databases("nstdb")
def test_a_lead_that_is_thrown_from_rail_to_rail_is_unusable(data):
    lead = lead_of(70, (WAVES, sinus(0.5, 70)))
    motion = np.concatenate(datasets.read_noise(data, "validation")["em"])[: 40 * FS]
    lead[30 * FS :] += 8 * motion / motion.std()
    found = ecgtm.detect_beats(lead.clip(-1.5, 1.5), FS)
    assert found.unusable[33:].mean() > 0.8
    assert [one for one in found.episodes if one.kind == "pause"] == []


@pytest.mark.databases("cinc2015")
def test_a_real_asystole_near_the_converters_last_bit_is_a_pause(data):
    (lead,) = (
        one.lead for one in rhythm_data.read_alarms(data, "validation") if one.name == "a345l"
    )
    lead = at_360(lead, rhythm_data.ALARM_FS)
    status, seconds = streamed(np.r_[lead, lead[-4 * FS :][::-1], lead[-4 * FS :]])
    assert (status["episodes"][seconds > 58] >> EPISODE_KINDS.index("pause") & 1).any()


def test_lost_samples_are_no_pause_on_a_device_or_in_a_file():
    lead, model = with_episode("pause", 8, 12), ecgtm.load_model()
    lost = slice((ONSET_S + 1) * FS, (ONSET_S + 7) * FS)
    readings = np.rint(1000 * lead).astype(np.int32)
    readings[lost], lead[lost] = NO_SAMPLE, np.nan
    status = WideReference(model, ecgtm.Options(), 1000).process(readings).status
    assert not status_columns(model, status)["episodes"].any()
    assert of_kind(lead, "pause") == []


def test_the_limits_are_set_at_run_time():
    short, ordinary = with_episode("pause", 2.5), lead_of(60, (WAVES, sinus(0.5, 60, 110)))
    assert [len(of_kind(short, "pause", pause_s=limit)) for limit in (2.2, 3)] == [1, 0]
    found = [of_kind(ordinary, "tachycardia", tachycardia_bpm=limit) for limit in (100, 130)]
    assert list(map(len, found)) == [1, 0]
    with pytest.raises(ecgtm.InputError, match="bradycardia_bpm must be from 20 to 70"):
        ecgtm.Options(bradycardia_bpm=0)


def test_the_padding_of_a_file_makes_no_episode():
    """Each file ends just short of an episode, which a copy of its end would complete."""
    assert of_kind(with_episode("pause")[: round((ONSET_S + 2.5) * FS)], "pause") == []
    assert of_kind(with_episode("vt")[: round((ONSET_S + 1.1) * FS)], "vt") == []


@pytest.mark.databases("vfdb")
def test_real_vt_is_found_and_its_beats_are_counted(data):
    from ecgtm.signals.more_data import read_vfdb

    rhythms = rhythm_data.read_annotated(data / "vfdb" / "420")
    start_s, end_s = max(rhythms.spans_s("VT", 2100), key=np.diff)
    lead = read_vfdb(data, "420")[0][0, round((start_s - 60) * FS) : round(end_s * FS)]
    episodes = ecgtm.detect_episodes(lead, FS)
    assert sum(one.duration_s for one in episodes if one.kind in ("vt", "vf")) > 0.8 * (
        end_s - start_s
    )
