"""The `sat` back end: CNF for one incremental SAT solver, or for a DIMACS file."""

from cspc.backends.sat.backend import Sat

__all__ = ["Sat"]
