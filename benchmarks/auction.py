"""A synthetic spectrum auction at its real size: compiled to CNF, and then asked many questions.

    python benchmarks/auction.py [--questions N] [--cpu]

Each question is the auctioneer's: can one more station stay on the air, below the channels being cleared?
"""

import argparse
import random
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from timing import CSPC, measure, print_table

import cspc
from cspc.models.auction import FORBIDDEN_PAIRS, STATIONS

KEPT_CHANNELS = range(2, 37)
QUESTION_SECONDS = 1


def ask(source: Path, options: argparse.Namespace) -> list[object]:
    clock = time.process_time if options.cpu else time.perf_counter
    start = clock()
    with cspc.Session(source, backend=options.backend) as session:
        loaded = clock()
        bidders = random.Random(0).sample(session.model.outputs, len(session.model.outputs))
        staying = dict.fromkeys(bidders[: len(bidders) // 2], KEPT_CHANNELS)
        answers: Counter[str] = Counter()
        for station in bidders[len(staying) :][: options.questions]:
            status = session.solve(staying | {station: KEPT_CHANNELS}, QUESTION_SECONDS).status
            answers[status] += 1
            if status == "sat":
                staying[station] = KEPT_CHANNELS
        rate = answers.total() / (clock() - loaded)
    return [loaded - start, answers.total(), answers["sat"], answers["unsat"], answers["unknown"], rate]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--stations", type=int, default=STATIONS)
    parser.add_argument("--forbidden-pairs", type=int, default=FORBIDDEN_PAIRS)
    parser.add_argument("--questions", type=int, default=200)
    parser.add_argument("--backend", default="sat", help="for the questions")
    parser.add_argument("--cpu", action="store_true", help="count processor time, for a busy machine")
    options = parser.parse_args()
    with TemporaryDirectory() as folder:
        source, cnf = Path(folder, "auction.csp"), Path(folder, "auction.cnf")
        size = ["--stations", options.stations, "--forbidden-pairs", options.forbidden_pairs]
        measure(*CSPC, "generate", "auction", *size, "-o", source)
        usage = measure(*CSPC, "compile", source, "-o", cnf)
        with cnf.open() as file:
            clauses = next(int(line.split()[3]) for line in file if line.startswith("p "))
        print_table(
            "From the .csp file to CNF, as a whole process",
            ["stations", "forbidden pairs", "clauses", "seconds", "peak MB"],
            [[*size[1::2], clauses, usage.cpu if options.cpu else usage.wall, round(usage.megabytes)]],
        )
        print_table(
            "Questions to one Session, from half the stations on the air; every solution is checked",
            ["seconds to load", "questions", "yes", "no", "undecided", "per second"],
            [ask(source, options)],
        )


if __name__ == "__main__":
    main()
