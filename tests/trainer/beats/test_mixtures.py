import numpy as np
import pytest

from ecgtm.signals.labelled import Labelled
from ecgtm.trainer.beats.mixtures import with_fibrillation
from support.random_parts import with_pvcs


@pytest.mark.parametrize("seed", range(4))
def test_fibrillation_moves_the_labels_with_their_beats_and_keeps_a_pvcs_coupling(seed):
    lead, samples, is_pvc = with_pvcs(150)
    symbols, no_flutter = np.where(is_pvc, "V", "N"), np.zeros((0, 2), int)
    mixture = Labelled("a", 360, lead[None] / 1000, samples, symbols, no_flutter)
    moved = with_fibrillation(np.random.default_rng(seed), mixture, 1.2)
    assert moved.leads[0, moved.beats] == pytest.approx(mixture.leads[0, samples], abs=0.4)
    changes = np.diff(moved.beats) - np.diff(samples)
    assert not changes[is_pvc[1:]].any()
    assert 0.2 < np.mean(changes != 0) < 0.6
