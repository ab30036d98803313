"""Against a server on loopback. No test reaches PhysioNet."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
import wfdb
from click.testing import CliRunner

from ecgtm.cli import main
from ecgtm.errors import InputError
from ecgtm.signals import datasets, download

ALL_FILES = download.FILES
BODY = np.random.default_rng(0).bytes(100_000)
SIGNAL = "/mitdb/1.0.0/100.dat"
SUMS = "/mitdb/1.0.0/SHA256SUMS.txt"


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def setup(self):
        super().setup()
        self.server.connections += 1

    def do_GET(self):
        server, asked = self.server, self.headers["Range"]
        server.seen.append((self.path, asked))
        fault = server.faults.pop(0) if server.faults and self.path == SIGNAL else None
        body = server.files.get(self.path)
        fault, body = (body, None) if isinstance(body, int) else (fault, body)
        self.close_connection = fault == "cut"
        start = int(asked[6:-1]) if asked and fault != "no ranges" else 0
        if body is None or isinstance(fault, int) or start >= len(body):
            self.send_error(fault or (404 if body is None else 416))
            return
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body) - start))
        self.end_headers()
        self.wfile.write(body[start : start + 20_000 if fault == "cut" else None])

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files, self.faults, self.seen, self.connections = {}, [], [], 0

    def publish(self, database, files):
        sums = "".join(
            f"{hashlib.sha256(body).hexdigest()} {name}\n" for name, body in files.items()
        )
        for name, body in {**files, "SHA256SUMS.txt": sums.encode()}.items():
            self.files[f"/{database}/1.0.0/{name}"] = body

    def ranges(self):
        return [asked for path, asked in self.seen if path == SIGNAL]


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "RETRY_PAUSES_S", (0, 0))
    monkeypatch.setattr(download, "FILES", {"mitdb": ["100.hea", "100.dat"]})
    with Server() as server:
        server.publish("mitdb", {"100.hea": b"header", "100.dat": BODY})
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_completes(server, folder):
    download.download(folder, source=server.url)
    assert contents(folder) == {"100.hea": b"header", "100.dat": BODY}


def test_the_command_fills_the_cache_as_training_reads_it(server, tmp_path, monkeypatch):
    monkeypatch.setattr(download, "FILES", ALL_FILES)
    monkeypatch.setattr("ecgtm.cli.download.cache_folder", lambda: tmp_path / "cache")
    counts = np.arange(50).reshape(-1, 1) * 4
    wfdb.wrsamp(
        "cu01", 250, ["mV"], ["ECG"], d_signal=counts, fmt=["212"], adc_gain=[400], baseline=[0],
        write_dir=str(tmp_path),
    )  # fmt: skip
    real = contents(tmp_path)
    for database in set(ALL_FILES) - set(download.OPTIONAL):
        server.publish(
            database, {name: real.get(name, name.encode()) for name in ALL_FILES[database]}
        )
    arguments = ["download", "--mirror", server.url + "/"]
    first, second = (CliRunner(env={"ECGTM_DATA": None}).invoke(main, arguments) for _ in "12")
    assert first.stdout == f"{tmp_path / 'cache'}: 192 files fetched, 0 already there\n"
    assert "192/192" in first.stderr
    assert "warning: skipped qtdb, which is optional" in first.stderr
    assert "0 files fetched, 192 already there" in second.stdout
    cudb = datasets.read_cudb(datasets.find_data(tmp_path / "cache"), "cu01")
    assert np.allclose(cudb, np.arange(50) / 100)


@pytest.mark.parametrize("listing", [403, 503, b"<html>Log in</html>", b"0" * 64 + b" old/418.hea"])
def test_an_optional_database_without_a_usable_list_is_skipped(server, tmp_path, capsys, listing):
    download.FILES = {"vfdb": ["418.hea"], **download.FILES}
    server.files["/vfdb/1.0.0/SHA256SUMS.txt"] = listing
    assert_completes(server, tmp_path)
    assert "warning: skipped vfdb" in capsys.readouterr().err


def test_connections_are_reused(server, tmp_path):
    download.FILES = {"mitdb": [f"{number}.hea" for number in range(40)]}
    server.publish("mitdb", dict.fromkeys(download.FILES["mitdb"], b"header"))
    assert download.download(tmp_path, source=server.url).fetched == 40
    assert server.connections <= download.CONNECTIONS


def test_the_challenges_records_come_from_its_own_folders(server, tmp_path, monkeypatch):
    monkeypatch.setattr(download, "FILES", {"cinc2017-train": ["A00302.mat", "A01300.mat"]})
    records = {"training/A00/A00302.mat": b"first", "training/A01/A01300.mat": b"last"}
    server.publish("challenge-2017", records)
    download.download(tmp_path, source=server.url)
    assert contents(tmp_path / "cinc2017-train") == {"A00302.mat": b"first", "A01300.mat": b"last"}


@pytest.mark.databases("qtdb/sel301.hea", "vfdb/418.hea")
def test_the_list_is_what_the_public_folders_hold(data):
    for database in ("mitdb", "nstdb", "aami-ec13", "qtdb", "vfdb"):
        there = {path.name for path in (data / database).glob("*.???")} - {"SHA256SUMS.txt"}
        assert set(ALL_FILES[database]) == there


@pytest.mark.databases("mitdb/SHA256SUMS.txt")
def test_physionets_own_checksum_list_is_understood(server, tmp_path, data):
    for name in ("SHA256SUMS.txt", "100.hea", "100.dat"):
        server.files[f"/mitdb/1.0.0/{name}"] = (data / "mitdb" / name).read_bytes()
    assert download.download(tmp_path, source=server.url) == (2, 0)


def test_a_connection_that_keeps_breaking_is_continued(server, tmp_path):
    server.faults = ["cut"] * 4
    assert_completes(server, tmp_path)
    starts = [int(asked[6:-1]) for asked in server.ranges()[1:]]
    assert len(starts) == 4
    assert starts == sorted(set(starts))


def test_the_next_run_continues_a_failed_one(server, tmp_path):
    server.faults = ["cut", 503, 429, 503]
    with pytest.raises(InputError, match="again to continue"):
        download.download(tmp_path, source=server.url)
    left = contents(tmp_path)
    assert "100.dat" not in left
    assert_completes(server, tmp_path)
    assert server.ranges()[-1] == f"bytes={len(left['100.dat.part'])}-"


@pytest.mark.parametrize(
    ("name", "length", "tail", "faults", "requests"),
    [
        ("100.dat.part", 500, b"", ["no ranges"], 1),
        ("100.dat.part", 500, b"wrong", [], 2),
        ("100.dat.part", None, b"too long", [], 2),
        ("100.dat.part", None, b"", [], 0),
        ("100.dat", 500, b"", [], 1),
        ("100.dat", None, b"", [], 0),
    ],
)
def test_whatever_was_left_ends_up_right(server, tmp_path, name, length, tail, faults, requests):
    (tmp_path / "mitdb").mkdir()
    (tmp_path / "mitdb" / name).write_bytes(BODY[:length] + tail)
    server.faults = list(faults)
    assert_completes(server, tmp_path)
    assert len(server.ranges()) == requests


@pytest.mark.parametrize(
    ("path", "body", "message"),
    [
        (SIGNAL, b"tampered", "does not match its checksum"),
        (SIGNAL, None, "answers 404"),
        (SIGNAL, BODY * 3, "far larger"),
        (SUMS, b"<html>\xff Please log in</html>", "no checksum for 100.hea"),
    ],
    ids=["tampered", "missing", "endless", "login page"],
)
def test_a_bad_server_replaces_nothing(server, tmp_path, monkeypatch, path, body, message):
    monkeypatch.setattr(download, "MAX_FILE_BYTES", 2 * len(BODY))
    (tmp_path / "mitdb").mkdir()
    (tmp_path / "mitdb" / "100.dat").write_bytes(b"mine")
    server.files[path] = body
    with pytest.raises(InputError, match=message):
        download.download(tmp_path, source=server.url)
    assert contents(tmp_path)["100.dat"] == b"mine"


def test_names_from_the_server_are_never_used(server, tmp_path):
    strays = {"../../out": b"x", str(tmp_path / "absolute"): b"x", "old/100.dat": b"x"}
    server.publish("mitdb", {"100.hea": b"header", "100.dat": BODY, **strays})
    assert_completes(server, tmp_path / "data")
    assert [path.name for path in tmp_path.iterdir()] == ["data"]
    assert len(server.seen) == 3


@pytest.mark.parametrize("fault", ["hangs up", "no address", "file as folder"])
def test_the_command_fails_in_one_line(server, tmp_path, monkeypatch, fault):
    folder, mirror, message = tmp_path / "data", server.url, "cannot be written"
    if fault == "hangs up":
        monkeypatch.setattr(Handler, "do_GET", lambda self: setattr(self, "close_connection", True))
        message = "cannot be reached"
    elif fault == "no address":
        mirror, message = "nonsense", "Invalid URL"
    else:
        folder.touch()
    result = CliRunner().invoke(main, ["download", "--data", str(folder), "--mirror", mirror])
    assert result.exit_code == 2
    [line] = result.stderr.splitlines()
    assert message in line
