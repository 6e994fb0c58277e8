"""The FlatZinc builtins, and the global constraints of our MiniZinc library.

Each is stated once, as a condition; its `_reif` and `_imp` forms follow from that.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any, NamedTuple

from cspc.compiler.errors import InputError, Unsupported, suggestion
from cspc.compiler.formats.derived import Deriver, odd, shifted, table, weighted
from cspc.compiler.formats.flatzinc import sets
from cspc.compiler.formats.flatzinc.powers import is_power
from cspc.compiler.formats.flatzinc.sets import SetVariable, for_each_value
from cspc.compiler.formats.flatzinc.syntax import Opaque
from cspc.compiler.formats.reading import shown
from cspc.compiler.ir import BOOL, FALSE, TRUE, Call, Domain, Expr, Rows, call
from cspc.compiler.ir.expr import (
    all_of,
    any_of,
    element,
    eq,
    implies,
    ne,
    negation,
    total,
)


class _Predicate(NamedTuple):
    """`types` has a letter from `_TYPES` for each argument, in upper case for an array of them."""

    types: str
    build: Callable[..., Expr]  # takes a Deriver first


_TYPES = {"i": "integer", "b": "Boolean", "c": "integer constant", "s": "set", "d": "constant set"}
_WEIGHTS = {"I": 1, "B": 8}  # terms made for each item of an array; tables of constants are shared
_CLASSES: dict[str, set[type]] = {
    "i": {int, str},
    "b": {int, str},
    "c": {int},
    "s": {Domain, SetVariable},
    "d": {Domain},
}


def _plain(types: str, build: Callable[..., Expr]) -> _Predicate:
    return _Predicate(types, lambda _, *args: build(*args))


def _comparison(op: str, types: str) -> _Predicate:
    return _plain(types, lambda x, y: Call(op, (x, y)))


def _function(op: str, types: str) -> _Predicate:
    """The last argument is the result."""
    return _plain(types, lambda *args: _is(args[-1], Call(op, args[:-1]), types[-1]))


def _is(result: Expr, value: Expr, kind: str = "b") -> Expr:
    if kind == "b" and isinstance(result, int):
        return value if result else negation(value)
    return eq(result, value)


def _linear(op: str, factors: Sequence[int], xs: Sequence[Expr], bound: Expr) -> Expr:
    if len(factors) != len(xs):
        raise InputError("a linear constraint needs a coefficient for each term")
    if factors in ([1, -1], [-1, 1]) and isinstance(bound, int):  # as `x != y`, which passes look for
        plus, minus = xs if factors[0] == 1 else xs[::-1]
        return Call(op, (plus, shifted(minus, bound)))
    return Call(op, (total(weighted(factors, xs)), bound))


def _extreme(op: str, result: Expr, xs: Sequence[Expr]) -> Expr:
    return eq(result, Call(op, tuple(xs))) if xs else FALSE


def _item(index: Expr, xs: Sequence[Expr], result: Expr) -> Expr:
    return eq(result, element(xs, shifted(index, -1))) if xs else FALSE


def _circuit(xs: Sequence[Expr], first: int, whole: bool = True) -> Expr:
    if whole and len(xs) == 1:  # unlike the IR, MiniZinc lets no position be its own successor
        return FALSE
    return call("circuit" if whole else "subcircuit", [shifted(x, -first) for x in xs])


def _inverse(xs: Sequence[Expr], first_x: int, ys: Sequence[Expr], first_y: int) -> Expr:
    if len(xs) != len(ys):
        return FALSE
    return call("inverse", [shifted(x, -first_y) for x in xs], [shifted(y, -first_x) for y in ys])


@lru_cache(maxsize=64)
def _rows(cells: tuple[int, ...], width: int) -> Rows:
    if not width or len(cells) % width:
        raise InputError(f"a table's rows need {width} values each, and at least one")
    return Rows(zip(*[iter(cells)] * width))


@lru_cache(maxsize=64)
def _transitions(targets: tuple[int, ...], letters: Domain) -> Rows:
    """State 0 stands for failure."""
    steps = enumerate(_rows(targets, letters.size) if targets and letters.size <= len(targets) else (), 1)
    return Rows((state, on, target) for state, row in steps for on, target in zip(letters, row) if target)


def _regular(xs: Sequence[Expr], letters: Domain, targets: Sequence[int], start: int, finals: Domain) -> Expr:
    return call("regular", xs, _transitions(tuple(targets), letters), start, finals)


def _lex(strict: bool, xs: Sequence[Expr], ys: Sequence[Expr]) -> Expr:
    shared = min(len(xs), len(ys))
    tie_suffices = len(xs) < len(ys) or (len(xs) == len(ys) and not strict)
    return call("lex_le" if tie_suffices else "lex_lt", xs[:shared], ys[:shared])


def _cardinality(
    xs: Sequence[Expr], values: Sequence[int], lows: Sequence[int], highs: Sequence[int]
) -> Expr:
    if not len(values) == len(lows) == len(highs):
        raise InputError("global_cardinality needs a lower and an upper bound for each value")
    spans: dict[int, tuple[int, int]] = {}
    for value, low, high in zip(values, lows, highs):
        earlier = spans.get(value, (low, high))
        spans[value] = max(low, earlier[0]), min(high, earlier[1])
    return call("cardinality", xs, list(spans), *zip(*spans.values())) if spans else TRUE


_ORDERS = ("eq", "ne", "le", "lt", "ge", "gt")
_set_equal = for_each_value(eq)
_PREDICATES: dict[str, _Predicate] = {
    **{f"int_{op}": _comparison(op, "ii") for op in _ORDERS},
    **{f"bool_{op}": _comparison(op, "bb") for op in _ORDERS},
    **{f"int_lin_{op}": _plain("CIi", partial(_linear, op)) for op in _ORDERS},
    **{f"bool_lin_{op}": _plain("CBi", partial(_linear, op)) for op in _ORDERS},
    **{f"int_{op}": _function(op, "iii") for op in ("div", "mod", "min", "max")},
    "int_plus": _function("add", "iii"),
    "int_times": _function("mul", "iii"),
    "int_negate": _function("neg", "ii"),
    "int_abs": _function("abs", "ii"),
    "int_pow": _Predicate("iii", is_power),
    "int_pow_fixed": _Predicate("ici", is_power),
    "array_int_minimum": _plain("iI", partial(_extreme, "min")),
    "array_int_maximum": _plain("iI", partial(_extreme, "max")),
    **{f"array_{kind}_element": _plain("iIi", _item) for kind in ("int", "var_int", "bool", "var_bool")},
    "bool2int": _plain("bi", lambda x, y: all_of([]) if x == y else eq(x, y)),
    "bool_not": _comparison("ne", "bb"),
    "bool_xor": _comparison("ne", "bb"),
    "bool_and": _plain("bb", lambda *xs: all_of(xs)),
    "bool_or": _plain("bb", lambda *xs: any_of(xs)),
    "array_bool_and": _plain("B", all_of),
    "array_bool_or": _plain("B", any_of),
    "array_bool_xor": _plain("B", odd),
    "bool_clause": _plain("BB", lambda plain, negated: any_of([*plain, *map(negation, negated)])),
    "set_in": _Predicate("is", sets.contains),
    "set_card": _Predicate("si", sets.has_size),
    "set_min": _Predicate("si", partial(sets.has_extreme, "le")),
    "set_max": _Predicate("si", partial(sets.has_extreme, "ge")),
    "set_eq": _Predicate("ss", _set_equal),
    "set_ne": _Predicate("ss", lambda *args: negation(_set_equal(*args))),
    "set_le": _Predicate("ss", partial(sets.precedes, TRUE)),
    "set_lt": _Predicate("ss", partial(sets.precedes, FALSE)),
    "set_subset": _Predicate("ss", for_each_value(implies)),
    "set_superset": _Predicate("ss", for_each_value(lambda x, y: implies(y, x))),
    "set_union": _Predicate("sss", for_each_value(lambda x, y, z: _is(z, any_of([x, y])))),
    "set_intersect": _Predicate("sss", for_each_value(lambda x, y, z: _is(z, all_of([x, y])))),
    "set_diff": _Predicate("sss", for_each_value(lambda x, y, z: _is(z, all_of([x, negation(y)])))),
    "set_symdiff": _Predicate("sss", for_each_value(lambda x, y, z: _is(z, ne(x, y)))),
    **dict.fromkeys(
        ("array_set_element", "array_var_set_element"),
        _Predicate("iSs", lambda deriver, index, *rest: sets.is_item(deriver, shifted(index, -1), *rest)),
    ),
    "fzn_all_different_int": _plain("I", partial(call, "alldifferent")),
    "fzn_alldifferent_except": _plain("Id", partial(call, "alldifferent_except")),
    **{f"fzn_increasing_{kind}": _plain("I", partial(call, "increasing")) for kind in ("int", "bool")},
    **{f"fzn_lex_less_{kind}": _plain("II", partial(_lex, True)) for kind in ("int", "bool")},
    **{f"fzn_lex_lesseq_{kind}": _plain("II", partial(_lex, False)) for kind in ("int", "bool")},
    "fzn_global_cardinality_low_up": _plain("ICCC", _cardinality),
    "fzn_cumulative": _plain("IIIi", partial(call, "cumulative")),
    "fzn_disjunctive_strict": _plain("II", partial(call, "no_overlap")),
    "cspc_cumulative_optional": _plain("IIIiB", partial(call, "cumulative_optional")),
    "cspc_no_overlap_optional": _plain("IIB", partial(call, "no_overlap_optional")),
    "cspc_diffn": _plain("IIII", partial(call, "no_overlap_2d")),
    "cspc_circuit": _plain("Ic", _circuit),
    "cspc_subcircuit": _plain("Ic", partial(_circuit, whole=False)),
    "cspc_inverse": _plain("IcIc", _inverse),
    "cspc_table": _plain("IC", lambda xs, cells: table(xs, _rows(tuple(cells), len(xs)))),
    "cspc_regular": _plain("IdCcd", _regular),
}
# These take their truth value as a last argument, without `_reif` in their name.
_CONNECTIVES = frozenset(
    {"bool_and", "bool_or", "bool_xor", "array_bool_and", "array_bool_or", "array_bool_xor"}
)


def constraint(name: str, args: list[Any], deriver: Deriver) -> Expr:
    stem, _, suffix = name.rpartition("_")
    if suffix not in ("reif", "imp"):
        stem, suffix = name, ""
    if stem not in _PREDICATES:
        if "float" in name:
            raise Unsupported(f"float constraints are not supported, and {shown(name)} is one")
        hint = suggestion(name, _PREDICATES) or "; compile the model with --solver cspc"
        raise Unsupported(f"the constraint {shown(name)} is not supported{hint}")
    types, build = _PREDICATES[stem]
    reified = bool(suffix) or (stem in _CONNECTIVES and len(args) > len(types))
    _check(name, types + "b" * reified, args, deriver)
    if not reified:
        return build(deriver, *args)
    return (implies if suffix == "imp" else _is)(args[-1], build(deriver, *args[:-1]))


def _check(name: str, types: str, args: list[Any], deriver: Deriver) -> None:
    if len(args) != len(types):
        raise InputError(f"{name} takes {len(types)} arguments, not {len(args)}")
    for position, (letter, arg) in enumerate(zip(types, args), 1):
        kind, items = letter.lower(), arg if type(arg) is list else [arg]
        fits = letter.isupper() == (type(arg) is list) and _CLASSES[kind].issuperset(map(type, items))
        if fits and (kind != "b" or all(_is_boolean(item, deriver) for item in items)):
            deriver.budget.spend(len(items) * _WEIGHTS.get(letter, 0))
            continue
        if any(isinstance(item, Opaque) and item.kind == "float" for item in items):
            raise Unsupported(f"floats are not supported, and argument {position} of {name} is one")
        wanted = f"an array of {_TYPES[kind]}s" if letter.isupper() else f"one {_TYPES[kind]}"
        raise InputError(f"argument {position} of {name} must be {wanted}")


def _is_boolean(term: int | str, deriver: Deriver) -> bool:
    if isinstance(term, int):
        return term in (0, 1)
    domain = deriver.domains[term]
    return domain is BOOL or domain <= BOOL
