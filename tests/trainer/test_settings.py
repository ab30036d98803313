import msgspec
import pytest
from msgspec.structs import replace

from ecgtm.errors import InputError
from ecgtm.model.files import SHIPPED
from ecgtm.trainer.denoiser.design import design_path
from ecgtm.trainer.parts import part_settings
from ecgtm.trainer.settings import PRESETS, RECIPES, PoolSettings, changed, read_settings, recipe_of
from support.recipes import path_settings

TOML = "# Einstellungen für Gerät… 2\nseed =\xa07\n\n[path]\nfs = 250\n\n[gains]\nkeep = 64\n"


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
        read_settings(PRESETS["default"], tmp_path / "s.toml")


@pytest.mark.parametrize("fs", [100, 125, 128, 200, 250, 256, 360, 500, 512, 1000])
@pytest.mark.parametrize("preset", ["default", "low-latency", "tiny"])
def test_every_rate_has_a_path_within_its_delay(preset, fs):
    wanted = path_settings(preset, fs=fs)
    path = design_path(wanted)
    assert path.delay_samples <= wanted.delay_s * fs
    assert 0.038 < path.hop / fs < 0.052


def test_a_delay_that_is_too_short_names_one_that_works():
    with pytest.raises(InputError, match=r"need a delay of 1\.38 s, not 1 s"):
        design_path(path_settings(delay_s=1))
    assert design_path(path_settings(delay_s=1.38)).notch_wait_hops == 0


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_models_recipe_holds_every_setting_by_itself(name):
    tables = msgspec.toml.decode((RECIPES / f"{name}.toml").read_bytes())
    alone = recipe_of({}, tables, name)
    assert replace(alone, sections={}) == replace(PRESETS[name], sections={})
    assert {*tables["pools"], "keep", "rounds", "ridge"} == set(PoolSettings.__struct_fields__)
    for part in alone.parts:
        assert part_settings(alone, part) == part_settings(PRESETS[name], part)


def test_a_parts_table_and_the_table_of_all_pools_change_only_what_they_name():
    changes = {"mixtures": 9, "pools": {"epochs": 5}, "beats": {"detector": {"epochs": 7}}}
    recipe = changed(PRESETS["default"], changes, "")
    own, before = part_settings(recipe, "beats"), part_settings(PRESETS["default"], "beats")
    assert (recipe.mixtures, recipe.gains.epochs, own.classifier.epochs) == (9, 5, 5)
    assert own.detector == replace(before.detector, epochs=7)


def test_quick_parts_chooses_between_the_tables_of_two_recipes():
    default, quick = PRESETS["default"], PRESETS["quick"]
    assert changed(default, {"quick_parts": True}, "").sections == quick.sections
    assert changed(quick, {"quick_parts": False}, "").sections == default.sections
