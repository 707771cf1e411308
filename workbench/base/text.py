"""Users' text files, however their editor saved them."""

import codecs
from pathlib import Path

from .errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, largest: int, *, padded: bool = False) -> tuple[str, str | None]:
    """The text with plain line ends, and the encoding if that had to be assumed.

    NUL marks a binary file, unless `padded` says that it stands for a space.
    """
    try:
        with path.open("rb") as file:
            data = file.read(largest + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). Check the path.") from None
    if len(data) > largest:
        raise InputError(f"is larger than the limit of {largest / 1e6:g} MB. Is it the right file?")
    text, assumed = decode(data)
    if "\0" in text and not padded:
        raise InputError("is not a text file. Save it as plain text, in UTF-8.")
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\0", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n"), assumed


def decode(data: bytes) -> tuple[str, str | None]:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data.count(0) > len(data) / 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8"), None
    except UnicodeDecodeError:
        if encoding is not None:
            raise InputError("is damaged or is not text. Save it again, in UTF-8.") from None
    # A short file does not show its code page. This is the commonest, and the caller says so.
    return data.decode("cp1252", errors="replace"), "Windows-1252"
