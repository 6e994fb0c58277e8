"""What a run keeps of its solutions, so that other runs can be held against them later."""

import hashlib
import heapq
import json
from collections.abc import Mapping
from typing import Any

from cspc.compiler.errors import CheckFailed
from cspc.compiler.ir.expr import value_text

_KEPT_VALUES = 30_000  # in one sample, which bounds the length of a line of results
_SHOWN_VALUES = 40


class Sample:
    """The solutions with the smallest fingerprints (Cohen and Kaplan's bottom-k sketch), and a checksum.

    Every run keeps the same ones, in whatever order it finds them. So a solution that is missing from a
    sample, though its fingerprint is small enough, is one that the run did not find.
    """

    def __init__(self) -> None:
        self._seen: set[int] = set()
        self._largest_first: list[tuple[int, Mapping[str, Any]]] = []
        self._sum = 0

    def add(self, solution: Mapping[str, Any]) -> None:
        mark = fingerprint(solution)
        if mark in self._seen:
            raise CheckFailed(f"the solver gave this solution twice: {written(solution)}")
        self._seen.add(mark)
        self._sum ^= mark
        full = len(self._largest_first) * len(solution) > _KEPT_VALUES
        (heapq.heappushpop if full else heapq.heappush)(self._largest_first, (-mark, solution))

    def fields(self) -> dict[str, Any]:
        kept = [solution for _, solution in sorted(self._largest_first, reverse=True)]
        return {"sample": kept, "checksum": f"{self._sum:032x}"}


def fingerprint(solution: Mapping[str, Any]) -> int:
    """Runs of one file list the variables in one order, so the values are enough."""
    return int.from_bytes(hashlib.blake2b(json.dumps([*solution.values()]).encode(), digest_size=16).digest())


def written(solution: Mapping[str, Any]) -> str:
    """For a message. A long solution is cut short."""
    shown = [f"{var} = {value_text(value)}" for var, value in list(solution.items())[:_SHOWN_VALUES]]
    rest = [f"and {len(solution) - len(shown)} more"] if len(solution) > len(shown) else []
    return ", ".join(shown + rest) or "(no variables)"
