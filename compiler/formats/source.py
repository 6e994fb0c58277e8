"""Reading a user's file: the one place that decompresses, decodes and applies the size limits."""

import codecs
import io
import re
from pathlib import Path

from cspc.compiler import limits
from cspc.compiler.errors import InputError, Unsupported, suggestion
from cspc.compiler.run import notes

COMPRESSED = (".gz", ".lzma", ".xz", ".bz2")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The file's text, with `\\n` for every line break."""
    return decode(read_bytes(path), path)


def read_bytes(path: Path) -> bytes:
    """The file's content, decompressed if its name says so."""
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1) if not path.is_file() else _within_limit(file, path)
    except FileNotFoundError:
        siblings = (entry.name for entry in path.parent.glob("*"))
        raise InputError(f"no such file{suggestion(path.name, siblings)}", path) from None
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}", path) from None
    if len(data) > limits.FILE_BYTES:
        raise _too_large(path)
    return _decompressed(data, path) if path.suffix.lower() in COMPRESSED else data


def decode(data: bytes, path: Path, encoding: str | None = None) -> str:
    """`encoding` is one that the file or the user declares. A byte-order mark overrules it."""
    encoding = next(
        (name for mark, name in _MARKS if data.startswith(mark)), _unmarked_utf16(data) or encoding
    )
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding '{encoding}'", path) from None
    except ValueError:
        if encoding:
            raise InputError(f"it is not valid {encoding.removesuffix('-sig').upper()} text", path) from None
        text = _from_code_page(data, path)
    if "\0" in text:
        raise InputError("it is not a text file", path)
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _within_limit(file: io.BufferedReader, path: Path) -> bytes:
    if path.stat().st_size > limits.FILE_BYTES:
        raise _too_large(path)
    return file.read()


def _too_large(path: Path) -> Unsupported:
    return Unsupported(f"it is larger than the limit of {limits.FILE_BYTES >> 20} MB", path)


def _decompressed(data: bytes, path: Path) -> bytes:
    import bz2
    import gzip
    import lzma
    import zlib

    suffix, stream = path.suffix.lower(), io.BytesIO(data)
    chunks, size = [], 0
    try:
        with (
            gzip.open(stream)
            if suffix == ".gz"
            else bz2.open(stream)
            if suffix == ".bz2"
            else lzma.open(stream) as file
        ):
            while chunk := file.read(1 << 22):
                chunks.append(chunk)
                size += len(chunk)
                if size > limits.DECOMPRESSED_BYTES:
                    raise Unsupported(
                        f"it unpacks to over the limit of {limits.DECOMPRESSED_BYTES >> 20} MB", path
                    )
    except (OSError, EOFError, lzma.LZMAError, zlib.error) as error:
        raise InputError(f"cannot decompress it: {error}", path) from None
    return b"".join(chunks)


def _unmarked_utf16(data: bytes) -> str | None:
    """Mostly-ASCII text in UTF-16 has a zero in every other byte."""
    even, odd = data[:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else None


def _from_code_page(data: bytes, path: Path) -> str:
    # Accents sit alone among ASCII letters, where a detector has little to go on. Other scripts come in runs.
    encoding = "cp1252"
    stretches = re.findall(rb"[\x80-\xff]+", data[:1_000_000])
    if sum(map(len, stretches)) > 2 * len(stretches):
        from charset_normalizer import from_bytes

        best = from_bytes(data[:1_000_000]).best()
        encoding = best.encoding if best else encoding
    try:
        text = data.decode(encoding)
    except ValueError:
        encoding, text = "latin-1", data.decode("latin-1")
    notes.info(
        "%s is not UTF-8, so it is read as %s; save it as UTF-8 if names come out wrong", path, encoding
    )
    return text
