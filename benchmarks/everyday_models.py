"""The six Python models of examples/ beside their CPMpy twins: their lengths, and the optima they reach.

    python benchmarks/everyday_models.py

Length leaves out comments, imports and the line that reads the data. CPMpy comes with the `benchmarks` extra.
"""

import argparse
import sys
import tokenize
from pathlib import Path

from timing import measure, print_table

TWINS = Path(__file__).with_name("cpmpy_twins")
EXAMPLES = TWINS.parent.parent / "examples"
CODE = (tokenize.NAME, tokenize.OP, tokenize.NUMBER, tokenize.STRING)


def length(program: Path) -> tuple[int, int]:
    """Its lines and its tokens."""
    with program.open() as file:
        tokens = [token for token in tokenize.generate_tokens(file.readline) if token.type in CODE]
    reading = next(token.start[0] for token in tokens if token.string == "data")
    lines = [token.start[0] for token in tokens if token.start[0] > reading]
    return len(set(lines)), len(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--peer", default=sys.executable, help="a Python that has CPMpy")
    peer = parser.parse_args().peer
    rows = []
    for twin in sorted(TWINS.glob("*.py")):
        ours = EXAMPLES / twin.name
        runs = measure(sys.executable, ours), measure(peer, twin, ours.with_suffix(".json"))
        last, theirs = (run.output.splitlines()[-1] for run in runs)
        if last != theirs:
            sys.exit(f"{twin.stem}: cspc ends with {last}, and CPMpy with {theirs}")
        rows.append([twin.stem, *length(ours), *length(twin), last if last.isdecimal() else "-"])
    print_table("Length", ["model", "lines", "tokens", "CPMpy's lines", "tokens", "optimum of both"], rows)


if __name__ == "__main__":
    main()
