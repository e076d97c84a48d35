"""Text files as people save them: UTF-8, UTF-16 or Windows-1251, with any line ending."""

import codecs
import re
import unicodedata
from pathlib import Path

from bmrc_core.errors import InputError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_PLAIN = str.maketrans("−–—‐‑‒’ʼ", "------''", "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff")


def plain(text: str) -> str:
    """Without an editor's typography: one kind of dash and apostrophe, single spaces, nothing invisible."""
    return " ".join(text.translate(_PLAIN).split())


def printable(text: str) -> str:
    """With a space for each character that could move a terminal's cursor or break a line."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def read_text(path: Path, max_bytes: int) -> str:
    """The file's text, as `decode_text` gives it."""
    return decode_text(read_bytes(path, max_bytes), str(path))


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check the path") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder; name a file in it") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: the file is larger than the limit of {max_bytes:,} bytes")
    return data


def decode_text(data: bytes, origin: str) -> str:
    """Text with no byte-order mark, lines that end in LF, and one spelling (NFC) of й and ї."""
    encoding = _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        legacy = None if encoding else _as_windows_1251(data)
        if legacy is None:
            line = data[: error.start].decode(encoding or "utf-8", "replace").count("\n") + 1
            expected = encoding.upper() if encoding else "UTF-8, UTF-16 or Windows-1251"
            raise InputError(f"{origin}:{line}: this is not {expected} text; save it as UTF-8") from None
        text = legacy
    if "\0" in text:
        raise InputError(f"{origin}: this is not a text file; save it as plain text in UTF-8")
    # Some DOS tools end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 with no mark shows in the zero half of each ASCII character.
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + 2:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _as_windows_1251(data: bytes) -> str | None:
    """Nearly any bytes decode as Windows-1251, so the result must also read as Cyrillic text."""
    text = data.decode("cp1251", "replace")

    def count(pattern: str) -> int:
        return sum(1 for _ in re.finditer(pattern, text))

    partly_utf8 = re.search("[А-я]{3}", data.decode("utf-8", "replace"))
    dos = re.search("[\ufffdЂЃѓЉЊЌЋЏђљњќћџЎўЈјЅѕ¤¦¬]", text)
    koi8 = count("[а-я][А-Я]{3}") > count("[А-Я][а-я]{3}")
    western = count("[a-z][а-я]|[а-я][a-z]") > count("[А-я]{2}")
    return None if partly_utf8 or dos or koi8 or western else text
