"""Where a file can be read in two ways, the reading is right or it is told."""

import io
import json

import numpy as np
import pytest

import pinv

from .test_text import npy, xlsx

PARTS = "a,1,13\nb,2,41\nc,4,26\nd,5,20\n"
MASSES = {1: 0.13, 2: 0.41, 4: 0.26, 5: 0.2}
COUNTS = "0\n2\n9\n30\n8\n1\n"
SHARES = np.array([0, 2, 9, 30, 8, 1]) / 50
WORDS = ["the", "of", "all", "total", "New York", "zebra"]
TRIANGLE = "400,0\n500,1.5\n700,0.75\n900,0\n"


def no_id(value):
    return ""


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ("Total,3,100\n" + PARTS, "line 1"),
        (PARTS + "TOTAL:,3,97\n", "line 5"),
        (PARTS + "All households,3,100.4\n", "line 5"),
        (PARTS + "Gesamt,-,100\n", "line 5"),
        (PARTS + ",,100\n", "line 5"),
        (PARTS.replace("c,", "Subtotal,1.5,54\nc,") + "Subtotal,4.5,46\n", "line 3, line 6"),
    ],
    ids=no_id,
)
def test_totals_are_left_out_and_noted(opened, content, line):
    found, notes = opened(content, x=1, y=2, discrete=True)
    assert found.pmf(list(MASSES)) == pytest.approx(list(MASSES.values()))
    assert notes["totals"] == f"left out {line}"


def test_a_row_that_sums_both_columns_is_left_out_with_a_warning(law):
    with pytest.warns(pinv.AccuracyWarning, match="line 5 was left out"):
        assert law(PARTS + "e,12,100\n", x=1, y=2).support == (1, 5)


def test_a_total_below_a_long_file_is_left_out(law):
    text = "".join(f"a,{i},1\n" for i in range(9001)) + "Total,9999,9001\n"
    assert law(text).support == (0, 9000)


@pytest.mark.parametrize(
    ("content", "mean"),
    [
        ("a,0,0\nb,1,1\nc,2,2\nd,3,3\n", 14 / 6),
        ("a,1,50\nb,2,25\nc,3,15\nd,4,10\n", 1.85),
        ("Total,1,1\nTotal,2,1\nTotal,3,2\n", 2.25),
        ("Total Recall,1,1\nAlien,2,3\nHeat,3,1\n", 2),
    ],
    ids=no_id,
)
def test_data_that_only_resembles_a_total_stays(law, content, mean):
    assert law(content, x=1, y=2, discrete=True).mean() == pytest.approx(mean)


def listed(form):
    return "".join(form.format(*pair) for pair in zip(WORDS, COUNTS.split(), strict=True))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (COUNTS, {}),
        ("counts\n" + COUNTS, {"y": "counts"}),
        (COUNTS.replace("\n", ",\n\n"), {}),
        ("$TIME:\n60 61\n$DATA:\n0 5\n" + COUNTS + "$ROI:\n0\n$FIT:\n0.0 0.5\n", {}),
        ("<<A>>\n1\n1\n1\n<<B>>\n" + COUNTS, {"block": 1}),
        (listed("{}\t{}\n").replace("of", '"').replace("all", '"a'), {}),
        (COUNTS.replace("\n", ",0\n"), {"decimal": ","}),
        (listed(",{1}\n"), {}),
        (listed("{} {}\n"), {}),
        (listed("{},{}\n") + "Total,50\n", {}),
        (listed("  {1} {0}\n"), {}),
        (listed("{};{};noun\n"), {}),
        (listed("{}\t{}\n").replace("of", "1990"), {}),
        (listed("{}\t{}\n").replace("of", "1").replace("all", "2"), {"y": 1}),
        ("word,n,rank\n" + listed("{},{},1\n"), {"x": "word", "y": "n"}),
        ("word,2020\n" + listed("{},{}\n"), {"y": "2020"}),
        (npy(SHARES), {}),
        (xlsx([["n"], *([share] for share in SHARES.tolist())]), {}),
    ],
    ids=no_id,
)
def test_one_column_of_counts_is_a_law_on_the_rows_number(law, content, options):
    assert law(content, discrete=True, **options).pmf(np.arange(6)) == pytest.approx(SHARES)


def test_rows_are_numbered_as_the_file_says(law):
    assert law("$DATA:\n100 105\n" + COUNTS, discrete=True).median() == 103
    with pytest.warns(pinv.AccuracyWarning, match="line 1 has no count"):
        assert law("NaN\n" + COUNTS, discrete=True).median() == 4
    assert law("20\n" + "1\n" * 20, discrete=True).mean() == pytest.approx(9.5)


def test_a_calibration_above_the_counts_is_no_table(law):
    text = "<<CALIBRATION>>\n10 5.9\n20 6.4\n<<DATA>>\n" + "1\n" * 7001 + "<<END>>\n"
    assert law(text, discrete=True).mean() == pytest.approx(3500)


