"""Writing files atomically."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from cspc.compiler.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch path with the same suffix, which takes the place of `path` only if all goes well."""
    try:
        if path.exists() and not path.is_file() and not path.is_dir():  # a device or a pipe is not replaced
            yield path
            return
        target = path.resolve()
        scratch = target.with_name(f".{target.stem}.{os.getpid()}{path.suffix}")
        scratch.touch()
        scratch.unlink()  # some writers want a new file; the point was to fail early, and in our own words
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write it: {error.strerror or error}", path) from None


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Refuse, before the work, an output that could not be written or that would destroy another file."""
    sources, written = {_identity(path) for path in inputs if path}, set()
    for path in filter(None, outputs):
        if path.is_dir() or not Path(os.path.realpath(path)).parent.is_dir():
            cause = "it is a folder" if path.is_dir() else "no such folder"
            raise InputError(f"cannot write it: {cause}", path)
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError("cannot write it: permission denied", path)
        if path.exists() and not path.is_file():  # a device or a pipe loses nothing
            continue
        if _identity(path) in sources:
            raise InputError("it is the input, and writing would overwrite it; name another file", path)
        if _identity(path) in written:
            raise InputError("it is named twice, and one output would overwrite the other", path)
        written.add(_identity(path))


def _identity(path: Path) -> object:
    """The same for every name of one file, links included."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
