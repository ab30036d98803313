"""An accelerometer as an input to training. Only simulated motion tests this."""

import numpy as np
import pytest

from ecgtm.errors import InputError
from ecgtm.trainer.denoiser.design import design_path
from ecgtm.trainer.parts import part_settings
from ecgtm.trainer.quality.labels import UNKNOWN
from ecgtm.trainer.quality.motion import motion_mixture
from ecgtm.trainer.quality.training import examples_of, learn_quality
from ecgtm.trainer.settings import PRESETS
from ecgtm.trainer.workspace import Workspace
from support.random_parts import with_pvcs
from support.recipes import path_settings

FS = 250


def write_run(path, per_g=1.0, names="acc_x,acc_z"):
    """Half a minute at rest, then as long running."""
    lead = with_pvcs(60, FS)[0] / 1000
    t = np.arange(len(lead)) / FS
    steps = (t >= 30) * np.sin(2 * np.pi * 2.6 * t)
    columns = [t, lead + 0.3 * steps**3, per_g * 0.2 * steps, per_g * (1 + 0.6 * steps)]
    np.savetxt(path, np.transpose(columns), "%.5f", ",", header=f"time,ECG,{names}", comments="")
    return path


@pytest.mark.parametrize("per_g", [1.0, 4096.0])
def test_motion_says_only_what_it_can_know(tmp_path, per_g):
    labels = motion_mixture(write_run(tmp_path / "run.csv", per_g)).labels
    assert labels[:, 10 * 360].tolist() == [UNKNOWN, 0, UNKNOWN]
    assert labels[:, 45 * 360].tolist() == [1, UNKNOWN, UNKNOWN]


def test_its_labels_reach_the_clauses(tmp_path):
    path = design_path(path_settings())
    moving = examples_of(path, motion_mixture(write_run(tmp_path / "run.csv")))
    at_rest = moving.labels[:, 1] == 0
    clean = moving._make(column[at_rest] for column in moving)
    clean = clean._replace(labels=np.zeros_like(clean.labels))
    without, taught = (
        learn_quality(
            path, examples, part_settings(PRESETS["quick"], "quality"), 0, Workspace(tmp_path)
        )
        for examples in ([clean], [clean, moving])
    )
    assert not any(clause.weights[0] for clause in without.pool.clauses if not clause.written)
    assert any(clause.weights[0] for clause in taught.pool.clauses if not clause.written)


def test_a_recording_without_one_is_refused(tmp_path):
    with pytest.raises(InputError, match="no channel is named as an accelerometer"):
        motion_mixture(write_run(tmp_path / "run.csv", names="resp,temp"))
