"""Reads and writes a model as a pickle of plain data, or as JSON."""

import codecs
import json
import pickle
from functools import cache
from pathlib import Path
from typing import Any

import msgspec

from ecgtm.atomic import replacing
from ecgtm.errors import InputError, about
from ecgtm.model.checks import check_model
from ecgtm.model.pickles import ForeignPickle, load_plain
from ecgtm.model.schema import FORMAT, FORMAT_VERSION, Model

SHIPPED = ("default", "low-latency", "tiny")
SHIPPED_FOLDER = Path(__file__).parent / "shipped"
MAX_BYTES = 16 << 20
PICKLE_PROTOCOL = 4
LINE_WIDTH = 160


def load_model(model: str | Path | None = None) -> Model:
    """Open a model file, or the shipped model `default` (also for None), `low-latency`, `tiny`."""
    if model is None or model in SHIPPED:
        return _shipped(str(model or "default"))
    with about(model):
        return from_plain(_decode(_read(Path(model)), Path(model).suffix.lower() == ".json"))


def save_model(model: Model, path: str | Path) -> None:
    """Write JSON if the name ends in .json, else a pickle. The same model gives the same bytes."""
    path, plain = Path(path), to_plain(model)
    if path.suffix.lower() == ".json":
        content = (_readable_json(plain, "") + "\n").encode()
    else:
        content = pickle.dumps(plain, PICKLE_PROTOCOL)
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def to_plain(model: Model) -> dict[str, Any]:
    """The file's content: dicts, lists, strings and numbers."""
    content = json.loads(msgspec.json.encode(model))
    return {"format": FORMAT, "version": model.format_version, "hash": model.hash, **content}


def from_plain(plain: object) -> Model:
    """Check a file's content, and make a model of it."""
    if not isinstance(plain, dict) or plain.get("format") != FORMAT:
        raise InputError("not an ecgtm model")
    version = plain.get("version")
    if type(version) is not int or version < 1:
        raise InputError("damaged model: it has no valid format version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"the model's format is newer than version {FORMAT_VERSION}, "
            "which this ecgtm reads: upgrade ecgtm"
        )
    content = {key: plain[key] for key in plain if key not in ("format", "version", "hash")}
    try:
        model = msgspec.convert(content, Model)
        check_model(model)
        msgspec.json.encode(model)  # text and provenance must be fit to be saved again
    except (ValueError, TypeError, OverflowError, RecursionError, msgspec.MsgspecError) as error:
        raise InputError(f"damaged model: {error}") from error
    if plain.get("hash", model.hash) != model.hash:
        raise InputError(
            "damaged model: its content does not match its hash "
            '(after an edit on purpose, delete the "hash" entry)'
        )
    return model


@cache
def _shipped(name: str) -> Model:
    return load_model(SHIPPED_FOLDER / f"{name}.json")


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"no such file; the shipped models are {', '.join(SHIPPED)}") from None
    if not content:
        raise InputError("the file is empty")
    if len(content) > MAX_BYTES:
        raise InputError(f"not an ecgtm model: it is larger than {MAX_BYTES >> 20} MB")
    return content


def _decode(content: bytes, is_named_json: bool) -> object:
    marks = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    looks_like_json = content.startswith(marks) or content.lstrip(b" \t\r\n\0").startswith(b"{")
    if looks_like_json or (is_named_json and not content.startswith(pickle.PROTO)):
        try:
            return json.loads(content)  # finds the encoding by itself
        except (ValueError, RecursionError) as error:
            raise InputError(f"damaged JSON: {error}") from error
    try:
        return load_plain(content)
    except ForeignPickle as error:
        hint = "; `ecgtm export` takes a tmu machine" if error.name.startswith("tmu.") else ""
        raise InputError(f"not an ecgtm model: it holds an object of {error.name}{hint}") from error


def _readable_json(value: Any, indent: str) -> str:
    """Indented, but with a row of numbers or a clause on one line, so that a diff can be read."""
    flat, inner = json.dumps(value), indent + " "
    if isinstance(value, dict) and len(flat) > LINE_WIDTH and "conditions" not in value:
        lines = [f"{json.dumps(key)}: {_readable_json(item, inner)}" for key, item in value.items()]
    elif isinstance(value, list) and len(flat) > LINE_WIDTH and isinstance(value[0], dict | list):
        lines = [_readable_json(item, inner) for item in value]
    else:
        return flat
    return f"{flat[0]}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{flat[-1]}"
