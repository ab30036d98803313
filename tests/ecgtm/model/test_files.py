import json
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from ecgtm.errors import InputError
from ecgtm.model import load_model, save_model
from ecgtm.model.files import SHIPPED, SHIPPED_FOLDER, from_plain, to_plain
from ecgtm.reference import Reference
from support.random_models import hard_signal, random_model

MODEL = random_model(0)
TEXT = json.dumps(to_plain(MODEL))


def unsealed():
    plain = json.loads(TEXT)
    del plain["hash"]
    return plain


@pytest.mark.parametrize("name", ["m.pkl", "m.json", "m.JSON", "model"])
def test_a_model_comes_back_whole_and_saves_to_the_same_bytes(tmp_path, name):
    save_model(MODEL, tmp_path / name)
    first = (tmp_path / name).read_bytes()
    loaded = load_model(tmp_path / name)
    save_model(loaded, tmp_path / name)
    assert loaded == MODEL
    assert (tmp_path / name).read_bytes() == first


def test_the_pickle_and_the_json_hold_the_same_plain_data(tmp_path):
    for name in ("m.pkl", "m.json"):
        save_model(MODEL, tmp_path / name)
    assert pickle.loads((tmp_path / "m.pkl").read_bytes()) == json.loads(
        (tmp_path / "m.json").read_text()
    )


def test_a_whole_number_for_a_float_keeps_the_hash_valid(tmp_path):
    clause = replace(MODEL.gains.clauses[0], fires_percent=25)
    model = replace(MODEL, gains=replace(MODEL.gains, clauses=(clause,)))
    save_model(model, tmp_path / "m.json")
    assert load_model(tmp_path / "m.json").hash == model.hash


def test_the_hash_follows_the_weights_and_not_the_provenance():
    other = replace(MODEL.gains, bias=(MODEL.gains.bias[0] + 1, *MODEL.gains.bias[1:]))
    assert replace(MODEL, gains=other).hash != MODEL.hash
    assert replace(MODEL, provenance={"note": 1}).hash == MODEL.hash


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_json_as_an_editor_saves_it(tmp_path, encoding):
    text = "\r\n" + json.dumps(json.loads(TEXT), indent=4, sort_keys=True).replace("\n", "\r\n")
    (tmp_path / "m.json").write_bytes(text.encode(encoding))
    assert load_model(tmp_path / "m.json") == MODEL


@pytest.mark.parametrize("name", SHIPPED)
def test_the_shipped_models_are_what_saving_them_gives(tmp_path, name):
    save_model(load_model(name), tmp_path / "m.json")
    assert (tmp_path / "m.json").read_bytes() == (SHIPPED_FOLDER / f"{name}.json").read_bytes()


class WritesAFile:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_a_pickle_with_code_is_refused_and_never_run(tmp_path):
    (tmp_path / "m.pkl").write_bytes(pickle.dumps(WritesAFile(tmp_path / "ran")))
    with pytest.raises(InputError, match=r"not an ecgtm model: it holds an object of .*open"):
        load_model(tmp_path / "m.pkl")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (TEXT[:500].encode(), "damaged JSON"),
        (pickle.dumps(to_plain(MODEL))[:500], "damaged|pickle"),
        (pickle.dumps({"weights": [1]}), "not an ecgtm model"),
        (b"time,ecg\n0,1\n", "pickle|not an ecgtm model"),
        (TEXT.replace('"version": 2', '"version": 99').encode(), "newer .* upgrade ecgtm"),
        (TEXT.replace('"version": 2', '"version": true').encode(), "no valid format version"),
        (TEXT.replace('"open_at": 0', '"open_at": 1').encode(), "does not match its hash"),
        (TEXT.replace('"open_at"', '"opens"').encode(), "unknown field `opens`"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_gets_one_line_with_its_name_and_the_cause(tmp_path, content, cause):
    (tmp_path / "m.pkl").write_bytes(content)
    with pytest.raises(InputError, match=rf"m\.pkl: .*({cause})") as raised:
        load_model(tmp_path / "m.pkl")
    assert "\n" not in str(raised.value)


def test_json_with_something_before_it_is_called_json(tmp_path):
    (tmp_path / "m.json").write_text("// tuned\n" + TEXT)
    with pytest.raises(InputError, match=r"damaged JSON: .* line 1"):
        load_model(tmp_path / "m.json")


def test_a_missing_file_names_the_shipped_models(tmp_path):
    with pytest.raises(InputError, match="no such file; the shipped models are default, low-"):
        load_model(tmp_path / "lowlatency")


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [
        (("gains", "clauses", 0, "weights", 0), 128, "<= 127"),
        (("gains", "clauses", 0, "weights"), [1], "needs 12 weights"),
        (("gains", "clauses", 0, "conditions", 0), [200, 0, 1], "does not exist"),
        (("gains", "clauses", 0, "conditions", 0), [0, 2, 1], "empty range"),
        (("heads", "clauses", 0, "conditions", 0), [49, 0, 1], "changes every hop"),
        (("features", 0, "measure"), "mean.moon", "unknown measure"),
        (("path", "hop"), 12, "must span two hops"),
        (("path", "wavelet_levels"), 8, "bands|unknown|too short|needs"),
        (("path", "notch", "filter", "sections_q28", 0), [0, 1 << 28], "unstable"),
        (("path", "notch", "filter", "lookahead_hops"), 200, "delay is too short"),
        (("gate", "shut_below"), 5, "shuts above"),
    ],
)
def test_an_inconsistent_model_is_refused(place, value, cause):
    plain = owner = unsealed()
    for key in place[:-1]:
        owner = owner[key]
    owner[place[-1]] = value
    with pytest.raises(InputError, match=f"damaged model: .*({cause})"):
        from_plain(plain)


@settings(max_examples=150)
@given(st.data())
def test_any_changed_value_is_refused_or_gives_a_model_that_runs(data):
    plain = owner = unsealed()
    while True:
        key = data.draw(
            st.sampled_from(list(owner) if isinstance(owner, dict) else range(len(owner)))
        )
        if not (
            isinstance(owner[key], dict | list) and owner[key] and data.draw(st.integers(0, 7))
        ):
            break
        owner = owner[key]
    owner[key] = data.draw(
        st.integers(-3, 300)
        | st.integers()
        | st.floats()
        | st.text(max_size=3)
        | st.sampled_from([None, [], {}])
    )
    try:
        model = from_plain(plain)
    except InputError as error:
        assert "\n" not in str(error).replace(repr("\n"), "")
    else:
        assert len(Reference(model).process(hard_signal(0)[:400]).samples) == 400


@settings(max_examples=150)
@given(st.sampled_from([TEXT.encode(), pickle.dumps(to_plain(MODEL))]), st.data())
def test_damaged_bytes_never_give_another_model(tmp_path_factory, content, data):
    at = data.draw(st.integers(0, len(content) - 1))
    path = tmp_path_factory.getbasetemp() / "damaged.pkl"
    path.write_bytes(content[:at] + data.draw(st.binary(max_size=2)) + content[at + 1 :])
    try:
        model = load_model(path)
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert model.hash == MODEL.hash
