"""Hold the back ends against one another on planted models, for a set amount of CPU time.

    python benchmarks/differential.py [--seconds 600] [--first-seed 0] [--without-remedies]

It exits 1 on a wrong claim or a crash. `cspc.testing.planted.planted_model(seed)` makes the model again.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from time import process_time

from cspc.backends.cpsat import remedies
from cspc.testing.differential import PRESOLVED, UNPRESOLVED, Route, Verdict, cross_check

# These are slower on such numbers, so they take turns.
OTHERS = [
    Route("auto", "default"),
    PRESOLVED._replace(workers=2),
    Route("sat", seconds=0.15),
    Route("auto", "default"),
    Route("native", seconds=0.15),
]


def attempt(seed: int, with_remedies: bool) -> tuple[Verdict, float]:
    if not with_remedies:
        remedies.parameters = lambda proto: ""
    start = process_time()
    return cross_check(seed, [PRESOLVED, UNPRESOLVED, OTHERS[seed % len(OTHERS)]]), process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--without-remedies", action="store_true", help="give CP-SAT its own parameters")
    options = parser.parse_args()
    seed, spent, claims, faulty = options.first_seed, 0.0, 0, 0
    child = ProcessPoolExecutor(1)  # a solver that aborts takes its process with it
    while spent < options.seconds:
        try:
            verdict, seconds = child.submit(attempt, seed, not options.without_remedies).result()
        except BrokenProcessPool:
            verdict, seconds, child = Verdict(0, ["the process died"]), 0.1, ProcessPoolExecutor(1)
        for fault in verdict.faults:
            print(f"seed {seed}: {fault}", flush=True)
        seed, spent = seed + 1, spent + seconds
        claims, faulty = claims + verdict.claims, faulty + bool(verdict.faults)
    child.shutdown()
    print(f"{seed - options.first_seed} models, {claims} claims, {faulty} faulty models, {spent:.0f} CPU s")
    sys.exit(faulty > 0)


if __name__ == "__main__":
    main()
