"""The solvers on offer, and what each can do."""

from typing import Literal, NamedTuple, TypeAlias

from cspc.backends.sat.engines import Cadical, Engine, Minisat
from cspc.backends.sat.one_shot import OneShot

SolverName: TypeAlias = Literal[
    "auto", "cadical153", "cadical195", "glucose3", "glucose4", "kissat", "maplechrono", "maplesat", "minisat"
]


class Abilities(NamedTuple):
    engine: type[Engine]
    prefix: str  # of its functions in PySAT's extension module
    incremental: bool = True  # it takes assumptions and phases, gives cores, and can be called again
    punctual: bool = True  # it stops as soon as it is told to


SOLVERS = {
    "cadical153": Abilities(Cadical, "cadical153"),
    "cadical195": Abilities(Cadical, "cadical195"),
    "glucose3": Abilities(Minisat, "glucose3", punctual=False),
    "glucose4": Abilities(Minisat, "glucose41", punctual=False),
    "kissat": Abilities(OneShot, "kissat404", incremental=False),
    "maplechrono": Abilities(Minisat, "maplechrono"),
    "maplesat": Abilities(Minisat, "maplesat"),
    "minisat": Abilities(Minisat, "minisat22"),
}
