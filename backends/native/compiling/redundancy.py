"""Pairs of constraints that filter far better together than apart."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product

from cspc.backends.native.compiling.flattening import Flattener
from cspc.backends.native.compiling.globals import rising
from cspc.backends.native.propagators.base import Literal
from cspc.backends.native.propagators.covering_chain import CoveringChain
from cspc.backends.native.store import LISTED
from cspc.compiler.ir import Call, Expr, Model, scope

_Guarded = tuple[Call, list[Literal]]


def add_covering_chains(flattener: Flattener, model: Model) -> None:
    """For each chain and each `covers` on the same variables."""
    chains: dict[frozenset[Expr], list[_Guarded]] = defaultdict(list)
    covers: dict[frozenset[Expr], list[_Guarded]] = defaultdict(list)
    for node, guards in _guarded(flattener, model):
        if all(isinstance(item, str) for item in node.args):
            (covers if node.op == "covers" else chains)[frozenset(node.args)].append((node, guards))
    for items in covers:
        for (chain, one), (cover, other) in product(chains[items], covers[items]):
            if (wanted := cover.data[-1] - chain.data[-1]) and wanted.size <= len(items):
                flattener.builder.add(CoveringChain(rising(flattener, chain), list(wanted), one + other))


def _guarded(flattener: Flattener, model: Model) -> Iterator[_Guarded]:
    for condition, _ in model.constraints:
        match condition:
            case Call("rising" | "rising_bands" | "covers"):
                yield condition, []
            case Call("implies", (guard, Call("rising" | "rising_bands" | "covers") as node)):
                if len(names := scope(guard)) == 1 and flattener.listing.assignments(names) <= LISTED:
                    yield node, [flattener.literal(guard)]
