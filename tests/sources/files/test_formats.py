"""Spreadsheets, and the formats that a library reads."""

import io
import sys
import zipfile

import hist
import numpy as np
import pyarrow.parquet
import pytest
import uproot
from astropy.io import fits
from astropy.table import Table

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


def test_a_profile_is_no_histogram():
    profile = hist.Hist.new.Reg(2, 0, 1).Mean().fill([0.2, 0.7], sample=[1, 2])
    with pytest.raises(pinv.DensityError, match="MEAN"):
        pinv.from_histogram(profile)