def test_settings_above_a_short_table_are_no_list(law):
    text = "Gain 2\nExposure 20\nScans 5\nLamp 1\nSlit 50\n1 1\n3 1\n"
    assert law(text, discrete=True).mean() == pytest.approx(2)


def test_one_row_below_its_names_is_a_table(law):
    assert law("value,weight\n3,1\n", discrete=True).mean() == 3


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("4\n" + TRIANGLE + "7.0\n", {}),
        ("4\nnm,W\n" + TRIANGLE + "7.0\n", {}),
        ("4 points\n" + TRIANGLE.replace(",", " "), {}),
        ("4,2\n" + TRIANGLE, {}),
        ("E(GeV) Mu (m^2 s sr)^-1\n" + TRIANGLE.replace(",", " "), {"x": "E", "y": "Mu"}),
        ("# E flux cm-2 s-1\n" + TRIANGLE.replace(",", " "), {"x": "E", "y": "flux"}),
        ("wave length   flux\n" + TRIANGLE.replace(",", " "), {"x": "wave length"}),
        ('"400",0\n"500",15\n"600",11.25\n"900",0\n', {}),
        ('"400",0\n"500",20\n"800",5\n"900",0\n', {}),
        ("$400,0\n$500,1.5\n$900,0\n", {}),
        ("400 450 500 550 600 700 800 900\n0 4 8 7 6 4 2 0\n", {"x": 0, "y": 1}),
        (
            npy(np.array([np.arange(400, 901, 25), np.r_[0:20:5, 20:-1:-1.25], np.ones(21)])),
            {"x": 0, "y": 1},
        ),
        ("400,0\n500,1\n900,0\n500,-1\n500,3\n", {"repeats": "sum"}),
    ],
    ids=no_id,
)
def test_it_is_the_triangle(law, content, options):
    assert law(content, **options).cdf(600) == pytest.approx(0.55, abs=1e-10)


def test_a_count_of_rows_above_a_long_table(law):
    text = "9000\n" + "".join(f"{i},1\n" for i in range(9000)) + "7.0\n"
    assert law(text).support == (0, 8999)


@pytest.mark.parametrize("form", ["{:.6e}", "{:.6g}", "{:.5f}"])
@pytest.mark.parametrize("end", [3.5, 1234.5])
def test_even_bins_stay_even_when_printed(law, form, end):
    low = np.linspace(0, end, 301)[:-1]
    rows = (f"{form.format(a)} {form.format(a + end / 300)} 1\n" for a in low)
    assert law("".join(rows), edges=(0, 1)).median() == pytest.approx(end / 2, rel=1e-5)


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (COUNTS, {}, "discrete=True.*from_samples"),
        (listed("{} {}\n"), {}, "discrete=True"),
        ("3 5\n", {"discrete": True}, "a single line is not a table"),
        ("the 40\n1990 30\n", {"discrete": True}, "a single line is not a table"),
        ("0,2,9,30\n", {"discrete": True}, "a single line is not a table"),
        ("1\noverload\n" + COUNTS, {"discrete": True}, "line 2: the data is interrupted"),
        ("1\n\n" + COUNTS, {"discrete": True}, "line 2 is empty"),
        (COUNTS + "NA\n1\n", {"discrete": True}, "line 7"),
        ("n\n#DIV/0!\n" + COUNTS, {"discrete": True}, "line 2"),
        ("about 4\n" + COUNTS, {"discrete": True}, "line 1"),
        ("a,about 4\nb,1\nc,2\n", {"discrete": True}, "line 1"),
        (COUNTS + "1O\n", {"discrete": True}, "line 7"),
        ("[A]\n" + COUNTS + "[B]\n" + COUNTS, {"discrete": True}, "several lists.*block="),
        ("1/2,5\n3/4,1\n", {"discrete": True}, "neither numbers nor words"),
        ("a 9\n1 8\n2 7\nb 6\nc 5\n", {"discrete": True}, "stand among words"),
        ("5\n" + TRIANGLE, {}, "line 1"),
        ("400nm,1,2\n500nm,2,3\n600nm,3,1\n", {}, "choose the columns"),
        ("total,1,5\ntotal,2,5\ndirect,1,3\ndirect,2,3\n", {"discrete": True}, "several totals"),
        ("0,1\n0,2\n0,3\n1,1\n", {}, 'line 3 .*more than twice.*repeats="sum"'),
        ("0,1\n1,2\n0,3\n1,1\n", {}, 'turns back.*repeats="sum"'),
        ("0,100,1\n100,201,1\n", {"edges": (0, 1)}, "uneven"),
        ("58000,58365,1\n58365,58731,1\n", {"edges": (0, 1)}, "uneven"),
    ],
    ids=no_id,
)
def test_another_reading_is_refused(law, content, options, words):
    with pytest.raises(pinv.DensityError, match=words):
        law(content, **options)


