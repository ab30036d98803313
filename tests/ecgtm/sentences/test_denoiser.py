import itertools
import subprocess
import sys

import msgspec
import numpy as np
import pytest

from ecgtm.model.measures import measure_names
from ecgtm.model.schema import Clause, Condition, Feature, Guard
from ecgtm.reference.fixed import ints
from ecgtm.reference.pipeline import Pipeline
from ecgtm.sentences.denoiser import condition_text, gain_sentence, guard_sentence, head_sentence
from ecgtm.sentences.names import feature_label
from ecgtm.stream import Options
from support.random_models import PATHS, heartbeats, random_model
from support.readable_model import HIGH_FLOOR, QRS_NOW, readable_model

MODEL = readable_model()
NOISY_PAUSE = (Condition(HIGH_FLOOR, -27, 127), Condition(QRS_NOW, -128, -5))
NOISY_PAUSE_TEXT = "45-90 Hz floor above -21 dB and no QRS now (below -3 dB)"


def text(measure, against, low=-128, high=127, path=MODEL.path):
    return condition_text(path, Feature(measure=measure, against=against), Condition(0, low, high))


@pytest.mark.parametrize(
    ("measure", "against", "low", "high", "expected"),
    [
        ("floor.band2", "reference", -27, 127, "45-90 Hz floor above -21 dB"),
        ("reference", "floor.band2", -128, 27, "45-90 Hz floor above -21 dB"),
        ("recent.hum", "reference", -128, -9, "hum this second below -6 dB"),
        ("mean.band6", "reference", -8, 7, "2.8-5.6 Hz mean -6 to 6 dB"),
        ("peak.drift", "reference", 0, 0, "drift peak about 0 dB"),
        ("at+2.qrs", "reference", -128, -8, "no QRS 90 ms ahead (below -6 dB)"),
        ("at-1.qrs", "reference", 9, 127, "QRS 45 ms ago (above 6 dB)"),
        ("now.qrs", "reference", -20, 127, "QRS band now above -15 dB"),
        ("now.band1", "floor.band1", 9, 127, "90-180 Hz now at least 6 dB over its floor"),
        ("now.band1", "floor.band1", -128, 7, "90-180 Hz now no more than 6 dB over its floor"),
        ("now.band1", "peak.band1", -128, -9, "90-180 Hz now at least 6 dB under its peak"),
        ("now.band1", "peak.band1", -7, 127, "90-180 Hz now no more than 6 dB under its peak"),
        ("now.band1", "peak.band1", -15, -9, "90-180 Hz now 6 to 12 dB under its peak"),
        ("mean.band2", "mean.band3", 5, 127, "45-90 Hz mean at least 3 dB over 22-45 Hz mean"),
        ("match.band6", "own.band6", -3, 127, "2.8-5.6 Hz likeness to earlier beats above -3 dB"),
        ("now.hum", "zero", 40, 127, "hum now at least 30 dB over one count squared"),
        ("zero", "now.hum", -128, -40, "hum now at least 30 dB over one count squared"),
        ("now.hum", "reference", -128, 127, "always"),
        ("now.hum", "now.hum", 1, 5, "never"),
        ("now.hum", "reference", -128, -128, "hum now below -96 dB"),
    ],
)
def test_a_condition_reads_as_what_it_tests(measure, against, low, high, expected):
    assert text(measure, against, low, high) == expected


@pytest.mark.parametrize(("seed", "version"), [(0, 2), (0, 1), (1, 1)])
def test_the_time_from_the_qrs_is_where_the_reference_has_it(seed, version):
    model = random_model(seed, version)
    path, bpm = model.path, 60 * model.fs / (22 * model.hop)
    hops = ints(heartbeats(22 * 20 * model.hop / model.fs, bpm=bpm)).reshape(-1, model.hop)
    measures = Pipeline(model, Options(), 0).process(hops).measures.values[-22:]
    named = dict(zip(measure_names(path), measures.T, strict=True))
    at_qrs = int(named["phase"][np.argmax(named["now.qrs"])])
    assert text("phase", "zero", at_qrs, at_qrs, path) == "about 0 ms after the QRS"
    assert text("phase", "zero", low=at_qrs + 3, path=path) == "at least 135 ms after the QRS"
    assert text("phase", "zero", high=at_qrs - 1, path=path) == "at least 45 ms before the QRS"


def test_a_gain_clause_names_every_band_that_it_moves_and_joins_neighbours():
    weights = (0, -90, -100, -10, 0, 60, 0, 0, 0, 0, 0, -70)
    assert gain_sentence(MODEL, Clause(conditions=NOISY_PAUSE, weights=weights)) == (
        f"{NOISY_PAUSE_TEXT}: lower drift and 22-180 Hz, keep 5.6-11 Hz"
    )


@pytest.mark.parametrize(
    ("weights", "effect"),
    [
        ((-30, 2, 40, 0, 25), "more motion and muscle, less drift, open the gate"),
        ((0, 0, 0, 0, -128), "shut the gate"),
        ((0, 0, 0, 0, 0), "no effect"),
    ],
)
def test_a_head_clause_names_its_heads(weights, effect):
    clause = Clause(conditions=NOISY_PAUSE, weights=weights)
    assert head_sentence(MODEL, clause) == f"{NOISY_PAUSE_TEXT}: {effect}"


def test_a_guard_promises_no_more_than_its_floors():
    guard = Guard(name="ü", conditions=NOISY_PAUSE, floors_q8=(0, 0, 255, 256, 256, *[0] * 7))
    assert guard_sentence(MODEL, guard) == (
        f"{NOISY_PAUSE_TEXT}: keep all of 11-45 Hz, keep at least 99 % of 45-90 Hz"
    )
    whole = msgspec.structs.replace(guard, floors_q8=(128,) * 12)
    assert guard_sentence(MODEL, whole).endswith("keep at least 50 % of every band")


@pytest.mark.parametrize("seed", range(len(PATHS)))
def test_any_rule_of_any_model_is_one_ascii_line_with_a_part_for_each_condition(seed):
    model = random_model(seed)
    pools = (
        (head_sentence, model.heads.clauses),
        (gain_sentence, model.gains.clauses),
        (guard_sentence, model.guards),
    )
    for sentence, rules in pools:
        for rule in rules:
            conditions, effect = sentence(model, rule).split(": ")
            assert (conditions + effect).isascii() and (conditions + effect).isprintable()
            assert len(conditions.split(" and ")) == len(rule.conditions)


def test_every_pair_of_measures_has_words_and_a_name_of_its_own():
    path = MODEL.path
    pairs = list(itertools.permutations(measure_names(path), 2))
    labels = {feature_label(path, Feature(measure=one, against=other)) for one, other in pairs}
    assert len(labels) == len(pairs)
    assert all("None" not in text(one, other, -4, 9, path) for one, other in pairs)


def test_sentences_and_the_commands_that_clean_or_export_load_no_plotting_library():
    script = (
        "import sys, ecgtm.sentences.denoiser; assert 'scipy' not in sys.modules;"
        "import ecgtm.cli.denoise, ecgtm.codegen.library;"
        "assert not {'plotly', 'matplotlib', 'ecgtm.report'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
