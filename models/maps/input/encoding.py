"""Decode a list. Where it is not Unicode, the code page is the one in which it names the map's streets."""

import codecs
import re
import unicodedata
from collections.abc import Collection
from pathlib import Path

from cspc.compiler.errors import InputError
from cspc.compiler.formats.source import decode
from cspc.compiler.run import notes

# Of those that do equally well, the first is taken.
_CODE_PAGES = """cp1252 cp1250 cp1251 cp1254 cp1257 cp1253 cp1255 cp1256 cp1258 cp874 iso8859-2 iso8859-15
    iso8859-16 iso8859-5 iso8859-7 cp850 cp852 cp857 cp865 cp866 koi8-r koi8-u mac-roman mac-latin2
    mac-cyrillic cp932 euc-jp gb18030 cp950 cp949"""
_SAMPLE = 5000  # distinct words
_CEDILLAS = str.maketrans("şţ", "șț")  # Romanian code pages have the wrong accent


def check_encoding(encoding: str | None) -> None:
    try:
        "a".encode(encoding or "utf-8")
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding '{encoding}'; try one such as cp1250 or latin-1") from None


def decode_list(data: bytes, file: Path, names: Collection[str], encoding: str | None) -> str:
    """`encoding` serves for a file that is not Unicode, so one option suits a list and a known list alike."""
    if b"\0" in data[:400] or data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF8)):
        return decode(data, file, encoding)
    if _can_decode(data, "utf-8"):
        return decode(data, file)
    if mended := _mostly_unicode(data, encoding or "cp1252"):
        notes.info("%s is UTF-8 but for a few bytes, which are read as %s", file, encoding or "cp1252")
        return decode(mended.encode(), file)
    if encoding is None and (encoding := _best_fit(data, names)):
        notes.info("%s is read as %s, which fits the map's names; --encoding chooses another", file, encoding)
    return decode(data, file, encoding)


def _mostly_unicode(data: bytes, code_page: str) -> str | None:
    """The text of a UTF-8 file into which something in a code page was pasted."""
    text, stray = data.decode("utf-8", "surrogateescape"), re.compile("[\udc80-\udcff]+")
    if 2 * sum(map(len, stray.findall(text))) >= len(re.findall("[^\0-\x7f]", text)):
        return None
    return stray.sub(lambda run: run[0].encode("utf-8", "surrogateescape").decode(code_page, "replace"), text)


def _best_fit(data: bytes, names: Collection[str]) -> str | None:
    on_map = _accented_words(" ".join(names))
    runs = dict.fromkeys(run for run in re.findall(rb"[\x40-\xff]+", data) if not run.isascii())
    sample = b" ".join(list(runs)[:_SAMPLE])
    fits = {
        page: len(_accented_words(sample.decode(page, "replace")) & on_map) for page in _CODE_PAGES.split()
    }
    ranked = sorted(fits, key=lambda page: -fits[page])
    return next((page for page in ranked if fits[page] and _can_decode(data, page)), None)


def _accented_words(text: str) -> set[str]:
    words = re.findall(r"[^\W\d_]+", unicodedata.normalize("NFC", text))
    return {word.casefold().translate(_CEDILLAS) for word in words if not word.isascii()}


def _can_decode(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except ValueError:
        return False
    return True
