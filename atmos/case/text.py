"""Reads and rewrites the text files that users edit, in whatever way their editor saved them."""

import codecs
import os
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from atmos.errors import InputError

LARGEST_FILE = 1_000_000
"""Bytes. CAM's fullest `atm_in` is a tenth of this."""
LINE_END = re.compile(r"\r\n|\r|\n")

# The UTF-32 marks come first, because the little-endian one begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)


@dataclass(frozen=True)
class TextFile:
    """A file's text, and what is needed to write it back unchanged.

    Bytes that are not UTF-8, as in a Latin-1 comment, are kept as lone surrogates.
    """

    text: str
    encoding: str = "utf-8"
    mark: bytes = b""

    def encoded(self) -> bytes:
        return self.mark + self.text.encode(self.encoding, "surrogateescape")


def read_text_file(path: Path) -> TextFile:
    if not path.is_file():
        raise InputError(f"{path} is missing or is not a file. Create it; it may be empty.")
    try:
        with path.open("rb") as stream:
            content = stream.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    if len(content) > LARGEST_FILE:
        raise InputError(f"{path} is larger than the {LARGEST_FILE:,} bytes that it may have.")
    mark, encoding = _detect_encoding(content)
    not_text = InputError(f"{path} is not a text file. Save it as plain text, in UTF-8.")
    try:
        errors = "surrogateescape" if encoding == "utf-8" else "strict"
        text = content[len(mark) :].decode(encoding, errors)
    except UnicodeDecodeError as error:
        raise not_text from error
    if "\0" in text or text.startswith("{\\rtf"):
        raise not_text
    return TextFile(text, encoding, mark)


def _detect_encoding(content: bytes) -> tuple[bytes, str]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return mark, encoding
    # A namelist begins with ASCII, which in UTF-16 has a zero in every other byte.
    if re.match(rb"(?:[\t-~]\0){2}", content):
        return b"", "utf-16-le"
    if re.match(rb"(?:\0[\t-~]){2}", content):
        return b"", "utf-16-be"
    return b"", "utf-8"


def replace_file(path: Path, content: bytes) -> None:
    """Write a whole file or leave it as it was, keeping its permissions and any link to it."""
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path} is read-only. Make it writable first.")
        target.parent.mkdir(exist_ok=True)
        try:
            draft.write_bytes(content)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from error


def excerpt(text: str, longest: int = 60) -> str:
    """The user's text for a message: cut short, with what cannot be printed as escapes."""
    cut = text if len(text) <= longest else text[:longest] + "..."
    cut = cut.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in cut)
