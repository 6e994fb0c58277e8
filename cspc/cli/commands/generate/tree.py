"""`cspc generate tree`."""

from cspc.cli.commands import _options as option
from cspc.cli.commands.generate import _classic as classic


def command(
    nodes: classic.Nodes = 30,
    colours: classic.Colours = 3,
    seed: option.Seed = 0,
    output: option.Output = None,
) -> None:
    """The colouring of a random tree."""
    from cspc.models.classic import colouring, random_tree

    classic.refuse_if_huge(nodes)
    classic.write(colouring(nodes, random_tree(nodes, seed), colours), output)
