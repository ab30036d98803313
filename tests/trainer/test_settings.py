import pytest

from ecgtm.errors import InputError
from ecgtm.trainer.denoiser.design import design_path
from ecgtm.trainer.settings import PRESETS, PathSettings, Recipe, read_settings

TOML = "# Einstellungen für Gerät 2\nseed =\xa07\n\n[path]\nfs = 250\n\n[gains]\nkeep = 64\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_changes_only_what_it_names(tmp_path, encoding, line_end):
    (tmp_path / "s.toml").write_bytes(TOML.replace("\n", line_end).encode(encoding))
    quick = PRESETS["quick"]
    settings = read_settings(quick, tmp_path / "s.toml")
    assert (settings.seed, settings.path.fs, settings.gains.keep) == (7, 250, 64)
    assert (settings.heads, settings.gains.rounds) == (quick.heads, quick.gains.rounds)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sead = 1", "unknown field `sead`"),
        ("[gains]\nkeep = 0", "gains.keep"),
        ('[path]\nfs = "fast"', "path.fs"),
        ("", "holds no settings"),
        ("path = 3", "at `path`"),
        ("seed = = 1", "not valid TOML"),
    ],
)
def test_a_bad_file_names_the_setting(tmp_path, text, cause):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=f"s.toml: .*{cause}"):
        read_settings(Recipe(), tmp_path / "s.toml")


@pytest.mark.parametrize("fs", [100, 125, 128, 200, 250, 256, 360, 500, 512, 1000])
@pytest.mark.parametrize("preset", ["default", "low-latency", "tiny"])
def test_every_rate_has_a_path_within_its_delay(preset, fs):
    wanted = PRESETS[preset].path
    path = design_path(
        PathSettings(**{f: getattr(wanted, f) for f in wanted.__struct_fields__} | {"fs": fs})
    )
    assert path.delay_samples <= wanted.delay_s * fs
    assert 0.038 < path.hop / fs < 0.052


def test_a_delay_that_is_too_short_names_one_that_works():
    with pytest.raises(InputError, match=r"need a delay of 1\.38 s, not 1 s"):
        design_path(PathSettings(delay_s=1))
    assert design_path(PathSettings(delay_s=1.38)).notch_wait_hops == 0
