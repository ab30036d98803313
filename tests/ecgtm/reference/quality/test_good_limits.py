"""The two written rules that keep a moment from being `good`."""

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import signal

import ecgtm
from ecgtm.cleaning.lead import Lead
from ecgtm.explain.overview import overview_text
from ecgtm.layout import status_columns
from ecgtm.model.files import from_plain, to_plain
from ecgtm.model.schema import Pool
from ecgtm.recordings import Channel
from ecgtm.reference import Reference
from ecgtm.reference.wide import WideReference
from support.rhythms import FS, WAVES, lead_of, sinus

DEFAULT = ecgtm.load_model().with_parts(["quality"])
# Its clauses call everything good, so that only the limits speak.
MODEL = replace(
    DEFAULT, quality=replace(DEFAULT.quality, pool=Pool(bias=(-99, -99, -99), clauses=()))
)


def noisy(rms_mv, band_hz=(0.7, 12)):
    band = signal.butter(2, band_hz, "bandpass", fs=FS, output="sos")
    noise = signal.sosfilt(band, np.random.default_rng(1).normal(size=30 * FS))
    return lead_of(30, (WAVES, sinus(0.5, 30)), hiss_mv=0.003) + rms_mv * noise / noise.std()


def good_share(lead, model=MODEL, **options):
    grades = ecgtm.noise_timeline(lead, FS, model=model, options=ecgtm.Options(**options))
    return np.mean(grades["quality"][3:] == "good")


def with_limits(**limits):
    changed = replace(MODEL.quality.good_limits, **limits)
    return replace(MODEL, quality=replace(MODEL.quality, good_limits=changed))


def test_a_second_is_not_good_where_the_atrial_bands_were_cleaned():
    def removing(*components):
        bias = [-127 if at in components else 127 for at in range(MODEL.path.components)]
        return replace(MODEL, gains=Pool(bias=tuple(bias), clauses=()), guards=())

    assert good_share(noisy(0.05), removing(5), gate=False) == 0
    assert good_share(noisy(0.05), removing(1, 2, 3, 9, 10, 11), gate=False) == 1


def test_the_same_lead_is_good_when_small_and_not_when_tall_if_the_scale_is_known():
    lead, model = noisy(0.03), with_limits(most_removed_q8=1024)
    assert good_share(lead, model, counts_per_mv=1) > 0.9
    assert good_share(6 * lead, model, counts_per_mv=1) < 0.1
    assert good_share(6 * lead, model) == 1


def test_the_32_bit_entry_point_always_knows_the_scale():
    model, microvolts = with_limits(most_removed_q8=1024), np.rint(6000 * noisy(0.03))
    narrow = Reference(model).process(microvolts.astype(np.int16))
    wide = WideReference(model, ecgtm.Options(), 2000).process(2 * microvolts.astype(np.int32))
    shares = [status_columns(model, each.status)["quality"][300:].mean() for each in (narrow, wide)]
    assert shares == pytest.approx([0, 1], abs=0.1)


@pytest.mark.parametrize(
    ("unit", "times", "is_known"),
    [("mV", 1, True), ("uV", 1000, True), ("mV", 1000, False), ("counts", 200, False)],
)
def test_a_files_unit_gives_the_scale_unless_it_is_impossible(unit, times, is_known):
    lead = Lead(Channel.from_array(times * noisy(0), FS, unit=unit), FS)
    expected = pytest.approx(lead.counts_per_unit * times) if is_known else None
    assert lead.scaled(ecgtm.Options()).counts_per_mv == expected


def test_explain_states_both_rules():
    text = overview_text(DEFAULT, None)
    assert "IF over 12 % of 2.8-11.2 Hz was removed" in text
    assert "IF the scale is known" in text


@pytest.mark.parametrize("limits", [{"residuals": ("zero", "x")}, {"atrial_components": (40,)}])
def test_a_limit_on_a_band_that_does_not_exist_is_refused(limits):
    with pytest.raises(ecgtm.InputError, match="names a band that does not exist"):
        from_plain(to_plain(with_limits(**limits)))
