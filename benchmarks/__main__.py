"""`python -m benchmarks [PART ...] [--quick]` prints the table of docs/figures.md."""

from argparse import ArgumentParser
from importlib import import_module

from benchmarks.harness import Row

PARTS = ("reading", "solver", "size", "graph")


def as_markdown(row: Row) -> str:
    ratio = row.ours / row.baseline
    cells = [
        row.job,
        f"{row.ours:.3g} {row.unit}",
        f"{row.baseline_name}: {row.baseline:.3g} {row.unit}",
        f"{ratio:.3g}",
        f"{row.at_most:.3g}" + ("" if ratio <= row.at_most else " (missed)"),
    ]
    return f"| {' | '.join(cells)} |"


parser = ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; default all")
parser.add_argument("--quick", action="store_true", help="smaller logs; the targets do not apply")
arguments = parser.parse_args()
if unknown := set(arguments.parts) - set(PARTS):
    parser.error(f"there is no part {unknown.pop()!r}")

print("| job | ekg | baseline | ratio | target, at most |\n|---|---|---|---|---|")
for part in arguments.parts or PARTS:
    for measured in import_module(f"benchmarks.{part}").measure(arguments.quick):
        print(as_markdown(measured), flush=True)
