import sys
from pathlib import Path

import pytest

from ecgtm.errors import InputError
from ecgtm.evaluation.baselines import autoencoder
from ecgtm.signals import stress
from ecgtm.signals.stress_scores import score_case
from ecgtm.trainer.workspace import Workspace
from support.mixtures import made_up_noise, made_up_patient


def test_it_learns_to_clean_another_patient():
    pytest.importorskip("autograd", reason="needs the autoencoder extra")
    seen, unseen = (
        stress.make_case(made_up_patient(bpm=bpm), "bw", made_up_noise(), 50, -6)
        for bpm in (60, 75)
    )
    network = autoencoder.train_autoencoder(
        [seen], autoencoder.AutoencoderSettings(epochs=100), Workspace(Path())
    )
    unseen = unseen.at_rate(250)
    assert score_case(unseen, network.denoise(unseen.noisy, 250, 50)).gain_db.mean() > 7


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "autograd.misc", None)
    with pytest.raises(InputError, match=r"\.\[autoencoder\]"):
        autoencoder.load_autograd()
