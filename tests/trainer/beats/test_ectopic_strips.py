import numpy as np

from ecgtm.trainer.beats.ectopic_strips import ectopic_strips
from support.synthetic_data import write_database


def test_strips_have_labelled_pvcs_that_dwarf_the_other_beats_and_a_seed_each(tmp_path):
    data = write_database(tmp_path)
    strips, ratios = list(ectopic_strips(data, 30, seed=1)), []
    for strip in strips:
        heights = np.ptp(strip.leads[0].take(strip.beats[:, None] + range(-30, 30), mode="clip"), 1)
        is_pvc = strip.symbols == "V"
        assert np.diff(strip.beats).min() > 0.3 * strip.fs
        if is_pvc.sum() > 2:
            ratios.append(np.median(heights[is_pvc]) / np.median(heights[~is_pvc]))
    assert min(ratios) < 1.5 < 3 < max(ratios)
    assert np.array_equal(list(ectopic_strips(data, 3, seed=1))[2].leads, strips[2].leads)