@pytest.mark.parametrize(
    ("content", "options", "words", "settled"),
    [
        (PARTS, {"discrete": True}, "column 0 was passed over", {"x": 1}),
        ("2020-01-01,1,1\n2020-01-02,2,1\n", {}, "column 0 was passed over", {"x": 1}),
        ("1,7,1\n2,,1\n3,,1\n", {}, "column 1 was passed over", {"y": 2}),
        ("1;950\n2;1.200\n3;800\n", {}, "may group thousands", {"decimal": ","}),
        ("Iowa,3,100\n" + PARTS, {"x": 1, "discrete": True}, "sum of all the others", None),
        (PARTS + "Mean,3,25\n", {"x": 1, "discrete": True}, "'Mean' was read as data", None),
        ("0,1\n400.0,0.5\n410.0,1.5\n", {}, "numbers the columns", None),
        (TRIANGLE + "More,4\n", {}, "line 5, 'More 4', was left out", None),
        ("1 2 3\n4 5 6\n", {"x": 0, "y": 1}, "wider than long", None),
        ("a;950\nb;1.200\n", {"discrete": True}, "may group thousands", {"decimal": ","}),
        ("word,n\na,\nb,1\nc,2\n", {"discrete": True}, "line 2 has no count", None),
        ("n\n\n" + COUNTS, {"discrete": True}, "line 2 has no count", None),
        ("0-4,NA\n5-9,1\n10-14,2\n", {}, "line 1 has no count", None),
        (
            "0,5\n0,25\n0,25\n",
            {"discrete": True, "repeats": "sum"},
            "comma marks",
            {"decimal": ","},
        ),
        ("0,5\n1,25\n2,75\n3,5\n", {}, "comma marks decimals", {"decimal": "."}),
        ("-1,5\n0,5\n0,7\n1,9\n", {}, "comma marks decimals", {"decimal": "."}),
        ("kg\n12,5\n3,25\n7,1\n", {"discrete": True}, "comma marks decimals", {"decimal": ","}),
        ("1,5E-03\n2,5E-03\n", {"discrete": True}, "comma marks decimals", {"decimal": ","}),
        ("0,1,2\n1,0.5,2.5\n2,0.7,3.5\n", {"x": 0, "y": 1}, "numbers the columns", None),
        ("1 2 3\n4 5 6\n", {}, "read as a series", None),
        ("3\n1\n2\n4\n", {"discrete": True}, "the number of rows", None),
        ("word,2020\na,5\nb,1\n", {"discrete": True}, "the column's name", {"y": "2020"}),
        ("a 5\n#b 4\nc 1\n", {"discrete": True}, "line 2 starts with #", None),
    ],
    ids=no_id,
)
def test_a_doubt_is_a_warning(law, content, options, words, settled):
    with pytest.warns(pinv.AccuracyWarning, match=words):
        law(content, **options)
    if settled:
        law(content, **options | settled)


@pytest.mark.parametrize(
    "content",
    ["0,1\n1,2\n2,3\n3,3\n4,2\n5,1\n", "0,5\n5,120\n", "0,0\n1,3\n5,0\n", "x,y\n0,5\n5,1\n"],
)
def test_whole_numbers_that_are_plainly_x_and_y_bring_no_warning(law, content):
    assert law(content).support == (0, 5)


def npz():
    file = io.BytesIO()
    np.savez(file, x=[1, 2])
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "name", "words"),
    [
        (json.dumps({"x": [0, 1, 2, 3], "y": [1, 3, 2, 1]}), "a", "JSON.*json.load"),
        (json.dumps([1, 2, 3], indent=1), "a", "JSON"),
        ('{"x": 1, "y": 2}\n{"x": 2, "y": 1}\n', "a", "JSON"),
        ("x: [0, 1, 2, 3]\ny: [1, 3, 2, 1]\n", "a", "YAML.*yaml.safe_load"),
        ("---\nweights:\n- 1\n- 3\n", "a", "YAML"),
        ("values:\n  - {low: 0, high: 1}\n  - {low: 1, high: 2}\n", "a", "YAML"),
        ("name: lamp\n", "a.yml", "YAML"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "a", "HDF5.*h5py.File"),
        (b"MATLAB 5.0 MAT-file" + bytes(99), "a", "MATLAB.*scipy.io.loadmat"),
        (b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n", "a", "MATLAB 7.3.*h5py"),
        (npz(), "a", "npz.*np.load"),
    ],
    ids=no_id,
)
def test_a_format_that_holds_no_table_is_named_with_its_loader(law, content, name, words):
    with pytest.raises(pinv.DensityError, match=words + ".*from_points"):
        law(content, name=name, discrete=True)


@pytest.mark.parametrize("start", ['{"lamp": 3}\n', "---\nlamp:\n  - 3\n---\n", "data: |\n"])
def test_a_table_below_json_or_yaml_is_read(law, start):
    assert law(start + TRIANGLE, name="a.yml").cdf(600) == pytest.approx(0.55)
