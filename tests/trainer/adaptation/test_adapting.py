"""`ecgtm train --adapt` at the smallest size, on generated records."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import wfdb
from click.testing import CliRunner

import ecgtm
from ecgtm.cli import main
from ecgtm.model import load_model
from ecgtm.signals.datasets import PATIENTS, RHYTHM_STARTS
from ecgtm.signals.labelled import Labelled
from ecgtm.trainer.adaptation import adapting, af, comparison
from ecgtm.trainer.adaptation.annotations import AnnotatedLead
from ecgtm.trainer.adaptation.beats import beat_figures, tuned_beats
from ecgtm.trainer.adaptation.comparison import DenoiserChecks, Figure
from ecgtm.trainer.adaptation.recordings import Excerpts
from ecgtm.trainer.arrhythmia.recordings import with_af
from ecgtm.trainer.beats.observing import ObservedMixture
from support.mixtures import steady_lead, write_lead
from support.random_parts import with_pvcs
from support.rhythms import QRST, WAVES, lead_of, sinus
from support.synthetic_data import write_database


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    folder = write_database(tmp_path_factory.mktemp("data"), ["100", "101"])
    (folder / "small.toml").write_text("mixtures = 8\nvalidation_patients = 1\n")
    return folder


@pytest.fixture
def adapt(database, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for split, names in (("train", ["101"]), ("validation", ["100"])):
        monkeypatch.setitem(PATIENTS, split, names)
    monkeypatch.setitem(RHYTHM_STARTS, "train", {})
    fixed = ["--data", database, "--config", database / "small.toml", "-j1", "-q", "-o", "m.json"]
    return lambda *flags: CliRunner().invoke(main, list(map(str, ["train", *fixed, *flags])))


def device_files():
    """A device whose noise is a narrow band, which no public noise has."""
    noisy = (steady_lead(32, 0.1, (16, 19), seed) for seed in (1, 2))
    return list(map(write_lead, ("rest", "walk", "run"), (steady_lead(32), *noisy)))


def survey(name, quiet=0, noise=0):
    pieces = ([np.full(9, at) for at in range(count)] for count in (quiet, noise))
    return Excerpts(name, Path(name), 360, "mV", 60, {}, *pieces)


def test_whole_recordings_are_held_back_of_both_kinds():
    noisy, quiet = [survey(n, noise=1) for n in "abcdef"], [survey(n, quiet=1) for n in "xy"]
    parts = adapting.held_back([*noisy, *quiet])
    assert ["".join(each.name for each in part) for part in parts] == ["acdex", "bfy"]


def test_of_a_single_recording_the_last_noise_is_held_back():
    (learned,), (held,) = adapting.held_back([survey("week", quiet=3, noise=8)])
    assert [[piece[0] for piece in each.noise] for each in (learned, held)] == [[*range(6)], [6, 7]]
    assert (len(learned.quiet), held.quiet) == (3, [])


def test_without_noise_the_starting_model_is_written_and_the_reason_given(adapt):
    result = adapt("--adapt", write_lead("rest", steady_lead(32)))
    assert result.exit_code == 0, result.output
    assert "Did not change the denoiser: it needs two noisy stretches" in result.stdout
    assert load_model("m.json") == load_model()


@pytest.mark.parametrize(("costs", "written"), [((0.9, 0.4), 1), ((0.9, 0.8, 0.6), None)])
def test_the_largest_step_within_the_limits_is_written_or_else_none(
    adapt, monkeypatch, costs, written
):
    models = [load_model().with_parts(parts) for parts in ((), ["beats"], ["quality"])]
    monkeypatch.setattr(adapting, "tuned_gains", lambda *_: iter(models))
    scores = iter([(4, 9), *((5, 9 - cost) for cost in costs)])

    def figures(*_):
        return list(map(Figure, ("held", "muscle"), next(scores), (-0.05, 0.5)))

    monkeypatch.setattr(DenoiserChecks, "figures", figures)
    result = adapt("--adapt", *device_files())
    assert result.exit_code == 0, result.output
    assert "run (held back)" in result.stdout
    assert load_model("m.json").hash == (models[written] if written else load_model()).hash
    assert ("muscle goes from 9.00 to 8.40" in result.stdout) == (not written)


@pytest.mark.slow
def test_it_learns_a_devices_noise_and_changes_only_the_gains_weights(adapt, monkeypatch):
    monkeypatch.setattr(DenoiserChecks, "_public", lambda *_: ())
    result = adapt("--adapt", *device_files(), "--mixtures", 20)
    assert result.exit_code == 0, result.output
    start, tuned = load_model(), load_model("m.json")
    row = next(line for line in result.stdout.splitlines() if line.startswith("held-back"))
    before, after, _ = map(float, row.split()[-3:])
    assert after > before + 0.5
    assert tuned.provenance["fine_tuned_from"] == start.hash
    assert (tuned.heads, tuned.gate, tuned.beats) == (start.heads, start.gate, start.beats)
    for old, new in zip(start.gains.clauses, tuned.gains.clauses, strict=True):
        assert new.conditions == old.conditions
        assert not np.array(new.weights)[np.equal(old.weights, 0)].any()


@pytest.mark.slow
def test_a_plain_ecg_as_noise_is_warned_of_and_so_is_the_model_it_makes(adapt):
    result = adapt("--noise", write_lead("ecg", steady_lead(60)), "--preset", "quick")
    assert result.exit_code == 0, result.output
    assert "ecg.hea has a heartbeat" in result.stderr
    assert "this model fails its checks, so consider --adapt" in result.stderr
    for row in ("held-back recordings", "stress test, mains", "untouched", "flutter", "impulse"):
        assert row in result.stdout


def test_annotations_teach_that_this_wearers_early_beats_are_no_pvcs():
    model = load_model()

    def observed(height):
        lead, beats, _ = with_pvcs(60, every=4, height=height)
        symbols, no_flutter = np.full(len(beats), "N"), np.zeros((0, 2), int)
        record = Labelled("me", 360, lead[None] / 1000, beats, symbols, no_flutter)
        return [ObservedMixture.of(model.path, record)]

    own, held = observed(1200), observed(900)
    plain = replace(own[0].mixture, leads=steady_lead(60)[None])
    public = [ObservedMixture.of(model.path, plain)]
    tuned = tuned_beats(model.beats, own * 10, public)
    before, after = (list(beat_figures(each, held, public)) for each in (model.beats, tuned))
    assert before[0].value >= 12
    assert after[0].value <= 3
    assert comparison.compared(before, after)[0].passed


def irregular_lead(seed, seconds=120):
    times = np.cumsum(np.random.default_rng(seed).uniform(0.7, 1.0, 2 * seconds))
    return lead_of(seconds, (QRST, times))


def test_rhythm_annotations_teach_that_this_wearers_irregular_beats_are_no_af(adapt, monkeypatch):
    fibrillating = lead_of(60, (QRST, np.cumsum(np.random.default_rng(0).uniform(0.3, 0.7, 150))))
    public = [
        with_af("af", fibrillating, True),
        with_af("n", lead_of(60, (WAVES, sinus(0, 60))), 0),
    ]
    monkeypatch.setattr(af, "public_recordings", lambda _: [public[k] for k in (0, 0, 1, 1)])
    files = [write_lead(name, irregular_lead(seed)) for seed, name in enumerate("abc")]
    for name in "abc":
        wfdb.wrann(name, "atr", np.array([0]), ["+"], aux_note=["(N"])
    result = adapt("--adapt", *files)
    assert result.exit_code == 0, result.output
    assert "Tuned the AF rules" in result.stdout
    models = load_model(), load_model("m.json")

    def has_af(lead):
        found = (ecgtm.detect_episodes(lead, 360, model=each) for each in models)
        return [any(one.kind == "af" for one in episodes) for episodes in found]

    assert has_af(irregular_lead(9)) == [True, False]
    assert has_af(fibrillating) == [True, True]


def test_flutter_and_unannotated_time_teach_nothing_of_af():
    rhythms = [(2500, 5000, "AFIB"), (5000, 7500, "AFL"), (7500, 10000, "N")]
    excerpts = {0: steady_lead(40)[:10000]}
    own = Excerpts("a", Path("a"), 250, "mV", 40, excerpts)
    (recording,) = af.own_recordings(AnnotatedLead(Path("a"), None, None, rhythms), own)
    assert recording.truth[0, 5 * 360 :: 10 * 360].tolist() == [-1, 1, -1, 0]


@pytest.mark.slow
def test_annotations_that_teach_nothing_leave_the_beats_alone(adapt, monkeypatch):
    files = [write_lead(name, steady_lead(32)) for name in ("a", "b")]
    for name in ("a", "b"):
        wfdb.wrann(name, "atr", np.arange(108, 32 * 360, 288), ["N"] * 40)
    result = adapt("--adapt", *files)
    assert result.exit_code == 0, result.output
    assert "Did not change the beats: held-back beats" in result.stdout
    assert load_model("m.json") == load_model()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--adapt"], "go together"),
        (["a.edf"], "go together"),
        (["--adapt", "a.edf", "--noise", "b.edf"], "no --noise"),
        (["--adapt", "absent.edf"], "absent.edf"),
    ],
)
def test_a_bad_request_gets_one_line(adapt, flags, cause):
    result = adapt(*flags)
    assert (result.exit_code, Path("m.json").exists()) == (2, False)
    (line,) = result.stderr.splitlines()
    assert cause in line
