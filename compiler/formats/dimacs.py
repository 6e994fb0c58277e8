"""What the DIMACS formats share: comment lines, and a header such as `p cnf 3 2`."""

import re
from collections.abc import Collection
from typing import NamedTuple

from cspc.compiler.errors import CspcError, InputError, Unsupported
from cspc.compiler.formats.reading import check_variables, integer, shown

_FIRST_STATEMENT = re.compile(r"^[^\S\n]*([^cC\s].*)", re.MULTILINE)


class Header(NamedTuple):
    variables: int
    items: int  # clauses or edges
    line: int
    end: int  # where the next line starts in the text
    more: tuple[int, ...] = ()


def kind_of(text: str) -> str | None:
    """The word after the header's `p`, or None if the text does not start with a header."""
    match = _FIRST_STATEMENT.search(text)
    words = match[1].lower().split(maxsplit=2) if match else []
    return words[1] if len(words) > 1 and words[0] == "p" else None


def header(text: str, kinds: Collection[str], example: str, optional: int = 0) -> Header:
    """Up to `optional` more numbers may follow the two counts."""
    match = _FIRST_STATEMENT.search(text)
    if match is None:
        raise InputError(f"it has no header such as '{example}'")
    line, words = text.count("\n", 0, match.start()) + 1, match[1].lower().split(maxsplit=4 + optional)
    try:
        if words[0] == "p" and len(words) > 1 and words[1] not in kinds:
            raise Unsupported(f"the kind {shown(words[1])} is not supported; expected '{example}'")
        if words[0] != "p" or not 4 <= len(words) <= 4 + optional or "-" in "".join(words[2:]):
            raise InputError(f"expected a header such as '{example}', found {shown(match[1])}")
        check_variables(integer(words[2]))
        variables, items, *more = map(integer, words[2:])
        return Header(variables, items, line, match.end() + 1, tuple(more))
    except CspcError as error:
        error.line = line
        raise
