"""Data files as people save them."""

import contextlib
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pinv

X, Y = [0.5, 1.25, 2.0, 1000.5], [0.001, 2.5, 0.75, 0.0]
ROWS = "0.5,0.001\n1.25,2.5\n2,0.75\n1000.5,0\n"
CLEAN = "Wavelength,Flux\n" + ROWS
SEMICOLONS = CLEAN.replace(",", ";")
QUOTED = "".join('"{}","{}"\n'.format(*line.split(",")) for line in CLEAN.splitlines())
U = np.linspace(0, 1, 41)


@pytest.fixture
def read(tmp_path):
    def quantiles(content, **options):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return pinv.from_file(path, **options).ppf(U)

    return quantiles


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def xlsx(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


PAIRS = list(zip(X, Y, strict=True))
NAMED = {
    "clean": CLEAN,
    "semicolons": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "aligned spaces": "  " + CLEAN.replace(",", "    ").replace("\n", " \n  "),
    "comma and space": CLEAN.replace(",", ", "),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quotes": QUOTED,
    "quoted decimal commas": QUOTED.replace(".", ","),
    "thousands": QUOTED.replace("1000.5", "1,000.5"),
    "UTF-8 mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": ("Wavelength (\u00b5m),Flux [W/m\u00b2]\n" + ROWS).encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "titles": "Lamp 3, run of 2021\nMeasured at 20 C,\n\n" + CLEAN,
    "comments": "# 1 2\n" + CLEAN.replace("2,0.75", "# dropout, 3, 4\n2,0.75 # checked"),
    "header in a comment": "# Wavelength Flux\n" + ROWS.replace(",", " "),
    "units row": "Wavelength,Flux\nnm,W m-2\n" + ROWS,
    "empty rows": CLEAN.replace("\n", "\n\n,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "Fortran exponents": CLEAN.replace("0.001", "1.0D-03"),
    "a column of text": "".join(f"a,{line}\n" for line in CLEAN.splitlines()),
    "record array": npy(np.array(PAIRS, [("Wavelength", float), ("Flux", float)])),
    "xlsx": xlsx([["A title"], [], ["Wavelength", "Flux"], ["nm", "W"], *PAIRS], [["Notes"]]),
}
HEADLESS = {
    "text": ROWS,
    "marked": ROWS.encode("utf-8-sig"),
    "falling": "\n".join(ROWS.splitlines()[::-1]),
    "npy": npy(np.array(PAIRS)),
    "npy in rows": npy(np.array([X, Y])),
}


@pytest.mark.parametrize("name", NAMED)
def test_every_form_reads_like_the_clean_file(read, name):
    expected = pinv.from_points(X, Y).ppf(U)
    np.testing.assert_array_equal(read(NAMED[name]), expected)
    np.testing.assert_array_equal(read(NAMED[name], x="wavelength", y="FLUX"), expected)


@pytest.mark.parametrize("name", HEADLESS)
def test_no_header_loses_no_row(read, name):
    expected = pinv.from_points(X, Y, interpolation="pchip").ppf(U)
    np.testing.assert_array_equal(read(HEADLESS[name], x=0, y=1, interpolation="pchip"), expected)


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("a,b,c\n1,2,3\n2,3,4\n", {}, r"choose the columns .* 0 \(a\), 1 \(b\), 2 \(c\)"),
        (CLEAN, {"y": "power"}, r"y='power' is no column.*1 \(Flux\)"),
        (CLEAN, {"x": 2}, "x=2 is no column"),
        (CLEAN.replace("2.5", "2.5x"), {}, "line 3: '2.5x' is not a number"),
        (CLEAN.replace("0.001", "oops"), {}, "line 2: 'oops' is not a number"),
        (ROWS.replace("0.001", "oops"), {}, "line 1"),
        (CLEAN.replace("2.5", ""), {}, "line 3"),
        (CLEAN.replace("2.5", "#N/A"), {}, "line 3"),
        (CLEAN.replace("2.5", "nan"), {}, "line 3 .* NaN"),
        (CLEAN.replace("2.5", "-2.5"), {}, "line 3 .* negative"),
        (CLEAN.replace("2.5", "2,5"), {}, "line 3"),
        (CLEAN + "total,3.25\n", {}, "line 6"),
        ("1,000;2\n2,000;3\n", {}, "line 1: '1,000' is ambiguous.*decimal="),
        ("x,y\n0,5,1,5\n1,5,2,5\n", {}, "line 1 names 2 columns"),
        ("", {}, "no row holds two numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), {}, "not text"),
        (npy(np.array(PAIRS))[:-5], {}, "not a whole .npy"),
        (npy(np.array([None, 1])), {}, "not a whole .npy"),
        (xlsx(PAIRS, PAIRS), {}, "several sheets"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_fault_names_its_line_and_cause(read, content, options, words):
    with pytest.raises(pinv.DensityError, match=words):
        read(content, **options)


def test_decimal_settles_an_ambiguous_file(read):
    assert read("1,000;2\n2,000;3\n", decimal=",")[-1] == 2
    assert read("1,000;2\n2,000;3\n", decimal=".")[-1] == 2000


@settings(max_examples=600)
@given(
    name=st.sampled_from(list(NAMED)),
    at=st.integers(0, 150),
    length=st.integers(0, 40),
    new=st.binary(max_size=6) | st.text('019.,; \t\r\n"#eD-', max_size=20).map(str.encode),
)
def test_any_bytes_give_a_table_or_a_pinv_error(read, name, at, length, new):
    data = NAMED[name].encode() if isinstance(NAMED[name], str) else NAMED[name]
    with contextlib.suppress(pinv.PinvError):
        assert np.isfinite(read(data[:at] + new + data[at + length :])).all()
