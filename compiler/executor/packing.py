"""A task as bytes, for another process."""

import io
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cloudpickle

from cspc.compiler.executor.pool import Attached
from cspc.compiler.ir.operators import plug_in, plugged_in
from cspc.compiler.run import Run


def pack(value: object, workers: int | None = None, attach: Callable[[Path], Path] | None = None) -> bytes:
    """A `Run` in `value` gets at most `workers` cores. `attach` says where each `Attached` file will be.

    cloudpickle also carries lambdas, and passes that a script or a notebook defines.
    """

    class Packer(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: object) -> Any:
            if isinstance(part, Run):
                # By the wall clock, so that time spent in a queue or in starting up counts too.
                due = None if part.remaining is None else time.time() + part.remaining
                return _run_due, (due, min(part.workers, workers or part.workers), part.seed)
            if attach and isinstance(part, Attached):
                return Attached, (attach(part.path),)
            return super().reducer_override(part)

    packed = io.BytesIO()
    Packer(packed).dump(_WithConstraints(value) if plugged_in else value)
    return packed.getvalue()


class _WithConstraints:
    """Unpacks as `value`, and brings the plug-in constraints, which a model mentions only by name."""

    def __init__(self, value: object) -> None:
        self._value = value

    def __reduce__(self) -> tuple[Any, ...]:
        return _plugging_in, (list(plugged_in.values()), self._value)


def _plugging_in(constraints: list[Any], value: object) -> object:
    for constraint in constraints:
        if constraint.name not in plugged_in:
            plug_in(constraint)
    return value


def _run_due(due: float | None, workers: int, seed: int) -> Run:
    return Run(None if due is None else due - time.time(), workers, seed)
