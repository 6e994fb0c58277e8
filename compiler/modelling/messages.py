"""Telling the author of a model what is doubtful in it, in the model's own terms."""

import reprlib
import sys
import warnings

from cspc.compiler import limits
from cspc.compiler.formats.csp import show
from cspc.compiler.ir import Expr, Model, Origin

_LIBRARIES = ("cspc", "numpy", "pandas")
_QUOTED = 100  # characters of an expression in a message


def warn(message: str, origin: Origin | None = None) -> None:
    """Warn at `origin`, or else at the line of the user's program that is running."""
    if origin and origin.file:
        warnings.warn_explicit(message, UserWarning, origin.file, origin.line or 0)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def text(expr: Expr) -> str:
    """As the text format writes it."""
    try:
        with limits.room_for_big_models():
            return str(expr) if type(expr) is int else show(expr, Model())
    except RecursionError:
        return "<a deeply nested expression>"


def excerpt(expr: Expr) -> str:
    return _shortened(text(expr))


def described(given: object) -> str:
    """An argument, briefly."""
    if getattr(given, "ndim", 0):
        return f"an array of shape {getattr(given, 'shape', '?')}"
    return _shortened(reprlib.repr(given) if isinstance(given, list | dict | set) else repr(given))


def _shortened(written: str) -> str:
    return written if len(written) <= _QUOTED else f"{written[: _QUOTED - 25]} ... {written[-20:]}"
