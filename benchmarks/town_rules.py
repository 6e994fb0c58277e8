"""The query `domains` on a town with a user's rules added, and on the town written in other ways.

    python benchmarks/town_rules.py TOWN.bid.json... [--seed N] [--seconds 60]

Each rule holds in one known solution. A rewritten town must get the plain town's answer.
"""

import argparse
import json
import tempfile
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from random import Random

from timing import CSPC, measure, print_table

import cspc
from cspc.compiler.formats.csp import print_model
from cspc.compiler.ir import Call, Constraint, Domain, conjuncts, parts
from cspc.compiler.ir.expr import (
    add,
    all_of,
    any_of,
    calls_in,
    div,
    eq,
    ge,
    le,
    lt,
    mod,
    ne,
    sub,
    total,
    with_args,
)


def with_rules(model, count, chance, varied):
    known = cspc.solve(model).solution
    orders = (
        n for expr, _ in model.constraints for n in calls_in(expr) if n.op in ("rising", "rising_bands")
    )
    sides = sorted({tuple(x for x in order.args if model.domains[x].min > 0) for order in orders})
    sides, rules = [side for side in sides if len(side) > 3], []
    for number in range(count):
        side = chance.choice(sides)
        at = chance.randrange(len(side) - 1)
        a, b = side[at], side[at + 1] if number % 2 == 0 else chance.choice(chance.choice(sides))
        c = chance.choice(chance.choice(sides))
        kinds = [
            le(Call("abs", (sub(a, b),)), abs(known[a] - known[b]) + 20),
            eq(a, add(b, known[a] - known[b])),
            le(add(a, b, c), known[a] + known[b] + known[c] + 50),
            any_of([eq(a, known[a]), ge(c, known[c] + 10)]),
            eq(div(a, 100), add(div(b, 100), known[a] // 100 - known[b] // 100)),
            eq(mod(a, 10), known[a] % 10),
            ne(a, add(c, 1 if known[a] == known[c] else 0)),
        ]
        rules.append(Constraint(kinds[number % len(kinds) if varied else 0]))
    return model.extended(rules)


def pair_by_pair(expr, domains, gap):
    """With `<=` and an offset in place of `rising`, and sums of conditions in place of `covers`."""
    if type(expr) is not Call:
        return expr
    if expr.op == "covers":
        return all_of(ge(total(eq(x, value) for x in expr.args), 1) for value in expr.data[0])
    if expr.op not in ("rising", "rising_bands"):
        return with_args(expr, [pair_by_pair(arg, domains, gap) for arg in expr.args])
    xs, *bands, skip = parts(expr)
    groups, width = bands or ([0] * len(xs), None)
    pairs = []
    for (i, x), (j, y) in combinations(enumerate(xs), 2):
        if all(domains[between] & skip for between in xs[i + 1 : j]):
            order = le(add(x, gap), y) if groups[i] == groups[j] else lt(div(x, width), div(y, width))
            pairs.append(any_of([*(eq(v, skip.only) for v in (x, y) if domains[v] & skip), order]))
    return all_of(pairs)


def rewritten(model, gap, chance):
    stated = [Constraint(pair_by_pair(expr, model.domains, gap)) for expr, _ in model.constraints]
    variables = list(model.variables.items())
    return replace(
        model,
        variables=dict(chance.sample(variables, len(variables))),
        constraints=tuple(chance.sample(stated, len(stated))),
    )


def without_corner_variables(model):
    """Each corner building takes one of its streets by a sum of conditions."""
    stated = []
    for expr, _ in model.constraints:
        links = [part.args[1] for part in conjuncts(expr) if type(part) is Call and part.op == "eq"]
        is_corner = len(links) > 1 and all(type(link) is Call and link.op == "ne" for link in links)
        stated.append(Constraint(eq(total(links), 1) if is_corner else expr))
    variables = {var: domain for var, domain in model.variables.items() if not var.startswith("side of")}
    return replace(model, variables=variables, constraints=tuple(stated))


def solve(model, seconds):
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "town.csp")
        file.write_text(print_model(model), encoding="utf-8")
        usage = measure(
            *CSPC, "solve", file, "--query=domains", "--json", "--time-limit", seconds, fine=(0, 3)
        )
    answer = json.loads(usage.output[usage.output.index('{"status"') :])
    found = {var: Domain.of_runs(map(tuple, runs)) for var, runs in answer.get("domains", {}).items()}
    return (found, usage.wall) if answer["complete"] else (None, "-")


def variants(model, seed):
    yield "plain", model
    yield "1 rule", with_rules(model, 1, Random(seed), False)
    yield "10 rules", with_rules(model, 10, Random(seed), False)
    yield "10 varied", with_rules(model, 10, Random(seed), True)
    yield "a+1<=b", rewritten(model, 1, Random(seed))
    yield "a+2<=b, sums", rewritten(without_corner_variables(model), 2, Random(seed))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("towns", nargs="+", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=60)
    args = parser.parse_args()
    rows = []
    for town in args.towns:
        runs = {name: solve(model, args.seconds) for name, model in variants(cspc.read(town), args.seed)}
        plain = runs["plain"][0]
        for name, (found, _) in runs.items():
            for var, values in (found or {}).items():
                if not (values == plain[var] if "<=" in name else values <= plain[var]):
                    raise SystemExit(f"{town.name}, {name}: {var} is wrong")
        rows.append([town.name, *(seconds for _, seconds in runs.values())])
    print_table("domains, seconds of the whole process", ["town", *runs], rows)


if __name__ == "__main__":
    main()
