"""Formats that a library reads: `.npy`, FITS, IPAC and ROOT."""

import io
import math
import re
from typing import Any

import numpy as np

from ...errors import DensityError
from ...tools.extras import require
from .arrays import Kind, of_numpy, read_arrays, reading
from .request import Data, Request, check_size, pick_block
from .selection import IN_ROWS_DOUBT, lies_in_rows

_NPY = ".npy array of numbers"
# Keywords, then a row of names and a row of types between bars, then rows with no bars.
_IPAC = re.compile(
    r"(?:\\[^\n]*\n| *\n)*\|[^\n]*\| *\n\|(?:[ -]*[a-z]+[ -]*\|)+ *\n(?:\|[^\n]*\n){0,2}[^|]", re.I
)


def npy_array(data: bytes) -> tuple[Any, list[str]]:
    """The array in these bytes, and the names of its fields."""
    with reading(_NPY):
        file, npy = io.BytesIO(data), np.lib.format
        version = npy.read_magic(file)
        read = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
        shape, transposed, dtype = read(file)
        array = np.frombuffer(data, dtype, math.prod(shape), file.tell())
        array = array.reshape(shape, order="F" if transposed else "C")
        fields = list(array.dtype.names or ())
        # Version 3 differs from 2 only in that its header is UTF-8.
        return array, [n.encode("latin-1").decode() for n in fields] if version[0] == 3 else fields


def read_npy(data: bytes, request: Request) -> Data:
    """A row for each point, a row for each series, named fields, or one column of counts."""
    pick_block(["the array"], request.block, "table")
    array, names = npy_array(data)
    if not names and array.ndim == 1:
        array = array[:, np.newaxis]
    if array.ndim != (1 if names else 2) or not array.size:
        raise DensityError(f"the array has shape {array.shape}; it needs a row for each point")
    in_rows: bool | None = False
    if not names and array.dtype.kind in "fiu":
        is_pair = len(array) == len(request.wanted) < array.shape[1]  # np.save(path, [x, y])
        in_rows = is_pair or lies_in_rows(array[0].astype(float), len(array))
    array = array.T if in_rows else array
    check_size(len(array), len(names) or array.shape[-1])
    columns = [array[name] for name in array.dtype.names or ()] or list(array.T)
    found = read_arrays(of_numpy(_NPY, names, columns), request)
    return found.doubting([IN_ROWS_DOUBT] if in_rows is None else [])


def read_fits(data: bytes, request: Request) -> Data:
    """One table extension."""
    fits, what = require("astropy.io.fits", "fits", "a FITS file").io.fits, "FITS file"
    with reading(what), fits.open(io.BytesIO(data)) as units:
        tables = [unit for unit in units if isinstance(unit, (fits.BinTableHDU, fits.TableHDU))]
        unit = tables[pick_block([t.name for t in tables], request.block, "table extension")]
        check_size(unit.header["NAXIS2"], unit.header["TFIELDS"])
        columns = [_fits_column(unit, i) for i in range(len(unit.columns))]
        arrays = of_numpy(what, unit.columns.names, columns)
    ragged = {i for i, column in enumerate(columns) if _is_ragged(column)}

    def numbers(i: int) -> Any:
        if i not in ragged:
            return arrays.numbers(i)
        values = np.concatenate(list(columns[i]))
        null = unit.columns[i].null
        return values if null is None else np.ma.masked_equal(values, null)

    kinds = [Kind.VECTOR if i in ragged else kind for i, kind in enumerate(arrays.kinds)]
    return read_arrays(arrays._replace(kinds=kinds, numbers=numbers), request)


def _is_ragged(column: Any) -> bool:
    """Whether its cells are vectors of numbers that each have a length of their own."""
    return column.dtype == object and len(column) > 0 and column[0].dtype.kind in "fiu"


def _fits_column(unit: Any, i: int) -> Any:
    """The column with its nulls masked. TNULL names a value as stored, before any scaling."""
    stored = unit.data.view(np.ndarray)
    stored = stored[stored.dtype.names[i]]
    values = np.asarray(unit.data.field(i))
    null = unit.columns[i].null
    if values.dtype.kind not in "fiu":
        return values
    if stored.dtype.kind == "S":  # a table in ASCII
        nulls = [b""] if null is None else [b"", str(null).strip().encode()]
        return np.ma.masked_array(values, np.isin(np.char.strip(stored), nulls))
    return values if null is None else np.ma.masked_array(values, stored == null)


def is_ipac(text: str) -> bool:
    """Whether a text starts as an IPAC table does."""
    return _IPAC.match(text[: 1 << 20]) is not None


def read_ipac(text: str, request: Request) -> Data:
    """The one table."""
    astropy, what = require("astropy.io.ascii", "fits", "an IPAC table"), "IPAC table"
    pick_block(["the table"], request.block, "table")
    check_size(text.count("\n"), 0)
    with reading(what):
        table = astropy.io.ascii.read(text.split("\n"), format="ipac", guess=False)
    columns = [column.data for column in table.columns.values()]
    return read_arrays(of_numpy(what, table.colnames, columns), request)


def _refuse_other_kinds(kinds: dict[str, str], block: str | int | None) -> None:
    """Say what a ROOT file holds in place of a histogram of one axis, if anything."""
    names = [name for name, kind in kinds.items() if not kind.startswith("TDirectory")]
    names = [str(block)] if block in names else names
    for name in names:
        if kinds[name].startswith(("TH2", "TH3")):
            raise DensityError(
                f"{name} is a {kinds[name]}, a histogram of {kinds[name][2]} axes, and from_file "
                f"reads those of one. Use pinv.from_histogram(uproot.open(path)[{name!r}])."
            )
    if names:
        raise DensityError(f"{names[0]} is a {kinds[names[0]]}, and from_file reads only a TH1")


def read_root(data: bytes, request: Request) -> Data:
    """One histogram."""
    uproot = require("uproot", "root", "a ROOT file")
    with reading("ROOT file"), uproot.open(io.BytesIO(data)) as file:
        kinds = file.classnames(cycle=False)
        names = [name for name, kind in kinds.items() if kind.startswith(("TH1", "TProfile"))]
        if request.block in kinds.keys() - names or not names:
            _refuse_other_kinds(kinds, request.block)
        name = names[pick_block(names, request.block, "histogram")]
        return Data([], "bin {}".format, {"read": f"the histogram {name}"}, file[name])
