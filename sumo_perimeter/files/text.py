"""The one place where a user's file becomes text, and where text safely becomes a file."""

import codecs
import gzip
import os
import re
import unicodedata
import uuid
import zlib
from pathlib import Path

from sumo_perimeter.basics.errors import InputError, RunError
from sumo_perimeter.files.hints import nearest_hint

MB = 1_000_000
MAX_TEXT_BYTES = 100 * MB

_BYTE_ORDER_MARKS = (  # UTF-32 first: its little-endian mark starts like UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")


def require_file(path: Path) -> Path:
    """The absolute path of a file that exists."""
    try:
        if path.is_file():
            return Path(os.path.abspath(path))  # noqa: PTH100 (a link keeps its own neighbours)
        if path.exists():
            raise InputError(f"{path}: this is a folder or a device. Name a file.")
        neighbours = [each.name for each in path.parent.iterdir()] if path.parent.is_dir() else []
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}).") from None
    raise InputError(f"{path}: no such file.{nearest_hint(path.name, neighbours)}")


def read_bytes(path: Path, limit: int = MAX_TEXT_BYTES) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    require_file(path)
    too_large = InputError(f"{path}: larger than the limit of {limit // MB} MB for such a file.")
    try:
        if path.stat().st_size > limit:
            raise too_large
        data = path.read_bytes()
        if data.startswith(b"\x1f\x8b"):
            with gzip.open(path) as packed:  # measured first, so a refusal takes little memory
                if packed.seek(limit + 1) > limit:
                    raise too_large
            data = gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: cannot be read ({error}).") from None
    return data


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    """A file's text, in whichever encoding it was saved, with plain line ends."""
    data = read_bytes(path, limit)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: this is a spreadsheet or an archive. Save it as CSV or text.")
    try:
        text = _decode(data)
    except (UnicodeDecodeError, LookupError) as error:
        raise InputError(f"{path}: unknown text encoding ({error}). Save it as UTF-8.") from None
    text = unicodedata.normalize("NFC", text).lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{path}: this is not a text file. Save it as UTF-8 text.")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:200]
    if head.count(0) > len(head) / 4:  # UTF-16 without its mark
        return data.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be")
    declared = _DECLARED_ENCODING.match(head)
    try:
        return data.decode("utf-8")  # other encodings are almost never valid UTF-8 by chance
    except UnicodeDecodeError:
        if declared and not declared[1].lower().startswith(b"utf"):
            return data.decode(declared[1].decode())
        # Byte by byte, as a UTF-8 file that was edited on Windows holds both.
        return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)


def write_atomic(path: Path, text: str | bytes) -> None:
    """Write the whole file, or leave what was there."""
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(text.encode() if isinstance(text, str) else text)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise RunError(f"{path}: cannot be written ({error.strerror}).") from None
