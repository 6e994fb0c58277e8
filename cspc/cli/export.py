"""A problem file after its passes, written out for another tool or for reading."""

from pathlib import Path

from cspc.api.files import read_problem
from cspc.compiler.formats.data import Additions
from cspc.compiler.formats.one_objective import with_one_objective
from cspc.compiler.formats.output import replacing
from cspc.compiler.ir import Model
from cspc.compiler.lowering.objective import without_objective
from cspc.compiler.lowering.values import legend
from cspc.compiler.pipeline import Pipeline
from cspc.compiler.queries import Query
from cspc.compiler.run import Run

_WEIGHTED = "this format has one objective, so it gets a weighted sum that ranks solutions alike"


class Export:
    def __init__(
        self,
        file: Path,
        colours: int | None,
        additions: Additions,
        pipeline: Pipeline,
        query: Query,
        run: Run,
    ) -> None:
        self._file, self._colours, self._additions = file, colours, additions
        self._pipeline, self._query, self._run = pipeline, query, run
        self._source = read_problem(file, colours, additions).model
        self._caveats = _caveats(self._source)
        for caveat in self._caveats:
            run.note(caveat)

    def as_text(self, lowered: bool) -> str:
        from cspc.compiler.formats.csp import print_model

        if lowered:
            model = self._pipeline.reformulate(self._source, self._query, self._run).model
            model = self._pipeline.lowered(self._for_one_solve(model), self._query, self._run)[1]
        else:
            model = self._rewritten()
        return (
            self._comments("#") + print_model(model) + ("" if model is self._source else legend(self._source))
        )

    def as_minizinc(self) -> str:
        from cspc.compiler.formats.minizinc import print_minizinc

        if self._source.tie_breakers:
            self._run.note(_WEIGHTED)
        # The default passes would put numbers for symbols, and MiniZinc does its own tidying.
        model = self._source if self._query is Query.ASSUME else self._rewritten()
        return self._comments("%") + print_minizinc(model)

    def write_for_solver(self, path: Path) -> None:
        is_cnf, source = self._pipeline.backend.name == "sat", self._source
        if is_cnf and source.optimises:
            self._run.note("CNF has no objective: a solution of it is feasible, but need not be optimal")
            source = without_objective(source)
        with replacing(path) as scratch:
            reformulated = self._pipeline.reformulate(source, self._query, self._run)
            backend, lowered = self._pipeline.lowered(
                self._for_one_solve(reformulated.model), self._query, self._run
            )
            comments = list(self._caveats)
            if is_cnf:
                from cspc.cli import decoding

                ran = [str(plugin) for plugin, _ in self._pipeline.steps if plugin.name in self._run.applied]
                comments += decoding.comments(
                    self._file, self._colours, self._additions, source, reformulated, ran, self._query
                )
            backend.export(lowered, scratch, self._run, comments)

    def _for_one_solve(self, model: Model) -> Model:
        if model.tie_breakers:
            self._run.note(_WEIGHTED)
        return with_one_objective(model)

    def _comments(self, mark: str) -> str:
        return "".join(f"{mark} {caveat}\n" for caveat in self._caveats)

    def _rewritten(self) -> Model:
        """Symbols are numbered for the passes, so where none applies the source is the better text."""
        model = self._pipeline.reformulate(self._source, self._query, self._run).model
        return model if self._run.applied else self._source


def _caveats(source: Model) -> list[str]:
    """No format that we write can mark a range as assumed."""
    if not source.assumed:
        return []
    others = f" and {len(source.assumed) - 1} more" * (len(source.assumed) > 1)
    return [f"the range of {min(source.assumed)}{others} is assumed, so solutions outside it are lost"]
