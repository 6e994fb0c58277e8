"""Graph files with one edge or one node to a line. Unlike networkx's readers, these skip no faulty line."""

import ast
import csv
from collections.abc import Iterator
from typing import Any

from cspc.compiler import limits
from cspc.compiler.errors import InputError, Unsupported
from cspc.models.graph_matching.subgraphs import Graph

_ENDS = {"source": "source", "from": "source", "src": "source", "node1": "source"}
_ENDS |= {"target": "target", "to": "target", "dst": "target", "node2": "target"}


def edge_list(text: str, graph: Graph) -> None:
    """Two nodes, then perhaps a weight or `{'key': value}`; or else the columns that a heading names."""
    columns, divider = ["source", "target", "weight"], None
    for number, line in _lines(text):
        plain, brace, attributes = line.partition(" {")
        is_first, divider = divider is None, divider or next((mark for mark in "\t;," if mark in plain), " ")
        if not (cells := _cells(plain, divider, number)):
            continue
        headings = [_ENDS.get(cell.lower(), cell.lower()) for cell in cells]
        if is_first and {"source", "target"} <= set(headings):
            columns = headings
            continue
        data: dict[str, Any] = {column: cell for column, cell in zip(columns, cells) if cell}
        ends = data.pop("source", None), data.pop("target", None)
        if None in ends or len(cells) > len(columns):
            raise InputError(f"expected two nodes and perhaps a weight, found {line[:40]!r}", line=number)
        if "weight" in data:
            data["weight"] = _number(data["weight"].replace(",", "." if divider == ";" else ","), number)
        graph.add_edges_from([(*ends, _attributes(brace + attributes, number) if brace else data)])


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


def _cells(line: str, divider: str, number: int) -> list[str]:
    if divider in " \t" and '"' not in line and not (divider == "\t" and "\t" in line):
        return line.split()
    try:
        [row] = csv.reader([line], delimiter=divider, skipinitialspace=True, strict=True)
    except csv.Error as error:
        raise InputError(f"cannot split the line into cells: {error}", line=number) from None
    cells = [cell.strip() for cell in row]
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
