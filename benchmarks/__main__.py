"""Print every comparison, or the groups named. The exit status is 1 if one misses its target."""

import argparse
import sys

from .classic import classic
from .corners import corners, probabilities, text
from .counts import counts
from .data import files, points
from .derived import derived
from .direct import direct
from .frameworks import frameworks
from .grids import grids
from .hazards import hazards
from .laws import discrete, families, proofs
from .picture import save_picture
from .processes import cluster, processes
from .single import single
from .tables import extremes, parallel, sampling, setup

_IN_ORDER = (
    sampling,
    single,
    corners,
    extremes,
    probabilities,
    setup,
    processes,
    points,
    files,
    text,
    discrete,
    families,
    counts,
    direct,
    hazards,
    grids,
    derived,
    proofs,
    frameworks,
    parallel,
    cluster,
    classic,
)
GROUPS = {group.__name__: group for group in _IN_ORDER}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", help=", ".join(GROUPS))
    parser.add_argument("--picture", metavar="FILE", help="draw the ratios too")
    arguments = parser.parse_args()
    names = arguments.groups or list(GROUPS)
    if unknown := set(names) - set(GROUPS):
        parser.error(f"no group is named {unknown.pop()}")
    print("| pinv / peer | pinv | peer | ratio | target |\n| --- | --- | --- | --- | --- |")
    rows = []
    for name in names:
        for row in GROUPS[name]():
            print(row, flush=True)
            rows.append(row)
    if arguments.picture:
        save_picture(rows, arguments.picture)
    return int(any(row.missed for row in rows))


if __name__ == "__main__":
    sys.exit(main())
