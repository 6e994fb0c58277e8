"""What the user knows about the numbering of a place. Whatever is left out is learned."""

from dataclasses import dataclass

from cspc.compiler.errors import InputError, suggestion
from cspc.models.maps.scoring.hypotheses import SCHEMES

COMPASS = {"north": (0, 1), "east": (1, 0), "south": (0, -1), "west": (-1, 0)}


@dataclass(frozen=True)
class Overrides:
    scheme: int | None = None
    directions: tuple[str, ...] = ()
    odd_sides: tuple[str, ...] = ()
    hundred_blocks: bool | None = None
    metres_per_number: float | None = None

    @classmethod
    def parse(
        cls,
        scheme: str | None,
        direction: str,
        odd_side: str,
        hundred_blocks: bool | None,
        metres: float | None,
    ) -> "Overrides":
        if metres is not None and not 0.01 <= metres <= 1000:
            raise InputError("--metres-per-number takes a number from 0.01 to 1000")
        return cls(
            None if scheme is None else SCHEMES.index(scheme),
            _words("--direction", direction, ("outward", "inward")),
            _words("--odd-side", odd_side, ("left", "right")),
            hundred_blocks,
            metres,
        )


def _words(flag: str, text: str, alone: tuple[str, str]) -> tuple[str, ...]:
    """One of `alone`, or compass points that do not oppose each other."""
    words, allowed = tuple(dict.fromkeys(text.lower().replace(",", " ").split())), (*COMPASS, *alone)
    for word in words:
        if word not in allowed:
            raise InputError(f"{flag} takes {', '.join(allowed)}, not '{word}'{suggestion(word, allowed)}")
    if len(words) > 1 and (
        set(words) & set(alone) or {"north", "south"} <= set(words) or {"east", "west"} <= set(words)
    ):
        raise InputError(f"{flag} cannot be {' and '.join(words)} at once")
    return words
