"""An answer as the command line prints it."""

import json
import sys
from dataclasses import replace
from typing import Any

from cspc.compiler.formats import View
from cspc.compiler.ir import Model
from cspc.compiler.pipeline import Pipeline
from cspc.compiler.queries.answer import Answer


def as_json(answer: Answer, view: View) -> dict[str, Any]:
    fields: dict[str, Any] = {"status": answer.status, "complete": answer.complete}
    if answer.solution is not None:
        fields["solution"] = view.solution(answer.solution)
    if answer.solutions is not None:
        fields["solutions"] = [view.solution(solution) for solution in answer.solutions]
    fields |= {key: value for key in ("objective", "count") if (value := getattr(answer, key)) is not None}
    if answer.domains is not None:
        fields |= view.domains(answer.domains)
    return {**fields, "stats": answer.stats}


def as_lines(answer: Answer, view: View) -> list[str]:
    lines = [answer.status if answer.complete else f"{answer.status} (incomplete: a limit was reached)"]
    if answer.objective is not None:
        lines.append(f"objective: {answer.objective}")
    if answer.count is not None:
        lines.append(f"count: {'' if answer.complete else 'at least '}{answer.count}")
    if answer.solution is not None:
        lines += view.solution_lines(answer.solution)
    lines += [", ".join(view.solution_lines(solution)) for solution in answer.solutions or ()]
    if answer.domains is not None:
        lines += view.domain_lines(answer.domains)
    return lines


def print_answer(answer: Answer, view: View, in_json: bool) -> None:
    print(json.dumps(as_json(answer, view)) if in_json else "\n".join(as_lines(answer, view)))


def printing_each_stage(pipeline: Pipeline) -> Pipeline:
    return replace(pipeline, observer=_print_stage)


def _print_stage(stage: str, model: Model) -> None:
    from cspc.compiler.formats.csp import print_model

    print(f"# after {stage}\n{print_model(model)}", file=sys.stderr)
