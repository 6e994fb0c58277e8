"""From a matching to the solutions that it stands for, where the relaxation is exact."""

from collections.abc import Iterator
from functools import partial

from cspc.compiler.ir import Domains, Solution, Var
from cspc.compiler.structure import lazy
from cspc.compiler.structure.matching.flow import Flow, common
from cspc.compiler.structure.matching.relaxation import Relaxation
from cspc.compiler.structure.matching.rows import Line, Stretch


def completions(
    relaxation: Relaxation, flow: Flow, within: Domains, helpers: frozenset[Var] = frozenset()
) -> Iterator[Solution]:
    """`within` fixes every guard, and `flow` meets it. Helpers outside the rows take just one value.

    Of the items in a row, only those that `within` leaves a single value are sure to be kept to it.
    """
    (network,) = relaxation.networks
    free = {
        var: values & within[var] if var in within else values for var, values in relaxation.domains.items()
    }
    free.update({var: flow.values(item) for var, item in network.items.items()})
    factors: list[lazy.Factor] = []
    for row in relaxation.rows:
        (line,) = row.open_lines(within)
        cut = line.cut(within)
        assert cut is not None, "the flow meets the assumptions"
        for stretch in cut[1]:
            present = []
            for x in line.items[stretch.start : stretch.stop]:
                link = line.links.get(x)
                if link is None or free[link.choice.var].min in link.choice.values:
                    present.append(x)
                    del free[x]
                else:
                    free[x] = common(common(link.idle, line.domains[x]), free[x])
            factors.append(partial(_fillings, line, stretch, present))
    fixed = {var: values.min for var, values in free.items() if values.size == 1 or var in helpers}
    factors += [lazy.each_value(var, values) for var, values in free.items() if var not in fixed]
    return lazy.product([lambda: [fixed], *factors])


def _fillings(line: Line, stretch: Stretch, present: list[Var]) -> Iterator[Solution]:
    """The wanted values, and any others to make up the number, in rising order."""
    _, _, first, last, pinned = stretch
    wanted, others = line.values_between(first, last)
    taken = wanted + [last + 1] * pinned
    for extra in lazy.combinations(others, len(present) - len(taken)):
        yield dict(zip(present, sorted([*taken, *extra])))
