import numpy as np
import pytest

from ecgtm.alignment import run_aligned
from ecgtm.engines.native import Native
from ecgtm.model import load_model
from ecgtm.signals import stress
from ecgtm.signals.stress_scores import score_case
from ecgtm.stream import Options
from ecgtm.trainer.denoiser.examples import examples_of
from ecgtm.trainer.denoiser.feature_set import count_slow, offered_features
from ecgtm.trainer.denoiser.guards import fixed_guards
from ecgtm.trainer.denoiser.mixtures import mixture_of
from ecgtm.trainer.denoiser.objectives import GOOD_ENOUGH, GainObjective, gain_of
from ecgtm.trainer.denoiser.quantize import GAIN_SCALE, rules_of
from support.mixtures import made_up_noise, made_up_patient


@pytest.fixture(scope="module")
def setting():
    model = load_model().with_parts(())
    features = offered_features(model.path, model.features)
    case = stress.make_case(made_up_patient(), "mix", made_up_noise(), 50)
    examples = examples_of(mixture_of(case), model.path, features)
    objective = GainObjective(
        examples, fixed_guards(model.path, features), count_slow(model.path, features)
    )
    votes = rules_of(model.gains, GAIN_SCALE, model, features).votes(examples.features)
    return model, case, examples, objective, votes


def test_training_sees_the_gain_that_the_integer_engine_gets(setting):
    model, case, _, objective, votes = setting
    output = run_aligned(model, Native(model, Options(gate=False)), case.samples)
    real = score_case(case, output.samples / 1000).gain_db
    assert np.abs(objective.snr_gains_db(gain_of(votes)) - real).max() < 0.5


@pytest.mark.parametrize("component", [0, 3, 7, 9, 11])
def test_the_gradient_is_the_slope_of_the_loss(setting, component):
    _, _, examples, objective, votes = setting
    votes = votes.clip(-2, 2)

    def loss(votes):
        after = examples.noise.var(axis=(1, 2)) / 10 ** (
            objective.snr_gains_db(gain_of(votes)) / 10.0
        )
        return np.log(after + GOOD_ENOUGH * examples.signal_power + 0.1).sum()

    gradient = objective.derivatives(votes, slice(None))[0]
    nudge = np.zeros_like(votes)
    nudge[:, component] = 0.02 * np.sign(gradient[:, component])
    assert (loss(votes + nudge) - loss(votes - nudge)) / 2 == pytest.approx(
        (gradient * nudge).sum(), rel=0.05
    )
