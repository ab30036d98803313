"""Fetches the records that training and evaluation read, from PhysioNet or a mirror of it."""

import hashlib
import re
import sys
import threading
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import requests
from requests import codes
from tqdm import tqdm

from ecgtm.errors import InputError
from ecgtm.signals import datasets, more_data

PHYSIONET = "https://physionet.org/files"
CHECKSUMS = "SHA256SUMS.txt"
MAX_FILE_BYTES = 2**24  # the largest is under 2 MB
CONNECTIONS = 4
TIMEOUT_S = 30
RETRY_PAUSES_S = (1.0, 3.0, 9.0)
_CHUNK_BYTES = 2**14


def _names(records: Iterable[str], *extensions: str) -> list[str]:
    return [f"{record}.{extension}" for record in sorted(records) for extension in extensions]


# Paths are made from these names alone. The server's list only says what each must hash to.
# A pattern stands for those names of the list that match it, and allows no folder.
FILES: dict[str, list[str] | re.Pattern[str]] = {
    "mitdb": _names(chain(*datasets.PATIENTS.values()), "hea", "dat", "atr"),
    "nstdb": [
        *_names(datasets.NOISE_RECORDS, "hea", "dat"),
        *_names(("118e06", "118e12", "119e06", "119e12"), "hea", "dat", "atr"),
    ],
    "cudb": _names(chain(*datasets.RHYTHM_STARTS.values()), "hea", "dat"),
    "aami-ec13": _names(("aami3a", "aami3b", "aami3c", "aami3d", "aami4a"), "hea", "dat"),
    "qtdb": _names(more_data.QTDB_RECORDS, "hea", "dat", "atr"),
    "vfdb": _names(chain(*more_data.VFDB_RECORDS.values()), "hea", "dat", "atr"),
    more_data.HANDHELD_FOLDER: [
        *_names((f"A{number:05}" for number in range(302, 2301)), "hea", "mat"),
        "REFERENCE.csv",
    ],
    "ludb-train": _names(map(str, range(21, 151)), "hea", "dat", "ii"),
    # The alarms whose numbers leave 0 or 1 when divided by 3.
    "cinc2015": re.compile(
        rf"ALARMS|[abtvf]({'|'.join(str(n) for n in range(100, 1000) if n % 3 < 2)})[ls]\.(hea|mat)"
    ),
    "ltafdb": re.compile(r"[0-9]{2,3}\.(hea|atr)"),
    "afdb": re.compile(r"[0-9]{5}\.(hea|atr|qrs)"),
}
# Where a database is, and its files in there, if that is not NAME/1.0.0.
REMOTE = {
    more_data.HANDHELD_FOLDER: ("challenge-2017/1.0.0", "training/"),
    "cinc2015": ("challenge-2015/1.0.0", "training/"),
    "ludb-train": ("ludb/1.0.1", "data/"),
}
# Training runs without these, and says so; a mirror may lack them.
OPTIONAL = ("qtdb", "vfdb", more_data.HANDHELD_FOLDER, *more_data.RHYTHM_FOLDERS, "afdb")


class Downloaded(NamedTuple):
    """How many files were fetched, and how many were there already and sound."""

    fetched: int
    kept: int


class _File(NamedTuple):
    url: str
    path: Path
    sha256: str


class _TransientError(Exception):
    """A fault that another attempt may not meet."""


def download(folder: Path, *, source: str = PHYSIONET) -> Downloaded:
    """Fill `folder` as `datasets` reads it. A file gets its name only once its checksum is right.

    What an interrupted run leaves in `*.part` files is continued by the next.
    """
    client, pool, files = _Client(), ThreadPoolExecutor(CONNECTIONS), []
    try:
        for database in FILES:
            try:
                files += _listed(client, source, folder, database)
            except InputError as error:
                if database not in OPTIONAL:
                    raise
                tqdm.write(f"warning: skipped {database}, which is optional: {error}", sys.stderr)
        missing = [file for file in files if not _is_sound(file.path, file.sha256)]
        kept = len(files) - len(missing)
        jobs = [pool.submit(client.fetch, file) for file in missing]
        with tqdm(desc="download", total=len(files), initial=kept, unit="file") as progress:
            for job in as_completed(jobs):
                job.result()
                progress.update()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror or error}") from error
    finally:
        client.stop.set()
        pool.shutdown(cancel_futures=True)
        client.session.close()
    return Downloaded(len(missing), kept)


