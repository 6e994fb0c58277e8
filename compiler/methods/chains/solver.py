"""Answering for a model that has been split into chains and their backdoor."""

from collections.abc import Generator, Iterator
from contextlib import closing

from cspc.compiler.ir import Domain, Domains, Model, Solution
from cspc.compiler.methods.chains import relations
from cspc.compiler.methods.chains.network import BackdoorNetwork, Walk
from cspc.compiler.methods.chains.recognition import Chain
from cspc.compiler.methods.chains.support import ChainSupport
from cspc.compiler.queries.checking import checked
from cspc.compiler.strategies import Job, JobSolver


class BackdoorSolver(JobSolver):
    def __init__(self, job: Job, chains: list[Chain], backdoor: Model, repairing: bool) -> None:
        super().__init__(job)
        self._backdoor, self._repairing = backdoor, repairing
        self._supports = []
        possible = {var: tuple(domain) for var, domain in backdoor.domains.items()}
        diagrams, others = [], []
        for chain in chains:
            job.run.check()
            self._supports.append(ChainSupport(chain))
            diagrams.append(relations.of_chain(chain, self._supports[-1].sweepers, possible))
        for constraint in backdoor.constraints:
            job.run.check()
            if (diagram := relations.of_constraint(constraint.expr, possible)) is None:
                others.append(constraint)
            else:
                diagrams.append(diagram)
        selectors = {var for chain in chains for selectors in chain.selectors for var in selectors}
        counted = frozenset(selectors.difference(*(chain.switches for chain in chains)))
        self._network = BackdoorNetwork(possible, diagrams, tuple(others), counted)
        job.run.sizes.setdefault("backdoors", {"variables": len(possible), "chains": len(chains)})

    def improving(self) -> Iterator[Solution]:
        with closing(self._walks()) as walks:
            if walk := next(walks, None):
                yield self._whole(walk)

    def domains(self) -> Iterator[Domains]:
        outputs = set(self.model.outputs)
        for walk in self._walks():
            checked(self.model, self._whole(walk))
            yield {}  # there is a solution, even if no variable counts
            bounds = walk.network.cardinalities()  # the chains' relations come first, in the same order
            for done, support in enumerate(self._supports):
                if outputs.isdisjoint(support.chain.items):
                    continue
                support.settle(walk, bounds.get(done), self.run)
                yield {item: values for item, values in support.values().items() if item in outputs}
                self.run.progress("chains", done + 1, len(self._supports))
            for var in self._backdoor.outputs:
                self.run.check()
                seen = [
                    x for x in walk.possible[var] if (var, x) in walk.visited or walk.go({var: x}) is None
                ]
                yield {var: Domain.of(seen)}
            checked(self.model, self._whole(walk))

    def _walks(self) -> Generator[Walk, None, None]:
        for case in self._network.cases():
            with closing(Walk(case, self.job, self._repairing)) as walk:
                if walk.begin():
                    yield walk

    def _whole(self, walk: Walk) -> Solution:
        solution = dict(walk.solution)
        for support in self._supports:
            solution |= support.complete(walk.solution)
        return solution
