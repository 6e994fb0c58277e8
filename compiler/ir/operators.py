"""Every operator of the IR, with its parameters."""

from typing import Any

from cspc.compiler.ir.expr import Call
from cspc.compiler.ir.globals import GLOBALS
from cspc.compiler.ir.signature import Kind, Signature, pack, unpack

COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
NEGATED = {"eq": "ne", "ne": "eq", "lt": "ge", "le": "gt", "gt": "le", "ge": "lt"}
MIRRORED = {"eq": "eq", "ne": "ne", "lt": "gt", "le": "ge", "gt": "lt", "ge": "le"}
CONNECTIVES = frozenset({"and", "or", "not", "implies"})
BOOLEAN = frozenset({*COMPARISONS, *CONNECTIVES, "in", *GLOBALS})
PARTIAL = frozenset({"div", "mod", "element"})

SIGNATURES: dict[str, Signature] = {
    **dict.fromkeys(("neg", "abs", "not"), (Kind.EXPR,)),
    **dict.fromkeys(("div", "mod", "implies", *COMPARISONS), (Kind.EXPR, Kind.EXPR)),
    **dict.fromkeys(("add", "mul", "min", "max", "and", "or"), (Kind.LIST,)),
    "element": (Kind.LIST, Kind.EXPR),
    "field": (Kind.EXPR, Kind.INT),
    "in": (Kind.EXPR, Kind.SET),
    **{name: definition.signature for name, definition in GLOBALS.items()},
}


def call(op: str, *parts: Any) -> Call:
    """Build a call from its parameters, in the order that the text format writes them.

    >>> call("lex_le", ["a", "b"], ["c", 1])
    Call(op='lex_le', args=('a', 'b', 'c', 1), data=())
    """
    return pack(op, SIGNATURES[op], parts)


def parts(node: Call) -> list[Any]:
    """The inverse of `call`.

    >>> parts(call("element", [4, 5], "i"))
    [(4, 5), 'i']
    """
    return unpack(SIGNATURES[node.op], node.args, node.data)
