"""Print every comparison, or the groups named. The exit status is 1 if one misses its target."""

import argparse
import sys

from .classic import classic
from .data import files, points
from .processes import cluster, processes
from .tables import extremes, parallel, sampling, setup

GROUPS = {
    g.__name__: g
    for g in (sampling, setup, processes, cluster, extremes, parallel, points, files, classic)
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", help=", ".join(GROUPS))
    names = parser.parse_args().groups or list(GROUPS)
    if unknown := set(names) - set(GROUPS):
        parser.error(f"no group is named {unknown.pop()}")
    print("| pinv / peer | pinv | peer | ratio | target |\n| --- | --- | --- | --- | --- |")
    missed = False
    for name in names:
        for row in GROUPS[name]():
            print(row, flush=True)
            missed |= row.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
