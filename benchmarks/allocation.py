"""How much the matching and the symbolic passes speed up resource allocation.

    python benchmarks/allocation.py [--scale 2] [--time-limit 20]

Each problem is solved without and with one pass, on the same back end and on one core, and the ratio is of
CPU times; a ">" marks a run that met the time limit.
It exits 1 if two answers differ or a pass is no gain.
"""

import argparse
import random
import sys
import time
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import cspc


class Case(NamedTuple):
    problem: str
    text: str
    query: str
    backend: str
    step: str


def wards(patients: int, apart: int = 0, beds_short: int = 0) -> str:
    """Each patient can go to three wards, and there are just enough beds. Some pairs must be apart."""
    chance, count = random.Random(patients), patients // 6
    options = [chance.sample(range(count), 3) for _ in range(patients)]
    beds = Counter(ward for ward, *_ in options)
    beds[options[0][0]] -= beds_short
    lines = [f"var p{n} in {set(some)}" for n, some in enumerate(options)]
    for ward in range(count):
        takers = ", ".join(f"p{n} == {ward}" for n, some in enumerate(options) if ward in some)
        lines.append(f"sum([{takers}]) <= {beds[ward]}")
    pairs = (chance.sample(range(patients), 2) for _ in range(apart))
    return "\n".join(lines + [f"p{a} != p{b}" for a, b in pairs if options[a][0] != options[b][0]])


def annex(patients: int) -> str:
    """The wards are a bed short, which shows only once the search has decided to keep an annex shut."""
    text = wards(patients, beds_short=1).replace(" in {", " in {-1, ")
    needs = "".join(f"\nimplies(p{n} == -1, annex)" for n in range(patients))
    return f"{text}\nvar annex in bool{needs}\nminimize annex"


def hospitals(count: int, plots: int) -> str:
    """The paper's Example 1. The safe plots come first, and the first hospital needs one of them."""
    return f"var h[{count}] in 1..{plots}\nalldiff_atmost(h, 2, {count}..{plots})\nh[0] < {count}"


def landings(flights: int, seconds: int) -> str:
    """Flights land in a given order, and the times that were sold must be used."""
    sold = set(random.Random(flights).sample(range(1, seconds), flights // 3))
    return f"var t[{flights}] in 1..{seconds}\nrising(t, {{}})\ncovers(t, {sold})"


def cases(scale: int) -> Iterator[Case]:
    few, many = 72 * scale, 120 * scale
    yield Case(f"{many} patients to wards", wards(many), "domains", "sat", "matching")
    yield Case(f"{many} patients, a bed short", wards(many, 30, beds_short=1), "one", "sat", "matching")
    yield Case(f"{few} patients, an annex", annex(few), "one", "native", "matching-relaxation")
    yield Case(
        f"7 hospitals, {1500 * scale} plots", hospitals(7, 1500 * scale), "domains", "sat", "symbolic-values"
    )
    yield Case(
        f"4 hospitals, {60 * scale} plots", hospitals(4, 60 * scale), "count", "cpsat", "symbolic-values"
    )
    yield Case(
        f"6 landings, {1500 * scale} s", landings(6, 1500 * scale), "domains", "sat", "symbolic-intervals"
    )


def timed(case: Case, passes: str, time_limit: float) -> tuple[cspc.Answer, float]:
    model, start = cspc.parse(case.text), time.process_time()
    answer = cspc.solve(
        model, case.query, backend=case.backend, passes=passes, workers=1, time_limit=time_limit
    )
    return answer, time.process_time() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--scale", type=int, default=1, help="multiplies the size of each problem")
    parser.add_argument("--time-limit", type=float, default=20, help="seconds for each run")
    options = parser.parse_args()
    print(f"{'problem':28}{'query':9}{'back end':10}{'pass':21}{'without':>9}{'with':>9}{'ratio':>9}")
    failed = False
    for case in cases(options.scale):
        for passes in ("none", case.step):  # so that no timed run pays for an import
            timed(case._replace(text=wards(18)), passes, 5)
        (plain, slow), (helped, fast) = (timed(case, p, options.time_limit) for p in ("none", case.step))
        differ = plain.complete and any(
            getattr(plain, key) != getattr(helped, key) for key in ("status", "objective", "count", "domains")
        )
        fault = "the answers differ" if differ else "" if helped.complete and fast < slow else "no gain"
        at_least = "" if plain.complete else ">"
        figures = f"{f'{at_least}{slow:.2f}':>9}{fast:>9.3f}{f'{at_least}{slow / fast:.0f}x':>9}"
        print(
            f"{case.problem:28}{case.query:9}{case.backend:10}{case.step:21}{figures}  {fault}".rstrip(),
            flush=True,
        )
        failed |= bool(fault)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
