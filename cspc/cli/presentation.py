"""An answer as the command line prints it."""

import json
import sys
from dataclasses import replace
from typing import Any

from cspc.compiler.formats import View
from cspc.compiler.ir import Model, Value, Var
from cspc.compiler.pipeline import Pipeline
from cspc.compiler.queries.answer import Answer


class Listing:
    """The solutions of `all`, each put into words as it is found, so that the time limit covers that too."""

    def __init__(self, view: View, in_json: bool) -> None:
        self._view, self._in_json = view, in_json
        self.entries: list[str] = []

    def add(self, solution: dict[Var, Value]) -> None:
        view = self._view
        self.entries.append(
            json.dumps(view.solution(solution)) if self._in_json else ", ".join(view.solution_lines(solution))
        )


def print_answer(answer: Answer, view: View, in_json: bool, listing: Listing | None = None) -> None:
    entries = listing.entries if listing else None
    if entries is not None:  # the alarm can ring between counting a solution and listing it
        answer = replace(answer, count=len(entries))
    print(_as_json(answer, view, entries) if in_json else "\n".join(_as_lines(answer, view, entries)))


def _as_json(answer: Answer, view: View, entries: list[str] | None) -> str:
    fields: dict[str, Any] = {"status": answer.status, "complete": answer.complete}
    if answer.solution is not None:
        fields["solution"] = view.solution(answer.solution)
    fields |= {key: value for key in ("objective", "count") if (value := getattr(answer, key)) is not None}
    if answer.status == "unsat":
        fields["count"] = 0
    if answer.domains is not None:
        fields |= view.domains(answer.domains)
    text = json.dumps({**fields, "stats": answer.stats})
    return text if entries is None else f'{text[:-1]}, "solutions": [{", ".join(entries)}]}}'


def _as_lines(answer: Answer, view: View, entries: list[str] | None) -> list[str]:
    lines = [answer.status if answer.complete else f"{answer.status} (incomplete: a limit was reached)"]
    if answer.objective is not None:
        lines.append(f"objective: {answer.objective}")
    if answer.count is not None:
        lines.append(f"count: {'' if answer.complete else 'at least '}{answer.count}")
    if answer.solution is not None:
        lines += view.solution_lines(answer.solution)
    if answer.domains is not None:
        lines += view.domain_lines(answer.domains)
    return lines + (entries or [])


def printing_each_stage(pipeline: Pipeline) -> Pipeline:
    return replace(pipeline, observer=_print_stage)


def _print_stage(stage: str, model: Model) -> None:
    from cspc.compiler.formats.csp import print_model

    print(f"# after {stage}\n{print_model(model)}", file=sys.stderr)
