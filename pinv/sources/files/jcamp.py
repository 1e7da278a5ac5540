"""JCAMP-DX spectra, which put several points on a line, and several spectra in a file."""

import re
from typing import NamedTuple

import numpy as np

from ...errors import DensityError
from ...tools.floats import Floats
from .columns import Columns, choose
from .request import Data, Request, check_size, pick_block

_PAIRS, _EVEN = "(XY..XY)", "(X++(Y..Y))"
_START = re.compile(
    r"^[ \t]*##(?:XY ?DATA|XY ?POINTS|PEAK ?TABLE) ?= *\((?:XY\.\.XY|X\+\+\(Y\.\.Y\))\)", re.M
)
# A sign may stand in place of a space.
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


class _Spectrum(NamedTuple):
    labels: dict[str, str]  # what `##NAME=` states above it
    form: str
    lines: list[tuple[int, str]]  # each with its number
    has_peaks: bool  # and is no curve

    def stated(self, label: str, default: float = np.nan) -> float:
        try:
            return float(self.labels.get(label, "").replace(",", ".") or default)
        except ValueError:
            raise DensityError(f"##{label}={self.labels[label][:40]} is not a number") from None


def is_jcamp(text: str) -> bool:
    """Whether a line announces a table in one of the two forms that are read."""
    return "##" in text and bool(_START.search(text))


def read_jcamp(text: str, request: Request) -> Data:
    """The one spectrum, or the one that `block` names."""
    spectra = _spectra(text)
    titles = [each.labels.get("TITLE", "")[:40] for each in spectra]
    spectrum = spectra[pick_block(titles, request.block, "table")]
    rows = _rows(spectrum, request.decimal)
    is_even = spectrum.form == _EVEN and any(len(row) > 2 for row in rows)
    x, y, counts = _on_grid(spectrum, rows) if is_even else _in_pairs(spectrum, rows)
    check_size(len(y), 2)
    lines = np.repeat([number for number, _ in spectrum.lines], counts)
    units = [spectrum.labels.get(label, "") for label in ("XUNITS", "YUNITS")]
    columns = Columns([["x", "y"], units], [0, 1], [0, 1])
    chosen = choose(columns, request.wanted)
    values = x, y * spectrum.stated("YFACTOR", 1)
    notes = columns.describe(request.wanted, chosen)
    data = Data([values[i] for i in chosen], lambda i: f"line {lines[i]}", notes, chosen=chosen)
    if spectrum.has_peaks and not request.discrete:
        data = data.doubting(["a PEAK TABLE was read as a curve. For lines, pass discrete=True."])
    if (stated := spectrum.stated("NPOINTS", len(y))) != len(y):
        return data.doubting([f"NPOINTS is {stated:g}, but {len(y)} points were found."])
    return data


def _spectra(text: str) -> list[_Spectrum]:
    spectra: list[_Spectrum] = []
    labels: dict[str, str] = {}
    is_open = False
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition("$$")[0].strip()
        if line.startswith("##"):
            name, _, value = line[2:].partition("=")
            is_open = bool(_START.match(line))
            if is_open:
                form = _EVEN if _EVEN in value else _PAIRS
                spectra.append(_Spectrum(labels, form, [], name.startswith("PEAK")))
                labels = {}
            elif name.strip() == "TITLE":
                labels = {"TITLE": value.strip()}
            else:
                labels[name.strip()] = value.strip()
        elif is_open and line and not line.startswith("#"):
            spectra[-1].lines.append((number, line))
    return [spectrum for spectrum in spectra if spectrum.lines]


def _rows(spectrum: _Spectrum, decimal: str | None) -> list[list[float]]:
    """The format has decimal points. Commas are taken for them if NPOINTS shows that they are."""
    if decimal is None and not any("." in line for _, line in spectrum.lines):
        cells = sum(len(line.replace(";", " ").split()) for _, line in spectrum.lines)
        points = cells - len(spectrum.lines) if spectrum.form == _EVEN else cells / 2
        is_spaced = any(", " in line or ",\t" in line for _, line in spectrum.lines)
        decimal = "," if points == spectrum.stated("NPOINTS") and not is_spaced else "."
    rows = []
    for number, line in spectrum.lines:
        plain = line.replace(",", ".") if decimal == "," else line
        if _NUMBER.sub("", plain).strip(" \t,;"):
            raise DensityError(
                f"line {number}: {line[:40]!r} is not plain numbers. If it is compressed JCAMP-DX, "
                "load it with the jcamp package, and pass the arrays to pinv.from_points."
            )
        rows.append(list(map(float, _NUMBER.findall(plain))))
    return rows


def _in_pairs(spectrum: _Spectrum, rows: list[list[float]]) -> tuple[Floats, Floats, list[int]]:
    """x, y, and the number of points on each line."""
    for (number, line), row in zip(spectrum.lines, rows, strict=True):
        if len(row) % 2:
            raise DensityError(f"line {number}: {line[:40]!r} is not pairs of x and y")
    values = np.concatenate(rows)
    x = values[::2] * spectrum.stated("XFACTOR", 1)
    return x, values[1::2], [len(row) // 2 for row in rows]


def _on_grid(spectrum: _Spectrum, rows: list[list[float]]) -> tuple[Floats, Floats, list[int]]:
    """As `_in_pairs`. The x that starts a line is rounded, so the stated ends give the grid."""
    y = np.concatenate([row[1:] for row in rows])
    first = spectrum.stated("FIRSTX")
    last = spectrum.stated("LASTX")
    if not np.isfinite(last - first) or spectrum.stated("NPOINTS") != len(y):
        raise DensityError(
            f"the lines hold {len(y)} values of y. To place them, the file needs FIRSTX, LASTX and "
            f"NPOINTS={len(y)}."
        )
    return np.linspace(first, last, len(y)), y, [len(row[1:]) for row in rows]
