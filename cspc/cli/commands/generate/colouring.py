"""`cspc generate colouring`."""

from cspc.cli.commands import _options as option
from cspc.cli.commands.generate import _classic as classic


def command(
    nodes: classic.Nodes = 30,
    density: classic.Density = 0.1,
    colours: classic.Colours = 3,
    seed: option.Seed = 0,
    output: option.Output = None,
) -> None:
    """The colouring of a random graph."""
    from cspc.models.classic import colouring, random_graph

    classic.refuse_if_huge(nodes * nodes // 2)
    classic.write(colouring(nodes, random_graph(nodes, density, seed), colours), output)
