import io

import numpy as np
import pytest

from ecgtm.codegen.foreign.inputs import generated_inputs, read_inputs
from ecgtm.codegen.foreign.machine import Bank, TmuMachine, fired
from ecgtm.errors import InputError

ROWS = [[1, 0, 0], [0, 1, 1]]


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


AS_SAVED = {
    "csv": b"1,0,0\n0,1,1",
    "spreadsheet": '\ufeff"a";"b c";"d"\r\n1;0;0\r\n0;1;1\r\n\r\n'.encode(),
    "utf-16": "1\t0\t0\r0\t1\t1\r".encode("utf-16"),
    "savetxt": b"# x\n1.0e+00 0.0e+00 0.0e+00\n0.0e+00 1.0e+00 1.0e+00\n",
    "pandas": b"0,1,2\nTrue,False,False\nFalse,True,True\n",
    "npy": npy(np.array(ROWS, np.uint32)),
    "npy images": npy(np.array(ROWS, bool).reshape(2, 3, 1)),
}
BAD = {
    "empty": (b"", "no inputs"),
    "ragged": (b"1,0,0\n1,0\n", "line 2 has 2 values"),
    "words": (b"1,0,0\n1,x,0\n", "line 2 holds"),
    "damaged first row": (b"1,x,0\n1,0,0\n", "line 1 holds"),
    "raw values": (b"1,0,0.5\n", "not 0.5"),
    "nan": (npy([[1, 0, np.nan]]), "not nan"),
    "width": (npy(np.zeros((2, 4))), "4 values, the machine takes 3"),
    "cut": (npy(ROWS)[:-1], "not a whole"),
    "objects": (npy(np.array([None])), "not a whole"),
    "text array": (npy([["1", "0", "0"]]), "not numbers"),
}


@pytest.mark.parametrize("case", AS_SAVED)
def test_rows_are_read_as_people_save_them(case, tmp_path):
    (tmp_path / "rows").write_bytes(AS_SAVED[case])
    assert read_inputs(tmp_path / "rows", 3).tolist() == ROWS


@pytest.mark.parametrize("case", [*BAD, "missing"])
def test_bad_rows_are_refused(case, tmp_path):
    data, message = BAD.get(case, (None, "cannot be read"))
    if data is not None:
        (tmp_path / "rows").write_bytes(data)
    with pytest.raises(InputError, match=f"rows: .*{message}"):
        read_inputs(tmp_path / "rows", 3)


def test_generated_inputs_make_even_the_longest_clauses_true():
    plain = np.random.default_rng(0).random((20, 100)) < 0.5
    bank = Bank(np.hstack([plain, ~plain]), np.ones(20, np.int64))
    assert (
        fired(bank.included, generated_inputs(TmuMachine(100, (bank,)), 22), None).any(axis=0).all()
    )
