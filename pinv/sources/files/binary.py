"""Formats that a library reads: `.npy`, FITS, IPAC, Parquet and ROOT."""

import io
import math
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...errors import DensityError
from ...tools.extras import require
from ..points import as_column
from .columns import Columns, choose
from .request import Data, Request, check_size, pick_block

_NPY = ".npy array of numbers"
# Keywords, then a row of names and a row of types between bars, then rows with no bars.
_IPAC = re.compile(
    r"(?:\\[^\n]*\n| *\n)*\|[^\n]*\| *\n\|(?:[ -]*[a-z]+[ -]*\|)+ *\n(?:\|[^\n]*\n){0,2}[^|]", re.I
)


@contextmanager
def _reading(what: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of keywords and units that break a standard
            yield
    except (DensityError, ImportError):
        raise
    except Exception as error:  # a damaged file fails in many ways
        raise DensityError(f"the file is not a whole {what} ({error})") from None


def _pick(
    names: list[str], kinds: list[str], fetch: Callable[[int], Any], request: Request, what: str
) -> Data:
    numeric = [i for i, kind in enumerate(kinds) if kind in "fiu"]
    columns = Columns([names] if names else [], numeric, numeric)
    chosen = choose(columns, request.wanted)
    with _reading(what):
        values = [as_column(f"column {columns.label(i)}", fetch(i)) for i in chosen]
    return Data(values, "row {}".format, columns.describe(request.wanted, chosen))


def npy_array(data: bytes) -> tuple[Any, list[str]]:
    """The array in these bytes, and the names of its fields."""
    with _reading(_NPY):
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
    """A row for each point, the two rows `[x, y]`, or named fields."""
    pick_block(["the array"], request.block, "table")
    array, names = npy_array(data)
    if not names and array.ndim == 2 and array.shape[0] == len(request.wanted) < array.shape[1]:
        array = array.T  # np.save(path, [x, y])
    if array.ndim != (1 if names else 2):
        raise DensityError(f"the array has shape {array.shape}; it needs a row for each point")
    check_size(len(array), len(names) or array.shape[-1])
    columns = [array[name] for name in array.dtype.names or ()] or list(array.T)
    return _pick(names, [c.dtype.kind for c in columns], columns.__getitem__, request, _NPY)


def _from_astropy(table: Any, request: Request, what: str) -> Data:
    """A table of one row may hold a whole spectrum in each cell."""
    columns = [c[0] if len(table) == 1 and c.ndim == 2 else c for c in table.columns.values()]
    kinds = [c.dtype.kind if c.ndim == 1 and len(c) > 1 else "O" for c in columns]
    return _pick(table.colnames, kinds, columns.__getitem__, request, what)


def read_fits(data: bytes, request: Request) -> Data:
    """One table extension."""
    astropy, what = require("astropy.table", "fits", "a FITS file"), "FITS file"
    fits = require("astropy.io.fits", "fits", "a FITS file").io.fits
    with _reading(what), fits.open(io.BytesIO(data)) as units:
        tables = [unit for unit in units if isinstance(unit, (fits.BinTableHDU, fits.TableHDU))]
        unit = tables[pick_block([t.name for t in tables], request.block, "table extension")]
        check_size(unit.header["NAXIS2"], unit.header["TFIELDS"])
        table = astropy.table.Table.read(unit)
    return _from_astropy(table, request, what)


def is_ipac(text: str) -> bool:
    """Whether a text starts as an IPAC table does."""
    return _IPAC.match(text[: 1 << 20]) is not None


def read_ipac(text: str, request: Request) -> Data:
    """The one table."""
    astropy, what = require("astropy.io.ascii", "fits", "an IPAC table"), "IPAC table"
    pick_block(["the table"], request.block, "table")
    check_size(text.count("\n"), 0)
    with _reading(what):
        table = astropy.io.ascii.read(text.split("\n"), format="ipac", guess=False)
    return _from_astropy(table, request, what)


def read_parquet(data: bytes, request: Request) -> Data:
    """Only the wanted columns are unpacked."""
    arrow, what = require("pyarrow.parquet", "parquet", "a Parquet file"), "Parquet file"
    pick_block(["the table"], request.block, "table")
    with _reading(what):
        file = arrow.parquet.ParquetFile(arrow.BufferReader(data))
        fields = list(file.schema_arrow)
    check_size(file.metadata.num_rows, len(fields))
    tests = arrow.types.is_floating, arrow.types.is_integer, arrow.types.is_decimal
    kinds = [
        "f" if any(test(f.type) for test in tests) and not f.name.startswith("__index_") else "O"
        for f in fields
    ]

    def fetch(i: int) -> Any:
        column = file.read([fields[i].name], use_threads=False).column(0)
        return column.cast("float64", safe=False).to_numpy()

    return _pick([field.name for field in fields], kinds, fetch, request, what)


def read_root(data: bytes, request: Request) -> Data:
    """One histogram."""
    uproot = require("uproot", "root", "a ROOT file")
    with _reading("ROOT file"), uproot.open(io.BytesIO(data)) as file:
        kinds = file.classnames(cycle=False)
        names = [name for name, kind in kinds.items() if kind.startswith(("TH1", "TProfile"))]
        name = names[pick_block(names, request.block, "histogram")]
        return Data([], "bin {}".format, {"read": f"the histogram {name}"}, file[name])
