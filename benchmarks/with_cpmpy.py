"""CPMpy's side of compile_speed.py: an XCSP3 file in, and a .cnf or .pb file out.

The CNF comes from CPMpy's PySAT interface, which is several times as fast as its `write_dimacs`.
"""

import sys
from collections.abc import Iterable
from types import ModuleType

source, target = sys.argv[1:]
del sys.argv[1:]  # the XCSP3 parser would read them


class Clauses(list[Iterable[int]]):
    """Stands in for the SAT solver."""

    add_clause, append_formula = list.append, list.extend

    def supports_atmost(self) -> bool:
        return False


def main() -> None:
    # CPMpy looks for pypblib before it uses PySAT's sums, which have since moved to pindakaas.
    sys.modules.setdefault("pypblib", ModuleType("pypblib"))
    import cpmpy
    from cpmpy.tools.io import load_xcsp3

    model = load_xcsp3(source)
    if target.endswith(".pb"):
        cpmpy.SolverLookup.get("ortools", model).ort_model.export_to_file(target)
        return
    solver = cpmpy.SolverLookup.get("pysat")
    solver.pysat_solver = clauses = Clauses()
    solver.add(model.constraints)
    with open(target, "w") as file:
        file.write(f"p cnf {solver.pysat_vpool.top} {len(clauses)}\n")
        file.writelines(" ".join(map(str, clause)) + " 0\n" for clause in clauses)


main()
