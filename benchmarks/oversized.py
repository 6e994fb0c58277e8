"""Small files that ask for too much: each must be refused by `cspc solve`, within 4 GB and 10 s of CPU.

python benchmarks/oversized.py
"""

import gzip
import re
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from harness.oversized import OVERSIZED

BYTES, SECONDS = 4 << 30, 10


def files(folder: Path) -> Iterator[tuple[Path, str]]:
    """Each with what its refusal must say."""
    for name, (text, cause) in OVERSIZED.items():
        (folder / name).write_text(text)
        yield folder / name, cause
    (folder / "spaces.xml.gz").write_bytes(gzip.compress(b" " * (1 << 24)) * 400)
    yield folder / "spaces.xml.gz", "unpacks"
    with (folder / "sparse.cnf").open("wb") as file:
        file.truncate(2 * BYTES)
    yield folder / "sparse.cnf", "larger than"


def cap() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (SECONDS, SECONDS))


def children_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def main() -> int:
    failures = 0
    with tempfile.TemporaryDirectory() as folder:
        for path, cause in files(Path(folder)):
            before, command = children_seconds(), [sys.executable, "-m", "cspc", "solve", str(path)]
            result = subprocess.run(command, capture_output=True, text=True, preexec_fn=cap)
            refused = result.returncode == 2 and re.search(cause, result.stderr)
            failures += not refused
            verdict = "refused" if refused else f"FAILED with status {result.returncode}"
            print(f"{path.name:20}{children_seconds() - before:6.1f} s  {verdict}", flush=True)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
