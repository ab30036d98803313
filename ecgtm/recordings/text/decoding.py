"""From bytes to text, in whatever encoding and with whatever line ends."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from charset_normalizer import from_bytes

from ecgtm.errors import InputError

_HEAD_BYTES, _CHUNK_CHARS, MAX_LINE_CHARS = 2**20, 2**21, 2**27
# Of those that fit a header equally, the first is taken. The library's own choice reads µV as CJK.
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "cp950")
_WIDE = ("utf_32", "utf_16", "utf_32_le", "utf_32_be", "utf_16_le", "utf_16_be")
# Marks of files joined end to end, the padding of a card that lost power, and DOS's end of file.
_INVISIBLE = ("\ufeff", "\0", "\x1a", "\u200b", "\u200e", "\u200f")


def encoding_of(content: bytes, code_pages: Sequence[str] = ()) -> str:
    allowed = ["utf_8", *code_pages, "latin_1", *(_WIDE if b"\0" in content else ())]
    matches = from_bytes(content, threshold=float("inf"), cp_isolation=allowed)
    # Hardly any other text is valid UTF-8, so that gets a head start.
    chaos = {one.encoding: one.chaos - (one.encoding == "utf_8") for one in matches}
    return min(filter(chaos.__contains__, allowed), key=chaos.__getitem__)


def head_of(path: Path) -> tuple[str, str]:
    """How a file begins, and its encoding."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    # Half a character at the end would rule out the right encoding.
    while len(head) > _HEAD_BYTES // 2 and not head[-1:].isascii():
        head = head[:-4]
    encoding = encoding_of(head, _CODE_PAGES)
    return head.decode(encoding, "replace").lstrip("\ufeff"), encoding


def chunks_of(path: Path) -> Iterator[str]:
    """The text of a file in pieces of whole lines, each without its last line end."""
    head, encoding = head_of(path)
    head = head[: 2**16].rstrip("\0")
    if len(re.findall(r"[\0-\x08\x0e-\x1a\x1c-\x1f]", head)) > 0.02 * len(head) + 16:
        raise InputError("is binary, of no known format; a WFDB .dat file needs its .hea beside it")
    with path.open(encoding=encoding, errors="replace") as file:
        while text := file.read(_CHUNK_CHARS):
            rest = file.readline(MAX_LINE_CHARS)
            if len(rest) == MAX_LINE_CHARS:
                raise InputError(f"has a line longer than the limit of {MAX_LINE_CHARS >> 20} MB")
            text += rest
            for char in _INVISIBLE:
                text = text.replace(char, "")
            yield text.removesuffix("\n")


def lines_of(path: Path) -> Iterator[str]:
    return (line for text in chunks_of(path) for line in text.split("\n"))
