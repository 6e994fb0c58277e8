"""An answer as a notebook shows it: a headline, then each variable, with an array as a grid."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from html import escape
from itertools import islice
from typing import TYPE_CHECKING, Any

from cspc.compiler.ir import Choices, Var
from cspc.compiler.queries.assignment import cell_of

if TYPE_CHECKING:
    from cspc.compiler.queries.answer import Answer

_SHOWN = 30  # rows or columns of one table
_MORE = "…"


def as_html(answer: Answer) -> str:
    body = ""
    if answer.solutions:
        names = list(answer.solutions[0])[: _SHOWN + 1]
        rows = ([number, *(each[var] for var in names)] for number, each in enumerate(answer.solutions))
        body = _table(["", *names], rows)
    elif values := answer.solution or answer.domains:
        body = _variables(values)
    facts = escape("".join(f" · {fact}" for fact in _facts(answer)))
    return f"<div><p><b>{answer.status}</b>{facts}</p>{body}</div>"


def _facts(answer: Answer) -> list[str]:
    facts = []
    if answer.objectives:
        facts.append(f"objective {', '.join(map(str, answer.objectives))}")
    if answer.bound is not None and not answer.complete:
        facts.append(f"bound {answer.bound}" + ("" if answer.gap is None else f", gap {answer.gap:.2%}"))
    if answer.count is not None:
        facts.append(
            f"{'at least ' * (not answer.complete)}{answer.count:,} solution{'s' * (answer.count != 1)}"
        )
    facts += ["incomplete"] * (not answer.complete) + ["verified"] * bool(answer.verified)
    if backend := answer.stats.get("backend"):
        facts.append(f"{backend}, {sum(answer.stats['seconds'].values()):.2f} s")
    return facts


def _variables(values: Mapping[Var, Any]) -> str:
    """An array of more than two dimensions is shown as its last two, slice by slice."""
    grids: dict[tuple[str, int], dict[tuple[int, ...], Any]] = defaultdict(dict)
    for var, value in values.items():
        name, at = cell_of(var)
        grids[name + "".join(f"[{index}]" for index in at[:-2]), len(at)][at[-2:]] = value
    rows = [
        f"<tr><th>{escape(name)}</th><td style='text-align:left'>{_grid(cells)}</td></tr>"
        for (name, _), cells in islice(grids.items(), _SHOWN)
    ]
    if len(grids) > _SHOWN:
        rows.append(f"<tr><th>{_MORE}</th><td>{len(grids) - _SHOWN:,} more</td></tr>")
    return f"<table>{''.join(rows)}</table>"


def _grid(cells: Mapping[tuple[int, ...], Any]) -> str:
    if () in cells:
        return _text(cells[()])
    columns = sorted({at[-1] for at in cells})[: _SHOWN + 1]
    rows = sorted({at[:-1] for at in cells})
    body = ([row[0] if row else "", *(cells.get((*row, column), "") for column in columns)] for row in rows)
    return _table(["", *columns], body)


def _table(head: list[Any], rows: Iterable[list[Any]]) -> str:
    """The first item of each row is its heading."""

    def line(items: list[Any], tag: str) -> str:
        first, *rest = map(_text, items[: _SHOWN + 1] + [_MORE] * (len(items) > _SHOWN + 1))
        return f"<tr><th>{first}</th>{''.join(f'<{tag}>{item}</{tag}>' for item in rest)}</tr>"

    shown = list(islice(rows, _SHOWN + 1))
    shown[_SHOWN:] = [[_MORE]] * (len(shown) > _SHOWN)
    return f"<table>{line(head, 'th')}{''.join(line(row, 'td') for row in shown)}</table>"


def _text(value: Any) -> str:
    if isinstance(value, Choices):
        return f"{{{', '.join(map(_text, value))}}}"
    return f"({', '.join(map(_text, value))})" if isinstance(value, tuple) else escape(str(value))
