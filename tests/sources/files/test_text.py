"""Data files as people save them."""

import bz2
import contextlib
import gzip
import io
import lzma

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
    "a total": CLEAN + "total,3.25\n",
    "a closing line": CLEAN + "Конец данных\n2048 Punkte, gemessen, 2021\n",
    "a block of another shape": CLEAN + "\n1,2,3\n4,5,6\n",
    "a late start and an early end": CLEAN.replace("0.5,", "0,\n0.1,NaN\n0.5,", 1) + "2e3,\n",
    "NUL padding": "Lamp\0\0\0 7" + "\0" * 200 + "\n" + CLEAN,
    "units": "Wavelength,Flux\n" + ROWS.replace(",", "nm,").replace("\n", " %\n"),
    "series in rows": "Wavelength,0.5,1.25,2,1000.5\nFlux,0.001,2.5,0.75,0\n",
    "a code fence": f"Some prose.\n```csv\n{CLEAN}```\n",
    "a name on two lines": '"Wave\nlength",F_lux\n' + ROWS,
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode("utf-16")),
    "record array": npy(np.array(PAIRS, [("Wavelength", float), ("Flux", float)])),
    "xlsx": xlsx([["A title"], [], ["Wavelength", "Flux"], ["nm", "W"], *PAIRS], [["Notes"]]),
}
HEADLESS = {
    "text": ROWS,
    "marked": ROWS.encode("utf-8-sig"),
    "a count of rows": "4\n" + ROWS,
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
        (CLEAN.replace("0.5,", "about 0.5,", 1), {}, "line 2"),
        ("a 3 b\n5 c 1 2 3\n4 b\n\n2 6", {}, "line"),
        (CLEAN + "1001\n", {}, "line 6"),
        (CLEAN + "1OO1,3\n", {}, "line 6"),
        (CLEAN + "overload\n1002,1\n", {}, "line 6"),
        (CLEAN.replace("1.25,2.5", "overload"), {}, "line 3"),
        (CLEAN + "\n" + CLEAN, {}, r"block=, from: 0 \(lines 2 to 5\), 1 \(lines 8 to 11\)"),
        (ROWS + "\n" + ROWS, {}, "line 6 .*sort=True.*block="),
        ("1nm,1\n2nm,1\n3um,1\n4nm,1\n", {}, "line 3"),
        ("1,1\n2\x000,1\n30,1\n", {}, "line 2"),
        (gzip.compress(CLEAN.encode())[:-9], {}, "cut short"),
        ("1 " * 20_000, {}, "16,384 columns"),
        ("1 1\n" + "2" * 3_000_000, {}, "line 2 has over"),
        ("1,000;2\n2,000;3\n", {}, "line 1: '1,000' is ambiguous.*decimal="),
        ("x,y\n0,5,1,5\n1,5,2,5\n", {}, "line 1 names 2 columns"),
        ("", {}, "no row holds two numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), {}, "not text"),
        (npy(np.array(PAIRS))[:-5], {}, "not a whole .npy"),
        (npy(np.array([None, 1])), {}, "not a whole .npy"),
        (xlsx(PAIRS, PAIRS), {}, "several sheets"),
    ],
    ids=lambda value: (
        value if isinstance(value, str) and "\n" not in value[:99] and len(value) < 99 else ""
    ),
)
def test_a_fault_names_its_line_and_cause(read, content, options, words):
    with pytest.raises(pinv.DensityError, match=words):
        read(content, **options)


def test_decimal_settles_an_ambiguous_file(read):
    assert read("1,000;2\n2,000;3\n", decimal=",")[-1] == 2
    assert read("1,000;2\n2,000;3\n", decimal=".")[-1] == 2000


@pytest.mark.filterwarnings("ignore::pinv.AccuracyWarning")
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


PROSE = st.text("abcXYZéµ :=()-_/", min_size=1, max_size=30).map("T{}".format)


@settings(max_examples=400)
@given(
    seed=st.integers(0, 2**32),
    titles=st.lists(PROSE, max_size=3),
    footers=st.lists(PROSE | st.just(""), max_size=3),
    separator=st.sampled_from([",", ";", "\t", " ", " | "]),
    mark=st.sampled_from(".,"),
    unit=st.sampled_from(["", "nm", "µm", "eV", "%"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_a_dressed_table_reads_clean_or_is_refused(
    read, seed, titles, footers, separator, mark, unit, encoding, end
):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 30)
    x, y = (rng.uniform(0.1, 200, (2, count)) * [[1], [0.1]]).round(rng.integers(1, 5)) + 0.5
    x, y = x.cumsum().round(4).tolist(), y.round(4).tolist()
    rows = [
        f"{a}{unit}\0{b}".replace(".", mark).replace("\0", separator)
        for a, b in zip(x, y, strict=True)
    ]
    content = end.join([*titles, *rows, *footers]).encode(encoding)
    try:
        found = read(content)
    except pinv.DensityError:
        assert separator == mark or all(len(str(v).split(".")[1]) == 3 for v in y)
    else:
        np.testing.assert_array_equal(found, pinv.from_points(x, y).ppf(U))


@pytest.mark.parametrize("form", ["{},{}", "{}  {}", "{};{};", '"{}","{}"', "a,{},{}"])
@pytest.mark.parametrize("insert", ["", "# a note\n", "\n"])
def test_a_long_file_reads_like_its_points(read, form, insert):
    x, y = np.arange(9000) / 8, np.random.default_rng(1).random(9000).round(5)
    lines = [form.format(*pair) + "\n" for pair in zip(x, y, strict=True)]
    text = "Title\n" + "".join(lines[:5000]) + insert + "".join(lines[5000:]) + "End\n"
    found = read(text.replace(".", ",") if ";" in form else text)
    np.testing.assert_array_equal(found, pinv.from_points(x, y).ppf(U))


@pytest.mark.parametrize("fault", ["4000,-1", "4000", "4000,1,5", "oops", "1,1", "4000,nan"])
def test_a_fault_deep_in_a_long_file_names_its_line(read, fault):
    lines = [f"{i},1" for i in range(9000)]
    lines[4000] = fault
    with pytest.raises(pinv.DensityError, match="line 4001"):
        read("\n".join(lines))


@pytest.mark.parametrize("between", ["\n", "\n\n# next\n", "x,y\n"])
def test_block_chooses_a_table(read, between):
    text = "1,1\n2,1\n3000,1\n" + between + ROWS
    assert read(text, block=0)[-1] == 3000
    np.testing.assert_array_equal(read(text, block=1), pinv.from_points(X, Y).ppf(U))


def test_bins_with_two_edges_may_leave_a_gap(read):
    text = "lo,hi,n\n0,1,1\n1,3,1\n5,6,2\n"
    assert read(text, edges=("lo", "hi"), density=False)[[10, 15, 30]] == pytest.approx([1, 2, 5.5])
    with pytest.raises(pinv.DensityError, match="density="):
        read(text, edges=(0, 1))
    with pytest.raises(pinv.DensityError, match="line 4 overlaps"):
        read(text.replace("5,6", "2,6"), edges=(0, 1), density=True)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with open(tmp_path / "huge", "wb") as file:
        file.truncate(2 << 30)
    with pytest.raises(pinv.DensityError, match="1 GiB"):
        pinv.from_file(tmp_path / "huge")


def test_the_limit_holds_for_what_a_file_unpacks_to(read, monkeypatch):
    monkeypatch.setattr("pinv.sources.files.unpack.MAX_BYTES", 1000)
    with pytest.raises(pinv.DensityError, match="unpacks"):
        read(gzip.compress(ROWS.encode() * 1000))
