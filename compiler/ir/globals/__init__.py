"""Global constraints. Each has one home, which gives its meaning and its decomposition."""

from cspc.compiler.ir.globals import counting, distinct, extension, graphs, ordering, scheduling
from cspc.compiler.ir.globals.base import Global

GLOBALS: dict[str, Global] = {
    definition.name: definition
    for home in (counting, distinct, extension, graphs, ordering, scheduling)
    for definition in home.DEFINITIONS
}
