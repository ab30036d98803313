import numpy as np
import pytest

from ecgtm.model.measures import component_names, source_bands_hz
from ecgtm.reference.denoiser.components import Splitter
from ecgtm.reference.fixed import blend, ints
from ecgtm.trainer.denoiser.design import design_path
from support.random_models import PATHS


def split(path, samples):
    hops = ints(np.round(samples[: len(samples) // path.hop * path.hop])).reshape(-1, path.hop)
    return hops, Splitter(path, 50, int(hops[0, 0])).process(hops)


@pytest.mark.parametrize("settings", PATHS, ids=lambda s: f"{s.fs} Hz, {s.delay_s} s")
def test_the_components_add_up_to_the_input_exactly(settings):
    path = design_path(settings)
    rng = np.random.default_rng(1)
    hops, parts = split(path, np.cumsum(rng.normal(0, 60, 9000)) + rng.normal(0, 900, 9000))
    boundaries = (parts.slow.sum(axis=1) + parts.drift)[:, None]
    total = parts.fast[:-1].sum(axis=1) + blend(boundaries[:-1], boundaries[1:], path.hop)
    assert np.array_equal(total[path.front_hops :], hops[: -path.front_hops - 1])
    assert path.delay_samples <= settings.delay_s * path.fs


def test_a_tone_lands_in_the_band_that_is_named_for_it():
    path = design_path(PATHS[0])
    for index, name in enumerate(component_names(path)[1:-1], start=1):
        hz = np.sqrt(np.prod(source_bands_hz(path)[name]))
        _, parts = split(path, 5000 * np.sin(2 * np.pi * hz * np.arange(14400) / 360))
        sizes = [*parts.fast[450:].std(axis=(0, 2)), *parts.slow[450:].std(axis=0)]
        assert np.argmax(sizes) == index, name
