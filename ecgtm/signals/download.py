"""Fetches the records that training and evaluation read, from PhysioNet or a mirror of it."""

import hashlib
import re
import sys
import threading
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from http import HTTPStatus
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import requests
from tqdm import tqdm

from ecgtm.errors import InputError
from ecgtm.signals import datasets, field, more_data

PHYSIONET = "https://physionet.org/files"
VERSION = "1.0.0"  # of every database
CHECKSUMS = "SHA256SUMS.txt"
MAX_FILE_BYTES = 2**24  # the largest is under 2 MB
CONNECTIONS = 4
TIMEOUT_S = 30
RETRY_PAUSES_S = (1.0, 3.0, 9.0)
_CHUNK_BYTES = 2**14


def _names(records: Iterable[str], *extensions: str) -> list[str]:
    return [f"{record}.{extension}" for record in sorted(records) for extension in extensions]


# Paths are made from these names alone. The server's list only says what each must hash to.
FILES = {
    "mitdb": _names(chain(*datasets.PATIENTS.values()), "hea", "dat", "atr"),
    "nstdb": [
        *_names(datasets.NOISE_RECORDS, "hea", "dat"),
        *_names(("118e06", "118e12", "119e06", "119e12"), "hea", "dat", "atr"),
    ],
    "cudb": _names(chain(*datasets.RHYTHM_STARTS.values()), "hea", "dat"),
    "aami-ec13": _names(("aami3a", "aami3b", "aami3c", "aami3d", "aami4a"), "hea", "dat"),
    "qtdb": _names(more_data.QTDB_RECORDS, "hea", "dat", "atr"),
    "vfdb": _names(chain(*more_data.VFDB_RECORDS.values()), "hea", "dat", "atr"),
    more_data.HANDHELD_FOLDER: _names(
        more_data.HANDHELD_RECORDS + field.HANDHELD_RECORDS, "hea", "mat"
    ),
}
# Training runs without these, and says so; a mirror may lack them.
OPTIONAL = ("qtdb", "vfdb", more_data.HANDHELD_FOLDER)


def remote_database(folder: str) -> str:
    return "challenge-2017" if folder == more_data.HANDHELD_FOLDER else folder


def remote_name(folder: str, name: str) -> str:
    """The challenge keeps a thousand records to a folder."""
    return f"training/{name[:3]}/{name}" if folder == more_data.HANDHELD_FOLDER else name


class Downloaded(NamedTuple):
    """How many files were fetched, and how many were there already and sound."""

    fetched: int
    kept: int


class _File(NamedTuple):
    url: str
    path: Path
    sha256: str


class _Passing(Exception):
    """A fault that another attempt may not meet."""


class _Absent(InputError):
    """The server has no such file."""


def download(folder: Path, *, source: str = PHYSIONET) -> Downloaded:
    """Fill `folder` as `datasets` reads it. A file gets its name only once its checksum is right.

    What an interrupted run leaves in `*.part` files is continued by the next.
    """
    stop = threading.Event()
    pool = ThreadPoolExecutor(CONNECTIONS)
    try:
        files = [file for name in FILES for file in _listed(source, folder, name, stop)]
        missing = [file for file in files if not _is_sound(file.path, file.sha256)]
        kept = len(files) - len(missing)
        jobs = [pool.submit(_fetch, file, stop) for file in missing]
        with tqdm(desc="download", total=len(files), initial=kept, unit="file") as progress:
            for job in as_completed(jobs):
                job.result()
                progress.update()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror or error}") from error
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
    return Downloaded(len(missing), kept)


