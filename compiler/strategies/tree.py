"""Tree-structured problems (Freuder; Dechter and Pearl).

One sweep from the leaves makes each parent arc consistent with its children, and one from the root then
assigns values without backtracking. The first sweep also carries counts or costs.
"""

from dataclasses import dataclass

from cspc.compiler.queries import ALL_QUERIES
from cspc.compiler.solver import Solver
from cspc.compiler.strategies import Declined, Job, Strategy
from cspc.compiler.structure.graph import is_forest
from cspc.compiler.structure.network import Network


@dataclass(frozen=True)
class Tree(Strategy):
    """Solve a model whose constraint graph has no cycle, in two sweeps and with no search."""

    name = "tree"
    exact_for = ALL_QUERIES

    def open(self, job: Job) -> Solver | Declined:
        network = Network(job)
        if any(len(piece.scope) > 2 for piece in network.pieces) or not is_forest(network.graph):
            return Declined("the constraint graph has a cycle; try cutset or tree-decomposition")
        if refusal := network.too_large():
            return refusal
        leaves_first = network.plan("fewest-neighbours")
        return (
            network.solver(leaves_first) if leaves_first else Declined("its helpers link too many variables")
        )
