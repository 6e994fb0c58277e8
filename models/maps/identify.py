"""From a problem to a placement: lay out the map, sweep the streets, review, and solve."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import shapely

from cspc.compiler.errors import CheckFailed, LimitReached
from cspc.compiler.executor import Pool, executor
from cspc.compiler.executor.pool import InProcess
from cspc.compiler.ir import Model
from cspc.compiler.pipeline import Pipeline
from cspc.compiler.queries import Query
from cspc.compiler.queries.answer import Answer, answer
from cspc.compiler.run import Run
from cspc.models.maps.advice import Lack, Visit, best_visits, lacking
from cspc.models.maps.book import UNKNOWN
from cspc.models.maps.findings import habits
from cspc.models.maps.input.problem import Problem
from cspc.models.maps.layout.frontages import derive_layout
from cspc.models.maps.placement import Placement, variable
from cspc.models.maps.scoring.lattice import Lattice
from cspc.models.maps.scoring.network import Weights, shipped_weights
from cspc.models.maps.scoring.overrides import Overrides
from cspc.models.maps.scoring.review import review
from cspc.models.maps.scoring.rounds import ROUNDS, Survey
from cspc.models.maps.town import Array

_LARGE = 4000  # addresses; for fewer, other processes take longer to start than they save
_BATCHES = 3  # to a round, for each worker; on a cluster each costs a new process
_STEPS_SHOWN = 30  # by the progress bar, where batches cost nothing
_VISITS = 10


@dataclass
class Result:
    """What is known so far. It is filled in stage by stage, so that a time limit loses only the rest."""

    problem: Problem
    placed: Array  # by address of the book: a building, or UNKNOWN
    candidates: list[dict[int, float]]  # by address: buildings with their probabilities, likeliest first
    survey: Survey | None = None
    placement: Placement | None = None
    visits: list[Visit] = field(default_factory=list)
    lacks: list[Lack] = field(default_factory=list)
    suspects: dict[int, str] = field(default_factory=dict)  # by address: why its given location looks wrong
    findings: list[str] = field(default_factory=list)  # what was learned of the place, a sentence each
    complete: bool = False


def identify(
    problem: Problem, overrides: Overrides, pipeline: Pipeline, run: Run, weights: Weights | None = None
) -> Result:
    problem = _snap_points(problem)
    known = problem.book.known
    result = Result(problem, known.copy(), [{} if b == UNKNOWN else {b: 1.0} for b in known.tolist()])
    try:
        with _pool(run, len(problem.book)) as pool:
            result.complete = _work(result, overrides, pipeline, pool, weights or shipped_weights())
    except LimitReached:
        pass
    return result


def _snap_points(problem: Problem) -> Problem:
    """An address given by coordinates is on the nearest building, if one is close."""
    book, known = problem.book, problem.book.known.copy()
    seen = np.flatnonzero(np.isfinite(book.point[:, 0]))
    which, building = shapely.STRtree(problem.town.footprints).query_nearest(
        shapely.points(book.point[seen]), max_distance=20, all_matches=False
    )
    known[seen[which]] = building
    return replace(problem, book=replace(book, known=known))


def _work(result: Result, overrides: Overrides, pipeline: Pipeline, pool: Pool, weights: Weights) -> bool:
    problem, run = result.problem, pool.run
    run.progress("laying out the streets", 0, 1)
    with run.stage("layout"):
        result.survey = survey = Survey(derive_layout(problem.town), problem.book, weights, overrides)
    if not survey.streets:
        return True
    with run.stage("sweep"):
        thorough = _sweep(survey, pool)
    result.findings += habits(survey)
    run.progress("reviewing the candidates", 0, 1)
    with run.stage("review"):
        lattice = Lattice(survey)
        chances = review(lattice, weights)
        names = [f"{problem.town.streets[s].name} {n.first}{n.suffix}" for s, n in problem.entries]
        result.placement = placement = Placement(lattice, chances, names)
    unknown = problem.book.known == UNKNOWN
    for address in np.flatnonzero(unknown).tolist():
        ranked = sorted(zip(chances[address].tolist(), lattice.buildings[address].tolist()), reverse=True)
        result.candidates[address] = {building: chance for chance, building in ranked if chance >= 0.005}
    result.placed[unknown] = placement.likeliest()[unknown]
    result.visits = best_visits(lattice, chances, _VISITS)
    solved = _solve(placement, result.placed, unknown, pipeline, pool)
    result.lacks = lacking(lattice, chances, result.placed)
    return thorough and solved


@contextmanager
def _pool(run: Run, addresses: int) -> Iterator[Pool]:
    if run.scheduler is None and addresses < _LARGE:
        yield InProcess(run)
    else:
        with executor(run) as pool:
            yield pool


def _sweep(survey: Survey, pool: Pool) -> bool:
    """Run the rounds, and tell whether there was time for all. A rough answer is better than none."""
    for done in range(1, ROUNDS + 1):
        start = time.monotonic()
        survey.sweep(partial(_in_batches, pool, f"aligning streets, round {done} of {ROUNDS}"))
        survey.learn()
        if (left := pool.run.remaining) is not None and left < 2.5 * (time.monotonic() - start):
            break
    return done == ROUNDS


def _in_batches(pool: Pool, label: str, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    count = min(len(items), _STEPS_SHOWN if isinstance(pool, InProcess) else _BATCHES * pool.size)
    results: list[Any] = [None] * len(items)
    batches = [items[first::count] for first in range(count)]
    for done, (first, found) in enumerate(pool.map(partial(_each, function), batches), 1):
        results[first::count] = found
        pool.run.progress(label, done, count)
    return results


def _each(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return [function(item) for item in items]


def _solve(placement: Placement, placed: Array, unknown: Array, pipeline: Pipeline, pool: Pool) -> bool:
    districts = placement.districts()
    # One worker to a district makes the choice among equal optima the same on every machine.
    solve = partial(_solve_district, pipeline, Run(pool.run.remaining, workers=1, seed=pool.run.seed))
    answers = _in_batches(pool, "solving the placement", solve, [model for _, model in districts])
    for (addresses, _), found in zip(districts, answers):
        if found.status == "unsat":
            raise CheckFailed("the placement has no solution, though every rule in it is soft")
        for address in addresses:
            if found.solution and unknown[address]:
                placed[address] = found.solution[variable(address)]
    return all(found.complete for found in answers)


def _solve_district(pipeline: Pipeline, run: Run, model: Model) -> Answer:
    return answer(model, Query.ONE, pipeline, run)
