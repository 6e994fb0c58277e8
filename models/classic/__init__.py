"""Classic problems, as models of any size."""

from cspc.models.classic.boards import queens, sudoku
from cspc.models.classic.graphs import colouring, grid, random_graph, random_tree
from cspc.models.classic.knapsacks import market_split
from cspc.models.classic.multidimensional import frames, multi_constraint, multi_domain

__all__ = [
    "colouring",
    "frames",
    "grid",
    "market_split",
    "multi_constraint",
    "multi_domain",
    "queens",
    "random_graph",
    "random_tree",
    "sudoku",
]
