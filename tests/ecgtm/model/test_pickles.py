import collections
import pickle
import struct
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgtm.errors import InputError
from ecgtm.model import pickles
from ecgtm.model.pickles import ForeignPickle, load_plain

PROTOCOLS = range(pickle.HIGHEST_PROTOCOL + 1)
SCALARS = st.one_of(
    st.none(), st.booleans(), st.integers(-(2**63), 2**63), st.floats(allow_nan=False), st.text()
)
PLAIN = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner) | st.lists(inner).map(tuple) | st.dictionaries(SCALARS, inner),
    max_leaves=15,
)
ROW = [1, -300, 2**40, 0.5]
SAMPLE = {"a": ROW, "b": (ROW, None, True, "µV\n\\"), "c": {3: (), 4: ((1,), (1, 2), (1, 2, 3))}}


def doubled(value, times):
    for _ in range(times):
        value = [value, value]
    return value


def cycle():
    value = []
    value.append(value)
    return value


@given(PLAIN, st.sampled_from(PROTOCOLS))
def test_plain_data_comes_back_with_its_types(value, protocol):
    assert repr(load_plain(pickle.dumps(value, protocol))) == repr(value)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_shared_values_and_long_lists_come_back(protocol):
    value = [SAMPLE, [[index] for index in range(1500)], SAMPLE]
    assert repr(load_plain(pickle.dumps(value, protocol))) == repr(value)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_objects_are_named(protocol):
    with pytest.raises(ForeignPickle, match=r"collections\.OrderedDict") as caught:
        load_plain(pickle.dumps({"x": collections.OrderedDict()}, protocol))
    assert caught.value.name == "collections.OrderedDict"


def test_nothing_in_a_pickle_runs(tmp_path):
    with pytest.raises(ForeignPickle, match=r"os\.mkdir"):
        load_plain(f"cos\nmkdir\n(V{tmp_path / 'made'}\ntR.".encode())
    assert not (tmp_path / "made").exists()


HOSTILE = {
    "empty": (b"", "cut short"),
    "text": (b"time,ecg\n", "not a pickle"),
    "bytes": (pickle.dumps(b"x"), "more than plain data"),
    "set": (pickle.dumps({1}), "more than plain data"),
    "newer": (b"\x80\x63N.", "protocol 99"),
    "declared text": (b"\x8d" + struct.pack("<Q", 2**40) + b"x.", "cut short"),
    "declared bytes": (b"\x96" + struct.pack("<Q", 2**63 - 1) + b"x.", "cut short"),
    "declared integer": (b"\x8b\xff\xff\xff\x7f.", "cut short"),
    "long integer": (pickle.dumps(2**5000), "5001 bits"),
    "nested key": (b"})" + b"\x85" * 5000 + b"Ns.", "key"),
    "colliding key": (pickle.dumps({(2**61 - 1) * 99: 0}), "key"),
    "long key": (pickle.dumps({"k" * 1000: 0}), "key"),
    "deep": (b")" + b"\x85" * 5000 + b".", "nested too deeply"),
    "cycle": (pickle.dumps(cycle()), "contains itself"),
    "shared lists": (pickle.dumps(doubled([0] * 5000, 25)), "too many values"),
    "shared text": (pickle.dumps(doubled("x" * 100_000, 12)), "too many values"),
    "append to a number": (b"K\x01K\x02a.", "damaged"),
    "item in a list": (b"]K\x00K\x02s.", "damaged"),
    "line break in a name": (b"\x8c\x03a\nb\x8c\x01c\x93.", r"a\?b\.c"),
}


@pytest.mark.parametrize("case", HOSTILE)
def test_hostile_input_gets_one_line(case):
    data, message = HOSTILE[case]
    with pytest.raises(InputError, match=message) as caught:
        load_plain(data)
    assert str(caught.value).isprintable()


def test_a_huge_memo_index_costs_no_memory():
    tracemalloc.start()
    value = load_plain(b"K\x07r\xff\xff\xff\x7f.")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert value == 7
    assert peak_bytes < 1_000_000


def test_an_endless_stream_is_cut_off(monkeypatch):
    monkeypatch.setattr(pickles, "MAX_OPCODES", 100)
    with pytest.raises(InputError, match="too many values"):
        load_plain(b"]" * 200)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_every_truncation_is_refused(protocol):
    data = pickle.dumps(SAMPLE, protocol)
    for length in range(len(data)):
        with pytest.raises(InputError):
            load_plain(data[:length])


@settings(max_examples=300)
@given(st.sampled_from(PROTOCOLS), st.integers(0, 10_000), st.integers(0, 255))
def test_a_changed_byte_gives_plain_data_or_one_line(protocol, position, byte):
    data = bytearray(pickle.dumps(SAMPLE, protocol))
    data[position % len(data)] = byte
    try:
        value = load_plain(bytes(data))
    except InputError as error:
        assert str(error).isprintable()
    else:
        assert repr(load_plain(pickle.dumps(value))) == repr(value)
