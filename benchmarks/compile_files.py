"""From real XCSP3 files to CP-SAT's input, as a whole process, beside CPMpy.

    python benchmarks/compile_files.py FOLDER [--peer PYTHON] [--cpu]

The folder holds `.xml` or `.xml.lzma` files. CPMpy comes with the `benchmarks` extra.
"Beyond start-up" leaves out the time that each side takes on a problem of one variable.
"""

import argparse
import lzma
import sys
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory

from timing import CSPC, measure, print_table

TRIVIAL = b"""<instance format="XCSP3" type="CSP"><variables><var id="x"> 0..2 </var></variables>
<constraints><intension> ne(x,1) </intension></constraints></instance>"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--peer", default=sys.executable, help="the Python that has CPMpy")
    parser.add_argument("--cpu", action="store_true", help="count processor time, for a busy machine")
    options = parser.parse_args()

    def seconds(text: bytes) -> list[float]:
        with TemporaryDirectory() as scratch:
            source, target = Path(scratch, "problem.xml"), Path(scratch, "problem.pb")
            source.write_bytes(text)
            ours = measure(*CSPC, "compile", source, "-o", target)
            theirs = measure(options.peer, Path(__file__).with_name("with_cpmpy.py"), source, target)
        return [usage.cpu if options.cpu else usage.wall for usage in (ours, theirs)]

    start_up = list(map(min, seconds(TRIVIAL), seconds(TRIVIAL)))
    rows = []
    for path in sorted(options.folder.glob("*.xml*")):
        text = lzma.decompress(path.read_bytes()) if path.suffix == ".lzma" else path.read_bytes()
        ours, theirs = seconds(text)
        rows.append((path.name.partition(".")[0], ours, theirs, theirs / ours))
    print_table("Seconds to CP-SAT", ["problem", "cspc", "CPMpy", "times as fast"], rows)
    ratios = [ratio for *_, ratio in rows]
    print(
        f"\n{geometric_mean(ratios):.1f} times as fast by geometric mean, and {min(ratios):.1f} at the least."
    )
    ours, theirs = (sum(row[side + 1] - start_up[side] for row in rows) for side in (0, 1))
    print(f"Start-up takes {start_up[0]:.2f} s against {start_up[1]:.2f} s.", end=" ")
    print(f"Beyond start-up, all the files take {ours:.1f} s against {theirs:.1f} s.")


if __name__ == "__main__":
    main()
