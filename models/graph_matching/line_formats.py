"""Graph files with one edge or one node to a line. Unlike networkx's readers, these skip no faulty line."""

import ast
import csv
from collections.abc import Iterator
from typing import Any

from cspc.compiler import limits
from cspc.compiler.errors import InputError, Unsupported
from cspc.models.graph_matching.subgraphs import Graph

_HEADINGS = [("source", "target"), ("from", "to"), ("src", "dst"), ("node1", "node2")]


def edge_list(text: str, graph: Graph) -> None:
    """Two nodes, then perhaps a weight or `{'key': value}`. Spaces, commas, tabs or semicolons divide."""
    headings = None
    for number, line in _lines(text):
        ends, brace, attributes = line.partition(" {")
        cells = _cells(ends)
        if not any(cells):
            continue
        if not graph and not headings and tuple(cell.lower() for cell in cells[:2]) in _HEADINGS:
            headings = [cell.lower() for cell in cells[2:]]
            continue
        if (
            len(cells) < 2
            or not all(cells[:2])
            or len(cells) > 2 + (1 if headings is None else len(headings))
        ):
            raise InputError(f"expected two nodes and perhaps a weight, found {line[:40]!r}", line=number)
        data: dict[str, Any] = {key: cell for key, cell in zip(headings or ["weight"], cells[2:]) if cell}
        if "weight" in data:
            data["weight"] = _number(data["weight"], number)
        graph.add_edges_from(
            [(cells[0], cells[1], _attributes(brace + attributes, number) if brace else data)]
        )


def adjacency_list(text: str, graph: Graph) -> None:
    """A node, then its neighbours."""
    for _, line in _lines(text):
        node, *neighbours = line.split()
        graph.add_node(node)
        graph.add_edges_from((node, neighbour) for neighbour in neighbours)


def dimacs(text: str, graph: Graph) -> None:
    """`p edge 5 4`, then lines such as `e 1 2`."""
    declared = False
    for number, line in _lines(text):
        match line.lower().split():
            case [word, *_] if word.startswith("c"):
                pass
            case ["p", _, size, _] if not declared and size.isdecimal():
                if len(size) > 9 or int(size) > limits.VARIABLES:
                    raise Unsupported(f"more than the limit of {limits.VARIABLES:,} nodes", line=number)
                graph.add_nodes_from(map(str, range(1, int(size) + 1)))
                declared = True
            case ["e" | "a", a, b, *weight] if a in graph and b in graph and len(weight) < 2:
                graph.add_edge(a, b, weight=_number(weight[0], number) if weight else 1)
            case _:
                wanted = (
                    f"an edge within 1..{len(graph)}, as in 'e 1 2'"
                    if declared
                    else "a header, as in 'p edge 5 4'"
                )
                raise InputError(f"expected {wanted}, found {line[:40]!r}", line=number)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        if (line := line.partition(" #")[0].strip()) and line[0] not in "#%":
            yield number, line


def _cells(line: str) -> list[str]:
    divider = next((mark for mark in "\t;," if mark in line), " ")
    cells = [cell.strip() for cell in next(csv.reader([line], delimiter=divider, skipinitialspace=True))]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _number(word: str, line: int) -> float:
    try:
        return float(word)
    except ValueError:
        raise InputError(f"expected a weight, such as 2 or 0.5, found {word[:40]!r}", line=line) from None


def _attributes(text: str, line: int) -> dict[str, Any]:
    try:
        return dict(ast.literal_eval(text.strip()))
    except (ValueError, SyntaxError, TypeError, RecursionError):
        raise InputError("expected attributes such as {'weight': 2}", line=line) from None
