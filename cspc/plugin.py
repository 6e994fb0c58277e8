"""All that a plug-in from another package needs to import."""

from cspc.compiler.backend import Backend
from cspc.compiler.errors import InputError, Unsupported
from cspc.compiler.evaluator import evaluate
from cspc.compiler.formats import Format, Problem, View
from cspc.compiler.formats.source import read_text
from cspc.compiler.ir import (
    Call,
    Constraint,
    Domain,
    Domains,
    Expr,
    Model,
    Objective,
    Origin,
    Rows,
    Soft,
    Solution,
    Var,
    call,
    conjuncts,
    parts,
    scope,
)
from cspc.compiler.ir.signature import Kind
from cspc.compiler.lifts import Constants, Lift
from cspc.compiler.modelling.global_constraint import GlobalConstraint, Site
from cspc.compiler.passes import Pass, Rewrite
from cspc.compiler.queries import ALL_QUERIES, EQUIVALENT, Query
from cspc.compiler.run import Run
from cspc.compiler.solver import NOTHING, Solver
from cspc.compiler.strategies import Declined, Job, JobSolver, Strategy

__all__ = [
    "ALL_QUERIES",
    "EQUIVALENT",
    "NOTHING",
    "Backend",
    "Call",
    "Constants",
    "Constraint",
    "Declined",
    "Domain",
    "Domains",
    "Expr",
    "Format",
    "GlobalConstraint",
    "InputError",
    "Job",
    "JobSolver",
    "Kind",
    "Lift",
    "Model",
    "Objective",
    "Origin",
    "Pass",
    "Problem",
    "Query",
    "Rewrite",
    "Rows",
    "Run",
    "Soft",
    "Site",
    "Solution",
    "Solver",
    "Strategy",
    "Unsupported",
    "Var",
    "View",
    "call",
    "conjuncts",
    "evaluate",
    "parts",
    "read_text",
    "scope",
]
