"""A stand-alone SAT solver's answer: the competition's `s` and `v` lines, or MiniSat's result file."""

import re
from typing import NamedTuple

from cspc.compiler.errors import InputError
from cspc.compiler.formats.reading import shown

_VERDICTS = {
    **dict.fromkeys(("SAT", "SATISFIABLE"), True),
    **dict.fromkeys(("UNSAT", "UNSATISFIABLE"), False),
    **dict.fromkeys(("INDET", "INDETERMINATE", "UNKNOWN"), None),
}
_LITERAL = re.compile("-?[0-9]{1,18}")


class Verdict(NamedTuple):
    satisfiable: bool | None
    literals: dict[int, int]  # by variable


def read_verdict(text: str, file: str, variables: int) -> Verdict:
    """Lines of other kinds are the solver's log, and are passed over.

    >>> read_verdict("s SATISFIABLE\\nv 1 -2 0\\n", "answer.txt", 2)
    Verdict(satisfiable=True, literals={1: 1, 2: -2})
    """
    verdicts: set[bool | None] = set()
    literals: dict[int, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        words = line.split()
        if words and words[-1] in _VERDICTS and words[:-1] in ([], ["s"], ["c"]):
            verdicts.add(_VERDICTS[words[-1]])
            continue
        has_values = words and (words[0] == "v" or _LITERAL.fullmatch(words[0]))
        if has_values and (flaw := _take(words[words[0] == "v" :], literals, variables)):
            raise InputError(flaw, file, number)
    if literals:  # some solvers write values alone
        verdicts.add(True)
    if len(verdicts) != 1:
        fault = "contradicts itself" if verdicts else "holds no answer"
        raise InputError(
            f"it {fault}; expected 's SATISFIABLE' and 'v' lines, or MiniSat's result file", file
        )
    if literals and literals.pop(0, None) is None:
        raise InputError("its values do not end in 0, so it seems cut short", file)
    if verdicts == {True} and not literals:
        raise InputError(
            "it gives no values; with MiniSat, use the file that its second argument names", file
        )
    return Verdict(verdicts.pop(), literals)


def _take(words: list[str], literals: dict[int, int], variables: int) -> str | None:
    for word in words:
        if not _LITERAL.fullmatch(word):
            return f"expected a literal, found {shown(word)}"
        literal = int(word)
        if abs(literal) > variables:
            return f"it names variable {abs(literal)}, but the CNF has {variables}; is it for another file?"
        if literals.setdefault(abs(literal), literal) != literal:
            return f"it makes variable {abs(literal)} both true and false"
    return None
