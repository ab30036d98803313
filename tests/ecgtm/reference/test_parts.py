"""The optional stages: shapes, peaks, QRS, PVC and quality."""

import numpy as np
import pytest
from msgspec.structs import replace

from ecgtm.errors import InputError
from ecgtm.layout import status_column, status_layout, trace_layout
from ecgtm.model import load_model, save_model
from ecgtm.model.beats.features import PVC_FEATURES, SHAPE_FEATURES, span_ms
from ecgtm.model.checks import check_model
from ecgtm.model.schema import Clause, Condition
from ecgtm.reference import Reference
from ecgtm.reference.beats.pvc import WAIT_HOPS
from ecgtm.reference.beats.qrs import qrs_lag_hops
from ecgtm.reference.denoiser.shapes import SHAPES, Shapes
from ecgtm.sentences.parts import part_sentence
from ecgtm.signals.labelled import Labelled
from ecgtm.trainer.beats.observing import ObservedMixture
from support.random_models import PATHS, hard_signal, random_model
from support.random_parts import with_plain_parts, with_pvcs, with_random_parts

PHRASES = [feature.phrase for feature in PVC_FEATURES]


def beats(model, signal):
    """Each beat's sample, its status word, and the hop in which it was told."""
    status = Reference(model).process(signal).status
    words, ages = (status[:, status_column(model, name)] for name in ("beat", "beat_age"))
    rows = np.flatnonzero(words)
    return rows * model.hop - ages[rows] - model.delay_samples, words[rows], rows


@pytest.mark.parametrize("seed", [0, 1, 5])
def test_the_block_size_changes_nothing(seed):
    model = with_random_parts(seed)
    signal = hard_signal(seed, model.fs)
    whole = Reference(model, trace=True).process(signal)
    stream = Reference(model, trace=True)
    cuts = np.sort(np.random.default_rng(seed).integers(len(signal), size=150))
    pieces = [stream.process(block) for block in np.split(signal, cuts)]
    assert whole.status.shape[1] == len(status_layout(model))
    assert whole.trace.shape[1] == len(trace_layout(model))
    assert np.count_nonzero(whole.status[:, status_column(model, "beat")]) > 20
    assert np.array_equal(np.concatenate([piece.status for piece in pieces]), whole.status)
    assert np.array_equal(np.concatenate([piece.trace for piece in pieces]), whole.trace)


def test_no_part_changes_the_denoiser_or_the_other_part():
    model, signal = with_random_parts(0), hard_signal(0)
    whole = Reference(model).process(signal)
    for parts in ((), ("beats",), ("quality",)):
        fewer = model.with_parts(parts)
        output = Reference(fewer).process(signal)
        columns = [status_column(model, word.name) for word in status_layout(fewer)]
        assert np.array_equal(output.samples, whole.samples)
        assert np.array_equal(output.status, whole.status[:, columns])


@pytest.mark.parametrize("seed", range(len(PATHS)))
def test_every_path_places_each_beat_and_gives_its_direction(seed):
    model = with_plain_parts(random_model(seed))
    signal, samples, is_pvc = with_pvcs(30, model.fs)
    for sign, pvc in ((1, 3), (-1, 2)):
        found, words, _ = beats(model, sign * signal)
        assert len(found) > 25
        assert np.abs(found - samples[: len(found)]).max() <= 0.01 * model.fs
        assert words[8:].tolist() == np.where(is_pvc, pvc, 1)[8 : len(found)].tolist()


def test_the_last_beat_before_a_pause_is_not_kept_waiting_for_ever():
    model = with_plain_parts(random_model(0))
    signal, samples, _ = with_pvcs(10)
    found, _, rows = beats(model, np.append(signal, np.zeros(10 * model.fs, np.int16)))
    last = found.tolist().index(samples[-1])
    longest = model.path.front_hops + qrs_lag_hops(model.path) + WAIT_HOPS + 3
    assert rows[last] - samples[-1] // model.hop <= longest


@pytest.mark.parametrize("every", [2, 7])
def test_the_beat_template_is_the_one_on_time_even_in_bigeminy(every):
    model = with_plain_parts(random_model(0))
    signal, samples, is_pvc = with_pvcs(40, every=every)
    mixture = Labelled("made up", 360, signal[None] / 1000, samples, np.array([]), np.zeros((0, 2)))
    features = ObservedMixture.of(model.path, mixture).beats(model.beats.detector)[1][15:40]
    early, normal = features[is_pvc[15:40]], features[~is_pvc[15:40]]
    for phrase, sign in (
        ("QRS mismatch with the beat template", 1),
        ("QRS width against the beat template's", 1),
        ("interval before, of the usual one", -1),
        ("interval before, of the one after", -1),
    ):
        column = PHRASES.index(phrase)
        assert (sign * early[:, column]).min() > (sign * normal[:, column]).max() + 8, phrase
    assert PHRASES[SHAPE_FEATURES].startswith("interval")


def test_noise_replaces_rare_shapes_and_never_the_common_one():
    rng = np.random.default_rng(0)
    shapes, usual = Shapes(14, 14, alike=18, count_bits=5), rng.integers(-999, 999, (1, 14))
    slots = []
    for _ in range(10 * SHAPES):
        for views in (usual, usual, rng.integers(-999, 999, (1, 14))):
            slots.append(shapes.learn(views, shapes.match(views, np.abs(views).sum(axis=1)))[0])
    assert set(slots[0::3]) == set(slots[1::3]) == {0}
    assert set(slots[2::3]) == set(range(1, SHAPES))


def test_quality_follows_a_burst_of_noise():
    model = with_plain_parts(random_model(0))
    signal, fs = with_pvcs(40)[0], model.fs
    signal[15 * fs : 25 * fs] += np.random.default_rng(0).normal(0, 900, 10 * fs).astype(np.int16)
    status = Reference(model).process(signal).status[model.delay_samples // model.hop :]
    quality = np.repeat(status[:, status_column(model, "quality")], model.hop)
    assert set(quality[4 * fs : 14 * fs]) == set(quality[28 * fs :]) == {0}
    assert set(quality[18 * fs : 24 * fs]) == {2}


def test_parts_are_saved_checked_and_hashed(tmp_path):
    model = with_random_parts(0)
    save_model(model, tmp_path / "model.pkl")
    assert load_model(tmp_path / "model.pkl") == model
    assert model.with_parts(()).hash == random_model(0).hash != model.hash
    stray = Clause(conditions=(Condition(len(PVC_FEATURES), 0, 1),), weights=(1, 2, 3))
    classifier = replace(model.beats.classifier, clauses=(stray,))
    with pytest.raises(InputError, match="classifier clause tests a feature that does not exist"):
        check_model(replace(model, beats=replace(model.beats, classifier=classifier)))


def test_clauses_read_in_physical_units():
    model = with_plain_parts(random_model(0))
    early = Condition(PHRASES.index("interval before, of the usual one"), -128, 42)

    def sentence(name, number):
        pool = model.part_pools[name]
        return part_sentence(model.path, pool, pool.pool.clauses[number])

    clause = Clause(conditions=(early,), weights=(0, 5, 5))
    assert part_sentence(model.path, model.part_pools["classifier"], clause) == (
        "interval before, of the usual one at most 84 %: PVC"
    )
    assert sentence("classifier", 1) == "R peak upward: no downward PVC"
    assert sentence("detector", 0).endswith("at least -9 dB: a beat")
    assert sentence("quality", 0).endswith(": shape lost, beats lost")
    assert span_ms(PVC_FEATURES[0], model.path) == (-89, 111)
