"""The global constraints that CP-SAT takes whole."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import chain, product
from math import prod

from cspc.backends.cpsat import scheduling, sets
from cspc.backends.cpsat.encoder import Encoder
from cspc.backends.cpsat.proto import LARGEST, representable
from cspc.compiler.ir import Call, Domain, Domains, Expr, Rows, parts
from cspc.compiler.ir.expr import eq
from cspc.compiler.ir.ranges import values

_SPELLED_OUT = 20_000  # rows that a table's wildcards may stand for; CP-SAT compresses them again
_PAIRED, _HUGE_DOMAIN = 100, 100_000
_VALUE_LITERALS = 200_000


def takes(constraint: Call, truth: bool | None, domains: Domains) -> bool:
    op, args, data = constraint
    if truth is None or op not in _ENCODERS or not args:
        return False
    if op == "table":
        return not _has_wildcards(data[0]) or (
            truth and _spelled_size(args, data[0], domains) <= _SPELLED_OUT
        )
    if op == "regular":
        return truth and len({row[:2] for row in data[0]}) == len(set(data[0])) > 0  # deterministic
    if op == "alldifferent" and len(args) <= _PAIRED:
        # Over huge domains its propagator can creep a value at a time, and has no Hall set to find.
        return truth and any(values(arg, domains).size <= _HUGE_DOMAIN for arg in args)
    if op == "alldifferent_except":
        return truth and sum(values(arg, domains).size for arg in args) <= _VALUE_LITERALS
    return truth


def require(encoder: Encoder, constraint: Expr) -> None:
    """Encode any constraint of a lowered model."""
    if type(constraint) is Call:
        if constraint.op in _ENCODERS:
            return _ENCODERS[constraint.op](encoder, *parts(constraint))
        if constraint.op == "not" and type(inner := constraint.args[0]) is Call and inner.op == "table":
            return _table(encoder, inner.args, inner.data[0], negated=True)
    return encoder.require(constraint)


def _operands(encoder: Encoder, xs: Sequence[Expr]) -> str:
    index = encoder.index
    return " ".join(
        [f"exprs{{vars:{index[x]} coeffs:1}}" if type(x) is str else f"exprs{encoder.affine(x)}" for x in xs]
    )


def _alldifferent(encoder: Encoder, xs: Sequence[Expr]) -> None:
    encoder.proto.add(f"all_diff{{{_operands(encoder, xs)}}}")


def _alldifferent_except(encoder: Encoder, xs: Sequence[Expr], exempt: Domain) -> None:
    takers = defaultdict(list)
    for x in xs:
        for value in values(x, encoder.domains) - exempt:
            takers[value].append(x)
    for value, rivals in takers.items():
        if len(rivals) > 1:
            encoder.proto.add(f"at_most_one{{literals:{[encoder.literal(eq(x, value)) for x in rivals]}}}")


@lru_cache(maxsize=64)
def _has_wildcards(rows: Rows) -> bool:
    return None in chain.from_iterable(rows)


def _spelled_size(xs: Sequence[Expr], rows: Rows, domains: Domains) -> int:
    sizes = [values(x, domains).size for x in xs]
    return sum(prod(size for size, cell in zip(sizes, row) if cell is None) for row in rows)


@lru_cache(maxsize=64)
def _cells(rows: Rows) -> str:
    """Less the rows that no representable values can match."""
    cells = list(chain.from_iterable(rows))
    if cells and not -LARGEST <= min(cells) <= max(cells) <= LARGEST:
        cells = [cell for row in rows if max(map(abs, row)) <= LARGEST for cell in row]
    return str(cells)


def _table(encoder: Encoder, xs: Sequence[Expr], rows: Rows, negated: bool = False) -> None:
    if _has_wildcards(rows):
        columns = [values(x, encoder.domains) for x in xs]
        choices = ([column if c is None else (c,) for c, column in zip(row, columns)] for row in rows)
        rows = Rows(dict.fromkeys(chain.from_iterable(product(*choice) for choice in choices)))
    encoder.proto.add(f"table{{{_operands(encoder, xs)} values:{_cells(rows)} negated:{int(negated)}}}")


def _regular(encoder: Encoder, xs: Sequence[Expr], transitions: Rows, start: int, finals: Domain) -> None:
    tails, labels, heads = map(list, zip(*dict.fromkeys(transitions)))
    representable(start, *tails, *labels, *heads)
    accepting = sorted({state for state in heads if state in finals})
    encoder.proto.add(
        f"automaton{{{_operands(encoder, xs)} starting_state:{start} final_states:{accepting} "
        f"transition_tail:{tails} transition_label:{labels} transition_head:{heads}}}"
    )


def _circuit(encoder: Encoder, successors: Sequence[Expr]) -> None:
    _subcircuit(encoder, successors, may_stay=len(successors) == 1)


def _subcircuit(encoder: Encoder, successors: Sequence[Expr], may_stay: bool = True) -> None:
    nodes = Domain.range(0, len(successors) - 1)
    tails, heads, literals = [], [], []
    for tail, successor in enumerate(successors):
        allowed = nodes if may_stay else nodes - Domain.of([tail])
        sets.restrict(encoder.proto, encoder.sum(successor), allowed)
        for head in values(successor, encoder.domains) & allowed:
            tails.append(tail)
            heads.append(head)
            literals.append(encoder.literal(eq(successor, head)))
    if literals:
        encoder.proto.add(f"circuit{{tails:{tails} heads:{heads} literals:{literals}}}")


def _inverse(encoder: Encoder, xs: Sequence[Expr], ys: Sequence[Expr]) -> None:
    direct, inverse = ([encoder.proto.named(encoder.sum(item)) for item in items] for items in (xs, ys))
    encoder.proto.add(f"inverse{{f_direct:{direct} f_inverse:{inverse}}}")


_ENCODERS: dict[str, Callable[..., None]] = {
    "alldifferent": _alldifferent,
    "alldifferent_except": _alldifferent_except,
    "circuit": _circuit,
    "inverse": _inverse,
    "regular": _regular,
    "subcircuit": _subcircuit,
    "table": _table,
    **scheduling.ENCODERS,
}
