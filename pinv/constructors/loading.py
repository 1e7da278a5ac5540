"""Laws from the files that `save` wrote."""

import os
from typing import Any

from ..discrete import law_of


def load(path: str | os.PathLike[str]) -> Any:
    """Read a law of any kind that `save` wrote.

    Raises:
        TableFormatError: The file is damaged, is no table, or comes from a newer release.
    """
    from ..table import archive, file

    with archive.reading(path) as opened:
        if opened.kind in file.KINDS:  # these load without importing any other kind
            return law_of(file.read_table(opened, opened.kind))
        return _readers()[opened.kind](opened)


def _readers() -> dict[str, Any]:
    from ..family.grid_file import read_grid
    from ..family.reading import ENGINES, read_counts, read_family, read_joint
    from ..hazard.law import read_hazard

    others = {"joint": read_joint, "grid": read_grid, "counts": read_counts, "hazard": read_hazard}
    return dict.fromkeys(ENGINES, read_family) | others
