"""A default reading that the file itself puts in doubt brings a warning, and its advice works."""

import pytest

import pinv

from .test_readings import no_id

DISCRETE = {"discrete": True}
CUMULATIVE = {"cumulative": True}
SWAPPED = {"x": 1, "y": 0}
STEPS = "1,0.1\n2,0.3\n3,0.6\n4,0.9\n5,1.0\n"
DESCRIBED = ",loss\ncount,20.0\nmean,9.5\nstd,3.5\n{},1.0\n25%,4.0\n50%,6.0\n75%,9.0\n{},30.0\n"
PEAKS = "##TITLE={}\n##NPOINTS=4\n##PEAK TABLE=(XY..XY)\n15,10 26,10\n27,70 28,10\n##END=\n"
GRID = "##FIRSTX=10\n##LASTX=15\n##NPOINTS=6\n##XYDATA=(X++(Y..Y))\n10 1 1 1\n13 1+1+1\n##END=\n"


@pytest.mark.parametrize(
    ("content", "options", "words", "advice", "median"),
    [
        ("count,age\n1,20\n7,30\n2,40\n", DISCRETE, "named 'count'", SWAPPED, 30),
        ("percentile,weight\n0,9\n50,23\n100,120\n", CUMULATIVE, "x=1, y=0", SWAPPED, 23),
        (",loss\n0.0,46\n0.5,700\n1.0,900\n", CUMULATIVE, "like probab", {"x": "loss"}, 700),
        ("1 2\n3 3\n9 5\n2 6\n4 7\n", DISCRETE, "in no order", SWAPPED, 5),
        ("50 1\n40 2\n25 3\n9 4\n2 6\n", DISCRETE, "y counts up", SWAPPED, 2),
        ("35 2\n28 1\n15 3\n13 4\n6 5\n", DISCRETE, "y counts up", SWAPPED, 2),
        ("90 200\n7 404\n2 301\n", DISCRETE, "as sorted counts do", SWAPPED, 200),
        ("1 2\n9 3\n1 5\n", DISCRETE, "comes again", SWAPPED, 3),
        ("1 5\n2 1\n# next\n1 1\n2 9\n", DISCRETE, "line 4: x = 1", {"block": 0}, 1),
        ("k,n\n1,3\n2,4\n1,3\n", DISCRETE, "added up", {"repeats": "sum"}, 1),
        (",loss\n0,2.5\n1,2.5\n2,2.5\n3,2.5\n4,2.5\n", {}, "from_samples", {"x": 0}, 2),
        ("x,counts\n0,1\n1,2\n11,1\n12,\n", {}, "one value more", {"density": False}, 6),
        ("n,proportion\n" + STEPS, DISCRETE, "ends at 1", CUMULATIVE, 3),
        ("0 0\n1 20\n2 50\n7 90\n9 100\n", {}, "ends at 100", CUMULATIVE, 2),
    ],
    ids=no_id,
)
def test_the_advice_of_a_warning_ends_it(law, content, options, words, advice, median):
    with pytest.warns(pinv.AccuracyWarning, match=words):
        law(content, **options)
    assert law(content, **options | advice).median() == pytest.approx(median)


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (DESCRIBED.format("min", "max"), {}, "0% for min"),
        (DESCRIBED.format("min", "max"), CUMULATIVE | SWAPPED, "0% for min|stops at 75"),
        ("Bin,Frequency\n10,1\n20,5\n30,2\nMore,0\n", {}, "as Excel names the upper edges"),
        ("k,pmf\n0,0.5\n1,0.25\n2,0.25\n", {}, "named pmf"),
        ("loss,exceedance\n0,1\n10,0.5\n90,0\n", {}, "not read as a cumulative curve"),
        (PEAKS.format("a"), {}, "PEAK TABLE was read as a curve"),
        ("bin_left,count\n0,1\n1,2\n", {}, "named like the edges"),
        (PEAKS.format("a").replace("=4", "=5"), DISCRETE, "NPOINTS is 5, but 4"),
    ],
    ids=no_id,
)
def test_points_that_may_be_missing_bring_a_warning(law, content, options, words):
    with pytest.warns(pinv.AccuracyWarning, match=words):
        law(content, **options)


@pytest.mark.parametrize(
    ("content", "options", "median"),
    [
        ("count,frequency\n1,9\n2,3\n3,1\n", DISCRETE, 1),
        (",count\n0,1\n1,1\n2,9\n3,1\n4,1\n", DISCRETE, 2),
        ("k,weight\n" + STEPS, DISCRETE, 4),
        ("0,0.0\n0.5,0.5\n1,1.0\n", CUMULATIVE, 0.5),
        (DESCRIBED.format("0%", "100%"), CUMULATIVE | {"x": "loss"}, 6),
        (",a,a\n,count,sum\nk,,\n0,1,1\n1,1,9\n", DISCRETE | {"x": "k", "y": "sum"}, 1),
        (PEAKS.format("a"), DISCRETE, 27),
        (PEAKS.format("a"), DISCRETE | {"x": 0, "y": 1}, 27),
        (
            PEAKS.format("a") + PEAKS.format("b").replace("15,10", "15,900"),
            DISCRETE | {"block": "b"},
            15,
        ),
        ("##XFACTOR=0.1\n##XYPOINTS=(XY..XY)\n10, 1; 20, 1 $$ flat\n", {}, 1.5),
        ("##NPOINTS=2\n##XYPOINTS=(XY..XY)\n10,5 1,5\n20,5 1,5\n", {}, 15.5),
        (GRID, {}, 12.5),
    ],
    ids=no_id,
)
def test_a_sound_file_is_read_with_no_warning(law, content, options, median):
    assert law(content, **options).median() == pytest.approx(median)


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (PEAKS.format("a") + PEAKS.format("b"), DISCRETE, r"block=, from: 0 \(a\), 1 \(b\)"),
        (GRID.replace("13 1+1+1", "13A%T"), {}, "line 6: .* compressed"),
        (GRID.replace("+1+1", ""), {}, "4 values of y"),
        (PEAKS.format("a").replace("28,10", "28"), {}, "line 5: .* not pairs"),
        ("k,F\n1,0.5\n2,0.4\n3,1\n", DISCRETE | CUMULATIVE, "line 3: y falls"),
        ('<?xml version="1.0"?>\n<VOTABLE version="1.4">\n', {}, "VOTable.*Table.read"),
    ],
    ids=no_id,
)
def test_a_refusal_names_its_cause(law, content, options, words):
    with pytest.raises(pinv.DensityError, match=words):
        law(content, **options)


def test_a_short_spectrum_does_not_lose_to_its_calibration(law):
    content = "<<CALIBRATION>>\n2 5.9\n5 13.95\n8 22.1\n<<DATA>>\n" + "0\n" * 7 + "9\n0\n<<END>>\n"
    with pytest.raises(pinv.DensityError, match="y=0 alone for the counts"):
        law(content, discrete=True)
    assert law(content, discrete=True, y=0).mean() == 7
