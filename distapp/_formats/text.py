"""Decoding text files as Windows, editors and spreadsheets save them."""

import codecs
import re
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from distapp._formats.files import read_bytes
from distapp._model.errors import InputError, InputWarning

# The UTF-32 marks come first, since one of them starts with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "mac_roman", "cp932", "gbk"),
    *("cp949", "cp950", "euc_jp", "cp866", "koi8_r", "cp852", "iso8859_2", "cp1255", "cp1256", "cp874"),
)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def read_text(path: Path, encoding: str | None = None, expected: Iterable[str] = ()) -> str:
    return decode(read_bytes(path), path, encoding, expected)


def decode(data: bytes, path: Path, encoding: str | None = None, expected: Iterable[str] = ()) -> str:
    """The text, with `\\n` for every line end.

    A byte-order mark outranks `encoding`. With neither, text that is not UTF-8 is read in the code page
    that shows most of the `expected` words, or else as Windows-1252 with a warning.
    """
    encoding = _marked_encoding(data) or encoding
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"{path}: {encoding!r} is not an encoding. Try utf-8 or cp1252.") from None
    except UnicodeError as error:
        line = len(re.findall(rb"\r\n?|\n", data[: getattr(error, "start", 0)])) + 1
        if encoding:
            raise InputError(f"{path}, line {line}: is not valid {encoding}. Save it as UTF-8.") from None
        text = _decode_legacy(data, f"{path}, line {line}", expected)
    # Ctrl-Z ends old DOS files, and files joined end to end keep their byte-order marks.
    text = text.rstrip("\x1a\0").replace("\ufeff", "").replace("\r\r\n", "\n")
    text = re.sub(r'(?<!\0)\0+(?=[,;|\t"\r\n])', "", text) if "\0" in text else text  # padded cells
    if "\0" in text:
        raise InputError(f"{path}: is not a text file. Check the path, or save the file as UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def decode_fields(fields: Sequence[bytes], path: Path, expected: Iterable[str]) -> list[str]:
    """Texts in one unknown encoding. A field of fixed width may end in the middle of a letter."""
    with suppress(UnicodeError):
        texts = [codecs.getincrementaldecoder("utf-8")().decode(field) for field in fields]
        if not all(map(str.isascii, texts)):
            return texts
    # The space keeps half a letter from taking the separator with it.
    return [
        text.rstrip() for text in _decode_legacy(b" \x1e".join(fields), str(path), expected).split("\x1e")
    ]


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for high, low, encoding in (odd, even, "utf-16-le"), (even, odd, "utf-16-be"):
        if high.count(0) > len(high) / 2 > low.count(0):
            return encoding
    return None


def _decode_legacy(data: bytes, place: str, expected: Iterable[str]) -> str:
    if data.replace(b"\xb0", b"").isascii():  # the degree sign of every Windows code page for an alphabet
        return data.decode("cp1252")
    words = {word.casefold() for word in expected if not word.isascii()}

    @cache
    def words_shown(code_page: str) -> int:
        sample = data[:200_000].decode(code_page, "replace").casefold()
        return sum(word in sample for word in words)

    code_page = max(CODE_PAGES, key=words_shown)
    text = data.decode(code_page, "replace")
    # Mostly UTF-8, with a few letters pasted in from elsewhere.
    mixed = data.decode("utf-8", "surrogateescape")
    if not words_shown(code_page) and len(_STRAY_BYTE.findall(mixed)) <= (len(data) - len(mixed)):
        text = _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 255]).decode(code_page, "replace"), mixed)
    if not words_shown(code_page) and "\0" not in text:
        warnings.warn(
            f"{place}: is not UTF-8, and was read as Windows-1252. If accented letters come out wrong, "
            "save the file as UTF-8, or set `encoding` under `sites`, `demand` or `cells`.",
            InputWarning,
            stacklevel=2,
        )
    return text
