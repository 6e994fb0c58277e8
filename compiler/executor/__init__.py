"""Fanning work out: in this process, to local processes, or to a Dask cluster, behind one face.

    with executor(run) as pool:
        for index, result in pool.map(function, items):
            ...

A task gets copies of its function and item, unless it runs in this process. A task that returns its
statistics for `run.absorb` should therefore work on `copy.copy(run)`, which starts a record of its own.
"""

import os
from contextlib import closing

from cspc.compiler.executor.pool import Attached, InProcess, Pool
from cspc.compiler.run import Run

__all__ = ["Attached", "Pool", "executor"]


def executor(run: Run) -> "closing[Pool]":
    """The pool that `run` asks for. Leaving the block stops whatever is still at work."""
    if run.scheduler is not None:
        from cspc.compiler.executor.cluster import Cluster

        return closing(Cluster(run, run.scheduler))
    if run.workers > 1 and os.name == "posix":
        from cspc.compiler.executor.processes import Processes

        return closing(Processes(run))
    return closing(InProcess(run))
