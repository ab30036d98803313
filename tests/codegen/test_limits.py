import pytest
from msgspec.structs import replace

from ecgtm.codegen.library import export_library
from ecgtm.codegen.limits import check_limits
from ecgtm.errors import InputError
from ecgtm.model.checks import check_model
from ecgtm.trainer.denoiser.design import design_path
from support.c_library import crowded_model
from support.random_models import random_model
from support.recipes import path_settings

ONE = 1 << 28


def with_path(**changes):
    model = random_model(0)
    return replace(model, path=replace(model.path, **changes))


def with_notch(**changes):
    return with_path(notch=replace(random_model(0).path.notch, **changes))


def with_notch_filter(**changes):
    return with_notch(filter=replace(random_model(0).path.notch.filter, **changes))


def with_bias(output, change):
    model = crowded_model()
    bias = [value + change * (at == output) for at, value in enumerate(model.gains.bias)]
    return replace(model, gains=replace(model.gains, bias=tuple(bias)))


def carriers(value):
    return ((((value,) * 32,) * 2,) * 3,) * 2


def loud_window():
    return with_path(drift=replace(random_model(0).path.drift, window_q15=(2048,) * 32))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: with_bias(0, 1), "gain votes"),
        (lambda: with_bias(1, -1), "gain votes"),
        (loud_window, "drift window"),
        (lambda: with_notch(analysis_q15=carriers(-2048)), "analysis carrier"),
        (lambda: with_notch(synthesis_q14=carriers(-32768)), "synthesis carrier"),
        (lambda: with_notch_filter(taps_q14=(32767, -32768, 1)), "taps"),
        (lambda: with_notch_filter(sections_q28=((-ONE, ONE - ONE // 100),)), "output of a biquad"),
        (lambda: with_notch_filter(sections_q28=((0, ONE - 1),)), "rings too long"),
    ],
)
def test_a_valid_model_that_could_overflow_is_refused_and_nothing_written(make, cause, tmp_path):
    model = make()
    check_model(model)
    with pytest.raises(InputError, match=cause):
        export_library(model, tmp_path)
    assert not list(tmp_path.iterdir())


def test_sums_that_just_fit_pass():
    check_limits(crowded_model())
    check_limits(with_notch_filter(taps_q14=(32767, -32768)))


@pytest.mark.parametrize("fs", [100, 101, 120, 125, 200, 256, 300, 512, 1000])
def test_every_designed_path_passes(fs):
    for settings in (path_settings(), path_settings("low-latency", delay_s=0.7)):
        path = design_path(replace(settings, fs=fs))
        check_limits(replace(random_model(0), path=path))
