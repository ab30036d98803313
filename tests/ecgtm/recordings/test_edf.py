import edfio
import numpy as np
import pytest

from ecgtm.errors import InputError
from ecgtm.recordings import edf, read_recording
from support.recordings import heartbeats, rewrite, write_edf

MV = heartbeats(6, 250)


@pytest.fixture(params=["a.edf", "a.bdf"])
def path(tmp_path, request, monkeypatch):
    monkeypatch.setattr(edf, "_BYTES_PER_CALL", 1600)
    return write_edf(tmp_path / request.param, MV)


def by_edfio(path):
    return (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path)


def test_reads_each_signal_at_its_own_rate(path):
    breathing, ecg = read_recording(path).channels
    assert (breathing.name, breathing.fs, breathing.is_ecg) == ("Resp", 25, False)
    assert (ecg.name, ecg.unit, ecg.fs, ecg.is_ecg) == ("ECG II", "uV", 250, True)
    np.testing.assert_allclose(ecg.read(130, 1400), 1000 * MV[130:1400], atol=0.08)


def test_with_nothing_taken_the_bytes_are_the_same(path, tmp_path):
    assert rewrite(read_recording(path), tmp_path / "out") == []
    assert (tmp_path / "out" / path.name).read_bytes() == path.read_bytes()


def test_only_the_lead_changes(path, tmp_path):
    rewrite(read_recording(path), tmp_path / "out", taken=300)
    before, after = by_edfio(path), by_edfio(tmp_path / "out" / path.name)
    assert after.annotations == before.annotations
    np.testing.assert_array_equal(after.signals[0].data, before.signals[0].data)
    assert np.ptp(after.signals[1].digital - before.signals[1].digital) == 0
    np.testing.assert_allclose(after.signals[1].data, before.signals[1].data - 300, atol=0.08)


def test_a_small_overshoot_is_clipped_and_told_of(path, tmp_path):
    (note,) = rewrite(read_recording(path), tmp_path / "out", taken=-3900)
    written = by_edfio(tmp_path / "out" / path.name).signals[1].data
    np.testing.assert_allclose(written, np.minimum(1000 * MV + 3900, 5000), atol=0.16)
    assert note.startswith(f"{np.sum(MV > 1.1)} cleaned samples were clipped")


@pytest.mark.parametrize("taken", [-4500, 20_000])
def test_a_large_one_widens_the_range(path, tmp_path, taken):
    notes = rewrite(read_recording(path), tmp_path / "out", taken)
    before, after = by_edfio(path), by_edfio(tmp_path / "out" / path.name)
    assert notes == ["the range of 'ECG II' was widened"]
    np.testing.assert_allclose(after.signals[1].data, 1000 * MV - taken, atol=0.4)
    np.testing.assert_array_equal(after.signals[0].data, before.signals[0].data)
    assert after.annotations == before.annotations


def test_twelve_bits_are_widened_without_changing_their_steps(tmp_path):
    ranges = {"physical_range": (2.047, -2.048), "digital_range": (-2048, 2047)}
    stored = np.rint(1000 * MV).astype(np.int16)
    edfio.Edf([edfio.EdfSignal.from_digital(stored, 250, label="ECG", **ranges)]).write(
        tmp_path / "a.edf"
    )
    recording = read_recording(tmp_path / "a.edf")
    rewrite(recording, tmp_path / "out", taken=3)
    written = read_recording(tmp_path / "out" / "a.edf").leads[0].read()
    np.testing.assert_allclose(written, recording.leads[0].read() - 3, atol=1e-9)


def test_a_discontinuous_file_has_gaps(path, tmp_path):
    content = path.read_bytes().replace(b"DF+C", b"DF+D")
    path.write_bytes(
        content.replace(b"+5\x14\x14", b"+8\x14\x14").replace(b"+4\x14\x14", b"+7\x14\x14")
    )
    recording = read_recording(path)
    expected = 1000 * np.r_[MV[:1000], np.full(750, np.nan), MV[1000:]]
    np.testing.assert_allclose(recording.leads[0].read(), expected, atol=0.08)
    recording.write({1: lambda a, b: 100.0 * (np.arange(a, b) >= 1750)}, tmp_path / "out")
    written = read_recording(tmp_path / "out" / path.name).leads[0].read()
    np.testing.assert_allclose(written, expected - 100 * (np.arange(2250) >= 1750), atol=0.16)


