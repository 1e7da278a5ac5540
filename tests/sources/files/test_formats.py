"""Spreadsheets, and the formats that a library reads."""

import io
import json
import sys
import zipfile
from decimal import Decimal

import hist
import numpy as np
import pyarrow.parquet
import pytest
import uproot
from astropy.io import fits
from astropy.table import MaskedColumn, Table

import pinv

from .test_text import xlsx

X, Y = [400.0, 500, 700, 900], [0, 1.5, 0.75, 0]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"


def assert_triangle(path, **options):
    assert pinv.from_file(path, **options).cdf(600) == pytest.approx(0.55, abs=1e-10)


def with_stored(data, value, calculated):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            text = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            text = text.replace(b'fullCalcOnLoad="1"', b"") if calculated else text
            new.writestr(name, text.replace(b"<v></v>", b"<v>%s</v>" % value))
    return file.getvalue()


@pytest.mark.parametrize("stored", [b"", b"0"])
def test_a_formula_that_was_never_calculated_is_refused(path, stored):
    path.write_bytes(with_stored(xlsx([(1, 1), (2, 1), (3, "=A3*2")]), stored, False))
    with pytest.raises(pinv.DensityError, match=r"B3.*recalculate and save"):
        pinv.from_file(path)


def test_a_formula_that_was_calculated_to_zero_is_data(path):
    path.write_bytes(with_stored(xlsx([(400, "=1-1"), (500, 1), (900, "=2-2")]), b"0", True))
    assert_triangle(path)


def test_only_text_has_a_decimal_mark(path):
    path.write_bytes(xlsx([(1, "0,5"), (3.125, 0.5)]))
    assert pinv.from_file(path).support == (1, 3.125)


def test_block_names_a_sheet(path):
    path.write_bytes(xlsx([(1, 1), (2, 1)], list(zip(X, Y, strict=True))))
    assert_triangle(path, block="sheet2")
    assert_triangle(path, block=1)


@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
def test_npy_with_utf8_names(path):
    with open(path, "wb") as file:
        np.save(file, np.array(list(zip(Y, X, strict=True)), [("Φ", float), ("λ", float)]))
    assert_triangle(path, x="λ")


def test_fits_extensions(path):
    spectrum = fits.BinTableHDU(Table({"WAVE": X, "FLUX": Y}), name="SPEC")
    one_row = fits.BinTableHDU(Table({"WAVE": [X], "FLUX": [Y], "N": [4]}), name="ROW")
    fits.HDUList([fits.PrimaryHDU(), spectrum, one_row]).writeto(path)
    assert_triangle(path, block="spec", x="wave")
    assert_triangle(path, block=1)
    with pytest.raises(pinv.DensityError, match=r"block=.*SPEC.*ROW"):
        pinv.from_file(path)


def write_ipac(path):
    Table({"wave": X, "flux": Y}, meta={"comments": ["made up"]}).write(path, format="ipac")


def write_parquet(path):
    table = pyarrow.table({"name": list("abcde"), "x": [*X, 950], "y": [*Y, None]})
    pyarrow.parquet.write_table(table, path)


def write_root(path):
    with uproot.recreate(path) as file:
        file["folder/h"] = np.array([55.0, 45]), np.array([400.0, 600, 800])


@pytest.mark.parametrize(
    ("write", "module", "extra"),
    [
        (write_ipac, "astropy", "fits"),
        (write_parquet, "pyarrow", "parquet"),
        (write_root, "uproot", "root"),
    ],
)
def test_a_library_reads_it_or_its_extra_is_named(path, monkeypatch, write, module, extra):
    write(path)
    assert_triangle(path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"\[{extra}\]"):
        pinv.from_file(path)


@pytest.mark.parametrize("write", [write_parquet, write_root])
def test_a_file_cut_short_is_refused(path, write):
    write(path)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(pinv.DensityError, match="not a whole"):
        pinv.from_file(path)


@pytest.mark.parametrize("axes", [2, 3])
def test_a_root_histogram_of_several_axes_is_named(path, axes):
    with uproot.recreate(path) as file:
        file["map"] = hist.Hist(*(hist.axis.Regular(2, 0, 1) for _ in range(axes)))
    for block in (None, "map"):
        with pytest.raises(pinv.DensityError, match=f"map is a TH{axes}D.*from_histogram"):
            pinv.from_file(path, block=block)


def test_a_profile_is_no_histogram():
    profile = hist.Hist.new.Reg(2, 0, 1).Mean().fill([0.2, 0.7], sample=[1, 2])
    with pytest.raises(pinv.DensityError, match="MEAN"):
        pinv.from_histogram(profile)


def parquet_of(columns, index=None):
    """As pandas writes it: the index comes last, or is a range in the metadata."""
    table = pyarrow.table(columns)
    if index is not None:
        table = table.replace_schema_metadata({"pandas": json.dumps({"index_columns": index})})
    return lambda path: pyarrow.parquet.write_table(table, path)


def fits_of(*columns, kind=fits.BinTableHDU, **keywords):
    def write(path):
        kind.from_columns(columns).writeto(path)
        for keyword, value in keywords.items():
            fits.setval(path, keyword, value=value, ext=1)

    return write


