"""The variable-value pairs that pass the relaxation: all of a network's at once, by Régin's components."""

from collections.abc import Iterator
from itertools import islice

from cspc.compiler.ir import EMPTY, Domain, Domains, Var
from cspc.compiler.lifts import united
from cspc.compiler.structure.matching.flow import Flow, common
from cspc.compiler.structure.matching.network import Network
from cspc.compiler.structure.matching.relaxation import Relaxation, World
from cspc.compiler.structure.matching.rows import Line
from cspc.compiler.structure.matching.symmetry import Symmetries


def surviving_values(relaxation: Relaxation) -> Iterator[Domains]:
    """For each world, every variable's values. Where the relaxation is exact, each is in a solution."""
    for world in relaxation.worlds:
        left = {**relaxation.domains, **world.guards}
        for network, flow in zip(relaxation.networks, world.flows):
            for var, values in _in_network(network, flow, world):
                left[var] &= values
        if all(left.values()):
            yield left


def _in_network(network: Network, flow: Flow, world: World) -> Iterator[tuple[Var, Domain]]:
    for var, options in zip(network.items, Symmetries(flow).base.options):
        yield var, Domain.union(options.values())
    for row in network.rows:
        lines = row.open_lines(world.guards)
        yield from united((_in_line(network, flow, line) for line in lines), row.items).items()


def _in_line(network: Network, flow: Flow, line: Line) -> dict[Var, Domain]:
    classes = _alike_values(line)
    return {x: Domain.union(_passing(network, flow, line, x, classes)) for x in line.items}


def _passing(network: Network, base: Flow, line: Line, x: Var, classes: list[Domain]) -> Iterator[Domain]:
    """One value speaks for its class, and one matching for all the classes that make the same demands."""
    base.run.check()
    idle = line.domains[x] & line.links[x].idle if x in line.links else EMPTY
    active = line.domains[x] - idle
    verdicts: dict[object, bool] = {}
    for values in filter(None, [idle, *(common(alike, active) for alike in classes)]):
        if split := line.split({x: Domain.range(values.min, values.min)}):
            key = values is idle, tuple([demand[1:] for demand in split.demands])
            if key not in verdicts:
                flow = base.copy()
                verdicts[key] = network.impose(flow, [split]) and flow.settle() is None
            if verdicts[key]:
                yield values


def _alike_values(line: Line) -> list[Domain]:
    """Values cut a row alike unless a wanted one lies between them, or they leave a stretch short of room."""
    available, cut = line.available, line.cut({})
    if not line.ordered or cut is None:
        return [available]
    special = set(line.wanted)
    for start, stop, first, last, pinned in cut[1]:
        inside = available.between(first, last)
        special.update(
            islice(inside, stop - start), [-value for value in islice(inside.scaled(-1), stop - start)]
        )
        special.update([last + 1] * pinned)
    classes: list[Domain] = []
    start = available.min if available else 0
    for value in sorted(special):
        classes += [available.between(start, value - 1), Domain.range(value, value)]
        start = value + 1
    return list(filter(None, [*classes, available and available.between(start, available.max)]))