def test_an_unfinished_file_under_another_suffix(path, tmp_path):
    content = path.read_bytes()
    (tmp_path / "a.rec").write_bytes(content[:236] + b"-1      " + content[244:-10])
    assert read_recording(tmp_path / "a.rec").leads[0].length == 5 * 250


@pytest.mark.parametrize("kept", [100, 600, 1024])
def test_truncated(path, kept):
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=f"{path.name}: .*truncated"):
        read_recording(path)


def test_a_cut_last_record_leaves_the_others(path, tmp_path):
    whole = read_recording(path).leads[0].read()
    path.write_bytes(path.read_bytes()[:-10])
    recording = read_recording(path)
    assert recording.notes == ("it is cut short: 1 s of 6 s are missing at its end",)
    np.testing.assert_array_equal(recording.leads[0].read(), whole[: 5 * 250])
    rewrite(recording, tmp_path / "out")
    written = read_recording(tmp_path / "out" / path.name)
    assert written.notes == ()
    np.testing.assert_array_equal(written.leads[0].read(), whole[: 5 * 250])


def test_a_cut_file_of_one_long_record_gives_its_whole_seconds(tmp_path):
    path = tmp_path / "a.edf"
    edfio.Edf([edfio.EdfSignal(MV, 250, label="ECG")], data_record_duration=6).write(path)
    path.write_bytes(path.read_bytes()[:-600])
    recording = read_recording(path)
    assert recording.notes == ("it is cut short: 2 s of 6 s are missing at its end",)
    rewrite(recording, tmp_path / "out")
    written = edfio.read_edf(tmp_path / "out" / "a.edf")
    np.testing.assert_allclose(written.signals[0].data, MV[:1000], atol=1e-4)


def test_any_damaged_header_field_is_read_or_refused(path, tmp_path):
    content, refused = path.read_bytes(), 0
    for place in [184, 236, 244, 252, *range(256 + 3 * 104, 256 + 3 * 136, 8), 904, 912, 920]:
        for field in (b"0   ", b"-1  ", b"x", b"nan "):
            path.write_bytes(
                content[:place]
                + field.ljust(8)[: 4 if place == 252 else 8]
                + content[place + (4 if place == 252 else 8) :]
            )
            try:
                recording = read_recording(path)
            except InputError:
                refused += 1
            else:
                assert np.isfinite(recording.leads[0].read()).all()
                rewrite(recording, tmp_path / "out", taken=1)
    assert refused > 20


@pytest.mark.parametrize(
    ("place", "field", "note"),
    [
        (236, b"2", "its header states 2 s, and it holds 6 s; all of it was read"),
        (236, b"0", "its header states 0 s, and it holds 6 s; all of it was read"),
        (236, b"60", "it is cut short: 54 s of 60 s are missing at its end"),
        (244, b"1,000", None),
        (256 + 3 * 112 + 8, b"5000,0", None),
    ],
)
def test_a_header_that_bends_the_standard(path, tmp_path, place, field, note):
    whole, content = read_recording(path).leads[0].read(), path.read_bytes()
    path.write_bytes(content[:place] + field.ljust(8) + content[place + 8 :])
    recording = read_recording(path)
    assert recording.notes == ((note,) if note else ())
    rewrite(recording, tmp_path / "out")
    strict = edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf
    np.testing.assert_array_equal(strict(tmp_path / "out" / path.name).signals[1].data, whole)


def test_an_annotation_signal_with_nothing_in_it(tmp_path):
    path = write_edf(tmp_path / "a.edf", MV)
    whole, content = read_recording(path).leads[0].read(), path.read_bytes()
    records, count = (
        np.frombuffer(content[1024:], np.int16).reshape(6, -1).copy(),
        256 + 3 * 216 + 16,
    )
    records[:, 275:] = 0
    without_room = content[:count] + b"0".ljust(8) + content[count + 8 : 1024]
    for header, body in ((content[:1024], records), (without_room, records[:, :275])):
        path.write_bytes(header + body.tobytes())
        rewrite(read_recording(path), tmp_path / "out")
        written = read_recording(tmp_path / "out" / "a.edf")
        np.testing.assert_array_equal(written.leads[0].read(), whole)