def astropy_of(columns, form, **options):
    return lambda path: Table(columns).write(path, format=form, **options)


STEPS = {"kind": "range", "name": "nm", "start": 400, "stop": 1000, "step": 100}
INTERVALS = [{"left": 400, "right": 600}, {"left": 600, "right": 900}]
VECTORS = {"order": [1, 2], "time": [60.0, 60], "wave": [X[:2], X[2:]], "flux": [Y[:2], Y[2:]]}
RAGGED = [fits.Column(n, "PD()", array=[v[:1], v[1:]]) for n, v in (("x", X), ("y", Y))]


@pytest.mark.parametrize(
    ("write", "options"),
    [
        (parquet_of({"flux": Y, "nm": X}, ["nm"]), {}),
        (parquet_of({"flux": Y, "nm": X}, ["nm"]), {"x": 1, "y": 0}),
        (parquet_of({"flux": Y, "__index_level_0__": X}, ["__index_level_0__"]), {}),
        (
            parquet_of({"x": X, "y": Y, "__index_level_0__": [3, 5, 6, 9]}, ["__index_level_0__"]),
            {},
        ),
        (parquet_of({"flux": [0, 4, 3, 2, 1, 0]}, [STEPS]), {}),
        (parquet_of({"x": X, "y": Y}, [STEPS | {"name": None, "stop": 800}]), {}),
        (parquet_of({"n": [55, 45], "bin": INTERVALS}, ["bin"]), {}),
        (parquet_of({"bin": ["400-599", "600-899", "Total"], "n": [55, 45, 100]}), {}),
        (parquet_of({"name": [*"abcd", "Total"], "x": [*X, 950], "y": [*Y, 2.25]}), {}),
        (parquet_of(VECTORS), {"x": "wave", "y": "flux"}),
        (astropy_of(VECTORS, "fits"), {"x": "wave", "y": "flux"}),
        (astropy_of({"bin": ["400-599", "600-899"], "n": [55, 45]}, "fits"), {}),
        (astropy_of({"x": X, "y": Y}, "ascii.ecsv"), {"x": "x", "y": "y"}),
        (fits_of(*RAGGED), {}),
    ],
    ids=lambda value: "",
)
def test_what_a_library_notes_of_its_columns_is_heeded(law, write, options):
    assert law(write, **options).cdf(600) == pytest.approx(0.55, abs=1e-10)


def test_vectors_beside_single_numbers_need_a_choice(law):
    with pytest.raises(pinv.DensityError, match=r"choose the columns.*3 \(flux\)"):
        law(astropy_of(VECTORS, "fits"))
    with pytest.raises(pinv.DensityError, match="equally many"):
        law(astropy_of(VECTORS, "fits"), x="order", y="flux")
    assert law(astropy_of(VECTORS, "fits"), x="order", y="time").support == (1, 2)


MASKED = {"x": X, "y": MaskedColumn([1, 999, 2, 1.0], mask=[0, 1, 0, 0])}
PLAIN_X = fits.Column("x", "D", array=X)
NULLED = fits.Column("y", "I", null=7, array=np.array([1, 7, 2, 1], "i2"))


@pytest.mark.parametrize(
    "write",
    [
        parquet_of({"x": X, "y": [1, 999, 2, 1], "y.mask": [False, True, False, False]}),
        astropy_of(MASKED, "ascii.ecsv"),
        astropy_of(MASKED, "ascii.ecsv", serialize_method="data_mask"),
        astropy_of(MASKED, "fits", serialize_method="data_mask"),
        astropy_of(MASKED, "ipac"),
        fits_of(PLAIN_X, NULLED, TSCAL2=0.1),
        fits_of(PLAIN_X, NULLED, TZERO2=32768),
        fits_of(
            PLAIN_X, fits.Column("y", "I5", array=[1, 7, 2, 1]), kind=fits.TableHDU, TNULL2="7"
        ),
    ],
    ids=lambda value: "",
)
def test_a_masked_value_is_no_data(law, write):
    with pytest.raises(pinv.DensityError, match=r"x = 500.0, y = nan"):
        law(write)


def test_a_scaled_value_that_equals_the_null_is_data(law):
    column = fits.Column("y", "I", null=3, array=np.array([0, 2, 1, 0], "i2"))
    assert law(fits_of(PLAIN_X, column, TSCAL2=1.5)).cdf(600) == pytest.approx(0.55)


def test_decimals_are_the_nearest_floats(law):
    values = [Decimal(k) / 100 for k in range(1, 201)]
    found = law(parquet_of({"x": values, "y": [1] * 200}), discrete=True)
    assert found.pmf([float(value) for value in values]) == pytest.approx([0.005] * 200)


@pytest.mark.parametrize("end", [7.3, 7.3e12])
def test_float32_edges_are_even(law, end):
    edges = np.linspace(end / 2, end, 301, dtype="f4")
    write = astropy_of({"low": edges[:-1], "high": edges[1:], "n": np.ones(300)}, "fits")
    assert law(write, edges=("low", "high")).median() == pytest.approx(0.75 * end)