def _listed(client: "_Client", source: str, folder: Path, database: str) -> list[_File]:
    remote, inner = REMOTE.get(database, (f"{database}/1.0.0", ""))
    base = f"{source.rstrip('/')}/{remote}"
    (folder / database).mkdir(parents=True, exist_ok=True)
    listing = folder / database / f"{CHECKSUMS}.part"
    listing.unlink(missing_ok=True)  # nothing could check a list put together from two runs
    try:
        client.transfer(f"{base}/{CHECKSUMS}", listing)
        text = listing.read_text("utf-8", "replace")
    finally:
        listing.unlink(missing_ok=True)
    lines = re.findall(r"^([0-9a-f]{64}) [ *]?(?:\./)?(\S+)$", text, re.MULTILINE | re.IGNORECASE)
    sums, files = {name: digest.lower() for digest, name in lines}, []
    names = FILES[database]
    if isinstance(names, re.Pattern):
        listed = (place.removeprefix(inner) for place in sums)
        names = list(filter(names.fullmatch, listed)) or ["any of its records"]
    for name in names:
        # The challenge of 2017 keeps a thousand records to a folder.
        place = f"{inner}{name[:3]}/{name}" if name.startswith("A0") else inner + name
        if place not in sums:
            raise InputError(f"{base}/{CHECKSUMS} has no checksum for {place}")
        files.append(_File(f"{base}/{place}", folder / database / name, sums[place]))
    return files


class _Client:
    """Shared by the threads, so that they reuse the session's connections."""

    def __init__(self) -> None:
        self.session, self.stop = requests.Session(), threading.Event()
        # A range counts the bytes as sent, so they must not be compressed on the way.
        self.session.headers["Accept-Encoding"] = "identity"

    def fetch(self, file: _File) -> None:
        part = file.path.with_name(f"{file.path.name}.part")
        # A second round starts from nothing, in case the fault lay in what was there to continue.
        for _ in range(2):
            if not _is_sound(part, file.sha256):
                self.transfer(file.url, part)
            if _is_sound(part, file.sha256):
                part.replace(file.path)
                return
            part.unlink(missing_ok=True)
        raise InputError(f"{file.url} does not match its checksum in {CHECKSUMS}")

    def transfer(self, url: str, part: Path) -> None:
        """Bring the part file to its full length. Only attempts that gain nothing are counted."""
        pauses_s, longest = iter(RETRY_PAUSES_S), _size(part)
        while True:
            try:
                return self._append(url, part)
            except _TransientError as fault:
                if _size(part) > longest:
                    pauses_s, longest = iter(RETRY_PAUSES_S), _size(part)
                pause_s = next(pauses_s, None)
                if pause_s is None or self.stop.wait(pause_s):
                    advice = "run `ecgtm download` again to continue"
                    raise InputError(f"{url}: {fault}; {advice}") from fault

    def _append(self, url: str, part: Path) -> None:
        headers = {"Range": f"bytes={_size(part)}-"} if _size(part) else {}
        try:
            with self.session.get(url, headers=headers, stream=True, timeout=TIMEOUT_S) as response:
                status = response.status_code
                if status == codes.range_not_satisfiable and headers:
                    return
                if status >= codes.server_error or status == codes.too_many_requests:
                    raise _TransientError(f"the server answers {status}")
                if status not in (codes.ok, codes.partial_content):
                    raise InputError(f"{url}: the server answers {status}")
                with part.open("ab" if status == codes.partial_content else "wb") as output:
                    for chunk in response.iter_content(_CHUNK_BYTES):
                        if output.tell() + len(chunk) > MAX_FILE_BYTES:
                            raise InputError(f"{url} is far larger than any of these records")
                        output.write(chunk)
                        if self.stop.is_set():
                            raise _TransientError("interrupted")
        except requests.exceptions.SSLError as error:
            raise InputError(f"{url}: no secure connection: {error}") from error
        except requests.Timeout as error:
            raise _TransientError(f"no answer within {TIMEOUT_S} s") from error
        except (requests.ConnectionError, requests.exceptions.ChunkedEncodingError) as error:
            raise _TransientError("cannot be reached, or the connection broke") from error
        except requests.RequestException as error:
            raise InputError(f"{url}: {error}") from error


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _is_sound(path: Path, sha256: str) -> bool:
    return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == sha256
