"""The choice of search methods."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class SearchOptions:
    inference: Literal["auto", "none", "fc", "nfc3", "mac"] = "auto"
    backjumping: bool = False
    order: Literal["input", "fewest", "fewest-degree", "dom-wdeg", "backdoors"] = "dom-wdeg"
    values: Literal["natural", "least-constraining"] = "natural"
    restarts: bool | None = None  # if not given: only with dom-wdeg, the one order that learns
    method: Literal["backtracking", "min-conflicts"] = "backtracking"
    steps: int = 100_000  # of min-conflicts, before it gives up

    def __post_init__(self) -> None:
        if self.steps < 0:
            raise ValueError("steps cannot be negative")
