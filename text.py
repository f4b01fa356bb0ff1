"""Decoding text files as editors and spreadsheets save them."""

import codecs
import io
from pathlib import Path
from typing import BinaryIO, TextIO

from pgwind.errors import PgwindError

MAX_TEXT_BYTES = 64 * 2**20
WINDOWS_CODE_PAGE = "cp1252"
_BLOCK_BYTES = 2**20
# The UTF-32 mark starts with the UTF-16 one, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_GERMAN_LETTERS = "äöüÄÖÜß"


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes give away: by a byte-order mark, or by the NULs of UTF-16."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:4096:2], head[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 50:
            return encoding
    return None


def detect_encoding(stream: BinaryIO, name: object) -> str:
    """Read a seekable stream through, rewind it and return an encoding that decodes all of it."""
    marked = marked_encoding(stream.read(4096))
    for encoding in [marked] if marked else ["utf-8", _legacy_code_page(stream)]:
        stream.seek(0)
        decoder = codecs.getincrementaldecoder(encoding)()
        try:
            while block := stream.read(_BLOCK_BYTES):
                if "\0" in decoder.decode(block):
                    raise PgwindError(f"{name} is not a text file: it holds NUL bytes. Check the path.")
        except UnicodeError:
            continue
        if decoder.getstate()[0]:
            if not marked:
                continue
            raise PgwindError(f"{name} ends in the middle of a character. Copy or download it again.")
        stream.seek(0)
        return encoding
    raise PgwindError(f"{name} is damaged, or text in an unknown encoding. Save it as UTF-8.")


def _legacy_code_page(stream: BinaryIO) -> str:
    """Excel also offers "CSV (MS-DOS)" and "CSV (Macintosh)". The umlauts tell them from Windows."""
    stream.seek(0)
    head = stream.read(_BLOCK_BYTES)

    def umlauts(encoding: str) -> int:
        return sum(head.count(byte) for byte in _GERMAN_LETTERS.encode(encoding))

    return max((WINDOWS_CODE_PAGE, "cp850", "mac-roman"), key=umlauts)


def text_stream(stream: BinaryIO, encoding: str) -> TextIO:
    """A stream as text, with every line end as "\\n"."""
    return io.TextIOWrapper(stream, encoding, newline=None)


def decoded(stream: BinaryIO, name: object) -> TextIO:
    """A seekable stream as text, whatever its encoding."""
    return text_stream(stream, detect_encoding(stream, name))


def open_binary(path: Path) -> BinaryIO:
    """Open a user's file for reading, or refuse."""
    try:
        return path.open("rb")
    except OSError as error:
        raise PgwindError(f"{path}: {error.strerror}. Check the path and your right to read it.") from None


def read_text(path: Path, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The text of a small file in UTF-8, UTF-16, UTF-32 or a Western code page."""
    with open_binary(path) as stream:
        content = stream.read(max_bytes + 1)
    if len(content) > max_bytes:
        raise PgwindError(f"{path} is larger than {max_bytes:,} bytes, the limit for it. Check the path.")
    # DOS editors end a file with Ctrl-Z, and re-saving can double the byte-order mark.
    return decoded(io.BytesIO(content), path).read().lstrip("\ufeff").removesuffix("\x1a")
