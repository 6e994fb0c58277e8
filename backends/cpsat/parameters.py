"""CP-SAT's parameters for each kind of call, as text."""

from typing import Any

from ortools.sat.python import cp_model_helper

from cspc.compiler.errors import InputError
from cspc.compiler.run import Run

# Most of a small solve goes to setting up, so a first try does without. Its budget is not in seconds,
# which keeps a run repeatable.
_BARE = "cp_model_presolve:false cp_model_probing_level:0 symmetry_level:0 linearization_level:0"
QUICK = f"{_BARE} num_workers:1 max_number_of_conflicts:500 max_deterministic_time:0.05"

# With several workers, enumeration loses solutions and still claims to be complete.
ENUMERATING = f"{_BARE} num_workers:1 enumerate_all_solutions:true"

# CP-SAT's own handler swallows Ctrl-C. A gap is measured in floating point, so any would spoil big optima.
_ALWAYS = "catch_sigint_signal:false absolute_gap_limit:0 relative_gap_limit:0 enumerate_all_solutions:false"


def thorough(run: Run, optimising: bool) -> str:
    return f"num_workers:{run.workers}"


def build(run: Run, users: str, ours: str) -> Any:
    """The user's settings overrule ours, except for those that keep an answer right."""
    parameters = cp_model_helper.SatParameters()
    parameters.merge_text_format(f"random_seed:{run.seed % 2**31} {ours}")
    if not parameters.merge_text_format(users):
        raise InputError(f"CP-SAT cannot read the parameters '{users}'; write them as name:value name:value")
    parameters.merge_text_format(_ALWAYS)
    if ours == ENUMERATING:
        parameters.merge_text_format("num_workers:1 enumerate_all_solutions:true")
    if (remaining := run.remaining) is not None:
        parameters.max_time_in_seconds = min(remaining, parameters.max_time_in_seconds)
    return parameters
