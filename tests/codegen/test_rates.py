"""An export for another rate: its filters at every rate, and what the C then does to a signal."""

import json

import numpy as np
import pytest

from ecgtm.codegen.limits import check_limits
from ecgtm.codegen.rates import HIGHEST_HZ, LOWEST_HZ, at_rate
from ecgtm.layout import status_column
from ecgtm.model import load_model
from ecgtm.model.files import SHIPPED
from ecgtm.reference import Reference
from ecgtm.signals import harm
from ecgtm.stream import Options
from support.c_library import STRICT, exported, needs, program, run
from support.emulator import ecgtm
from support.random_models import heartbeats

# The usual ones, and those at which the stages run furthest from their own rate.
RATES = (100, 102, 128, 250, 500, 1000)


def cleaned(model, microvolts, options=Options()):  # noqa: B008
    """By the reference, which needs no compiler for each rate; lined up with the input."""
    samples = np.pad(np.round(microvolts).astype(np.int16), (0, model.delay_samples), "reflect")
    return Reference(model, options).process(samples).samples[model.delay_samples :]


def denoiser_at(fs):
    return at_rate(load_model().with_parts(()), fs)


def test_at_every_rate_the_filters_stay_inside_their_samples_and_their_sums_inside_32_bits():
    model = load_model()
    for fs in {*range(LOWEST_HZ, 135), *range(135, HIGHEST_HZ, 7), HIGHEST_HZ} - {model.fs}:
        fitted = at_rate(model, fs)
        conversion, hop = fitted.conversion, model.hop
        assert fitted.fs == fs
        assert abs(fitted.path.fs / model.fs - 1) < 0.13
        assert conversion.lag <= conversion.hop
        assert conversion.inward_starts[-1] <= conversion.hop
        assert min(conversion.outward_starts) >= 0
        assert conversion.outward_starts[-1] + len(conversion.outward_q14[0]) <= 2 * hop
        for row in (*conversion.inward_q14, *conversion.outward_q14):
            assert sum(row) == 1 << 14
            assert sum(map(abs, row)) < 1 << 16
        assert np.abs(fitted.path.notch.analysis_q15).sum(axis=-1).max() < 1 << 16


@pytest.mark.parametrize("name", SHIPPED)
def test_every_shipped_model_can_be_exported_and_is_itself_at_its_own_rate(name):
    model = load_model(name)
    assert at_rate(model, model.fs) is model
    for fs in (100, 1000):
        check_limits(at_rate(model, fs))
        assert at_rate(model, fs).delay_samples / fs < 1.05 * model.delay_samples / model.fs + 0.05


@pytest.mark.parametrize(("fs", "harmonics"), [(100, 1), (128, 1), (250, 2), (500, 3)])
def test_the_notch_leaves_out_harmonics_that_fold_at_both_mains_frequencies(fs, harmonics):
    carriers = np.array(denoiser_at(fs).path.notch.analysis_q15)
    assert carriers.shape[1] == harmonics
    assert carriers[:, -1].any()


@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("mains_hz", [50.1, 59.9])
def test_the_hum_goes_also_where_it_folds(fs, mains_hz):
    clean = heartbeats(24, fs, 70)
    hum = 300 * np.sin(2 * np.pi * mains_hz * np.arange(len(clean)) / fs)
    left = np.diff(cleaned(denoiser_at(fs), clean + hum) - clean)[14 * fs : -2 * fs]
    assert left.std() < 0.1 * np.diff(hum).std()


@pytest.mark.parametrize("fs", RATES)
def test_a_shut_gate_leaves_the_callers_own_samples(fs):
    model = denoiser_at(fs)
    signal = heartbeats(44, fs, 70) + np.random.default_rng(0).normal(0, 2, 44 * fs) - 9000
    signal[: 6 * fs] += 400 * np.sin(np.arange(6 * fs) * 2 / fs)
    samples = np.round(signal).astype(np.int16)[: len(signal) // model.hop * model.hop]
    output = Reference(model).process(samples)
    taken = (np.roll(samples, model.delay_samples) - output.samples).reshape(-1, model.hop)
    is_shut = output.status[:, status_column(model, "gate")] == 0
    is_shut[: model.delay_samples // model.hop + 1] = False
    assert 0.2 < is_shut.mean() < 0.9
    assert not np.ptp(taken[is_shut], axis=1).any()


@pytest.mark.parametrize("fs", RATES)
def test_a_pulse_does_not_bend_the_line(fs):
    output = cleaned(denoiser_at(fs), 1000 * harm.pulse_train(fs))
    assert harm.impulse_offset_uv(output / 1000, fs) < 100


@pytest.mark.parametrize("fs", [100, 102, 500])
def test_recorded_vt_and_vf_are_kept(fs, data):
    for name in harm.rhythm_names("validation"):
        before = 1000 * harm.read_rhythm(data, name, fs)
        assert harm.kept_percent(before, cleaned(denoiser_at(fs), before), fs) > 95


@needs("gcc")
def test_beats_are_placed_in_the_callers_samples(tmp_path):
    fs = 250
    model, signal = at_rate(load_model(), fs), np.round(heartbeats(40, fs, 60)).astype(np.int16)
    run("gcc", "-std=c99", *STRICT, "-fsyntax-only", *exported(model, tmp_path))
    said = run(program(tmp_path, "beats.c", ["-O0"]), 7, input=signal.tobytes()).stdout
    places = np.array([int(line.split()[0]) for line in said.splitlines()])
    assert len(places) >= 32
    assert np.abs(places % fs - fs / 2).max() <= 1 + fs / 200

    status = Reference(model).process(signal).status
    rows = np.flatnonzero(status[:, status_column(model, "beat")])
    ages = status[rows, status_column(model, "beat_age")]
    assert np.array_equal(rows * model.hop - model.delay_samples - ages, places[: len(rows)])


def test_the_command_states_the_rate_and_the_delay_in_its_samples(tmp_path):
    figures = json.loads(ecgtm("export", "--fs", 500, "-o", tmp_path, "--json").stdout)
    header = (tmp_path / "src" / "ecgtm.h").read_text()
    assert figures["fs"] == 500
    assert "#define ECGTM_FS_HZ 500\n" in header
    assert "#define ECGTM_HOP 22\n" in header
    assert f"#define ECGTM_DELAY_SAMPLES {figures['delay_samples']}\n" in header


@pytest.mark.parametrize("fs", ["99", "1001", "250.5", "nan", "inf"])
def test_any_other_rate_is_refused(fs, tmp_path):
    result = ecgtm("export", "--fs", fs, "-o", tmp_path / "library")
    assert result.exit_code == 2
    assert "whole number from 100 to 1000 Hz" in result.stderr
    assert not list(tmp_path.iterdir())