def _listed(source: str, folder: Path, database: str, stop: threading.Event) -> list[_File]:
    base = f"{source.rstrip('/')}/{remote_database(database)}/{VERSION}"
    (folder / database).mkdir(parents=True, exist_ok=True)
    listing = _File(f"{base}/{CHECKSUMS}", folder / database / CHECKSUMS, sha256="")
    _part(listing).unlink(missing_ok=True)  # nothing could check a list put together from two runs
    try:
        _transfer(listing, stop)
        text = _part(listing).read_text("utf-8", "replace")
    except _Absent:
        if database not in OPTIONAL:
            raise
        tqdm.write(f"{base} is not on this server, so training will go without it", sys.stderr)
        return []
    finally:
        _part(listing).unlink(missing_ok=True)
    lines = re.findall(r"^([0-9a-f]{64}) [ *]?(?:\./)?(\S+)$", text, re.MULTILINE | re.IGNORECASE)
    sums = {name: digest.lower() for digest, name in lines}
    places = {name: remote_name(database, name) for name in FILES[database]}
    for place in places.values():
        if place not in sums:
            raise InputError(f"{listing.url} has no checksum for {place}")
    return [
        _File(f"{base}/{place}", folder / database / name, sums[place])
        for name, place in places.items()
    ]


def _fetch(file: _File, stop: threading.Event) -> None:
    part = _part(file)
    # A second round starts from nothing, in case the fault lay in what was there to continue.
    for _ in range(2):
        if not _is_sound(part, file.sha256):
            _transfer(file, stop)
        if _is_sound(part, file.sha256):
            part.replace(file.path)
            return
        part.unlink(missing_ok=True)
    raise InputError(f"{file.url} does not match its checksum in {CHECKSUMS}")


def _transfer(file: _File, stop: threading.Event) -> None:
    """Bring the part file to its full length. Only attempts that gain nothing count as failed."""
    pauses_s, longest = iter(RETRY_PAUSES_S), _size(_part(file))
    while True:
        try:
            _append(file.url, _part(file), stop)
        except _Passing as fault:
            if _size(_part(file)) > longest:
                pauses_s, longest = iter(RETRY_PAUSES_S), _size(_part(file))
            pause_s = next(pauses_s, None)
            if pause_s is None or stop.wait(pause_s):
                raise InputError(
                    f"{file.url}: {fault}; run `ecgtm download` again to continue"
                ) from fault
        else:
            return


def _append(url: str, part: Path, stop: threading.Event) -> None:
    start = _size(part)
    # A range counts the bytes as sent, so they must not be compressed on the way.
    headers = {"Accept-Encoding": "identity", **({"Range": f"bytes={start}-"} if start else {})}
    try:
        with requests.get(url, headers=headers, stream=True, timeout=TIMEOUT_S) as response:
            status = response.status_code
            if status == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE and start:
                return
            if status >= HTTPStatus.INTERNAL_SERVER_ERROR or status == HTTPStatus.TOO_MANY_REQUESTS:
                raise _Passing(f"the server answers {status}")
            if status not in (HTTPStatus.OK, HTTPStatus.PARTIAL_CONTENT):
                fault = _Absent if status == HTTPStatus.NOT_FOUND else InputError
                raise fault(f"{url}: the server answers {status}")
            with part.open("ab" if status == HTTPStatus.PARTIAL_CONTENT else "wb") as output:
                for chunk in response.iter_content(_CHUNK_BYTES):
                    if output.tell() + len(chunk) > MAX_FILE_BYTES:
                        raise InputError(f"{url} is far larger than any of these records")
                    output.write(chunk)
                    if stop.is_set():
                        raise _Passing("interrupted")
    except requests.exceptions.SSLError as error:
        raise InputError(f"{url}: no secure connection: {error}") from error
    except requests.Timeout as error:
        raise _Passing(f"no answer within {TIMEOUT_S} s") from error
    except (requests.ConnectionError, requests.exceptions.ChunkedEncodingError) as error:
        raise _Passing("cannot be reached, or the connection broke") from error
    except requests.RequestException as error:
        raise InputError(f"{url}: {error}") from error


def _part(file: _File) -> Path:
    return file.path.with_name(f"{file.path.name}.part")


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _is_sound(path: Path, sha256: str) -> bool:
    return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == sha256
