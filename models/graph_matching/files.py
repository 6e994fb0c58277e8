"""Reading graphs, in the formats of networkx and of DIMACS, and relational descriptions."""

import io
import warnings
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any

from cspc.compiler import limits
from cspc.compiler.errors import CspcError, InputError, Unsupported, suggestion
from cspc.compiler.formats.json_fields import Node
from cspc.compiler.formats.source import COMPRESSED, read_bytes, read_text
from cspc.models.graph_matching.line_formats import adjacency_list, dimacs, edge_list
from cspc.models.graph_matching.relational import Description
from cspc.models.graph_matching.subgraphs import Graph

_BY_LINES: dict[str, Callable[[str, Graph], None]] = {
    **dict.fromkeys((".edgelist", ".edges", ".txt", ".csv", ".tsv"), edge_list),
    ".adjlist": adjacency_list,
    **dict.fromkeys((".col", ".clq", ".dimacs"), dimacs),
}
_BY_NETWORKX: dict[str, Callable[[Any, Path], Graph]] = {
    ".graphml": lambda nx, path: nx.read_graphml(io.BytesIO(read_bytes(path))),
    ".gexf": lambda nx, path: nx.read_gexf(io.BytesIO(read_bytes(path))),
    ".gml": lambda nx, path: _gml(nx, read_text(path)),
    ".net": lambda nx, path: nx.parse_pajek(read_text(path).strip()),
    ".g6": lambda nx, path: nx.from_graph6_bytes(read_text(path).strip().encode()),
    ".s6": lambda nx, path: _sparse6(nx, read_text(path).strip().encode()),
}
SUFFIXES = (*_BY_NETWORKX, ".json", *_BY_LINES)


def read(path: Path, directed: bool = False) -> Graph | Description:
    """`directed` is for the formats that do not say: lists of edges or of neighbours, and DIMACS."""
    import networkx as nx

    suffix = (Path(path.stem) if path.suffix.lower() in COMPRESSED else path).suffix.lower()
    if suffix not in SUFFIXES:
        hint = suggestion(suffix, SUFFIXES) or f"; cspc reads {', '.join(SUFFIXES)}"
        raise InputError(f"unknown kind of graph file{hint}", path)
    try:
        if suffix in _BY_LINES:
            graph = nx.DiGraph() if directed else nx.Graph()
            _BY_LINES[suffix](read_text(path), graph)
            if not graph:
                raise InputError("it lists no nodes")
            return graph
        with warnings.catch_warnings(action="ignore"):
            return _json(nx, path) if suffix == ".json" else _BY_NETWORKX[suffix](nx, path)
    except CspcError as error:
        error.file = error.file or path
        raise
    except Exception as error:  # networkx's readers raise whatever their parsers happen to
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:200]
        raise InputError(f"it is not a valid {suffix} graph: {cause}", path) from None


def _gml(nx: Any, text: str) -> Graph:
    """Nodes go by their labels, as networkx writes them, unless some lack one or share one."""
    graph = nx.parse_gml(text, label="id")
    labels = dict(graph.nodes(data="label"))
    distinct = None not in labels.values() and len(set(labels.values())) == len(labels)
    return nx.relabel_nodes(graph, labels) if distinct else graph


def _sparse6(nx: Any, data: bytes) -> Graph:
    digits = [byte - 63 for byte in data.removeprefix(b">>sparse6<<")[1:9]]
    if nx.readwrite.graph6.data_to_n(digits)[0] > limits.VARIABLES:
        raise Unsupported(f"it has more than the limit of {limits.VARIABLES:,} nodes")
    return nx.from_sparse6_bytes(data)


def _json(nx: Any, path: Path) -> Graph | Description:
    root = Node.parse(read_text(path), str(path))
    keys = root.of(dict)
    if "relations" in keys:
        fields = root.fields(("relations",), ("parts",))
        relations = {
            name: [tuple(map(_part, row.items())) for row in rows.items()]
            for name, rows in fields["relations"].entries().items()
        }
        return Description(relations, list(map(_part, fields["parts"].items())) if "parts" in fields else ())
    if "adjacency" in keys:
        return nx.adjacency_graph(keys)
    if "nodes" not in keys:
        raise root.error("expected the key 'nodes' of a networkx graph, or 'relations'")
    edges = keys.get("edges", keys.get("links"))
    if edges is None:
        raise root.error("the key 'edges' is missing")
    return nx.node_link_graph({**keys, "edges": edges, "links": edges})  # releases differ in which they read


def _part(node: Node) -> Hashable:
    return node.of(int) if type(node.value) is int else node.of(str)
