"""Writing files atomically."""

import os
from collections.abc import Iterator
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


def spare_inputs(output: Path | None, *inputs: Path) -> None:
    if output and output.is_file() and any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError("it is the input, which would be lost; name another file", output)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
