"""Fuzz the parsers for a set time each, and count what came of it.

    python benchmarks/fuzz.py [--parser NAME] [--seconds 600]

It exits 1 on a traceback, a hang or a malformed model, and keeps the shortest input for each such fault.
"""

import argparse
import logging
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from hypothesis import HealthCheck, Phase, given, settings

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.fuzzing import PARSERS, check, inputs

_BATCH = settings(
    max_examples=60,
    database=None,
    deadline=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)


def fuzz(name: str, seconds: float) -> tuple[Counter[str], dict[str, bytes]]:
    """How many inputs were read, refused or faulty; and an input for each place that failed."""
    tally: Counter[str] = Counter()
    faults: dict[str, bytes] = {}

    def attempt(data: bytes) -> None:
        try:
            tally["read" if check(PARSERS[name], data) else "refused"] += 1
        except Exception as error:
            tally["faults"] += 1
            frame = traceback.extract_tb(error.__traceback__)[-1]
            place = f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}"
            faults[place] = min(faults.get(place, data), data, key=len)

    @_BATCH
    @given(inputs(PARSERS[name], 20))
    def batch(files: list[bytes]) -> None:
        for data in files:
            attempt(data)

    end = time.process_time() + seconds
    while time.process_time() < end:
        batch()
    return tally, faults


def main() -> int:
    options = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("--parser", action="append", choices=list(PARSERS), help="by default, each in turn")
    options.add_argument("--seconds", type=float, default=10, help="of CPU time, for each parser")
    arguments = options.parse_args()
    logging.disable()
    print(f"{'parser':14}{'seconds':>8}{'read':>10}{'refused':>10}{'faults':>8}", flush=True)
    failed = False
    for name in arguments.parser or PARSERS:
        tally, faults = fuzz(name, arguments.seconds)
        print(
            f"{name:14}{arguments.seconds:8g}{tally['read']:10}{tally['refused']:10}{tally['faults']:8}",
            flush=True,
        )
        for place, data in faults.items():
            with tempfile.NamedTemporaryFile(suffix=f"-{PARSERS[name].file_name}", delete=False) as file:
                file.write(data)
            print(f"  {place}: {file.name}", flush=True)
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
