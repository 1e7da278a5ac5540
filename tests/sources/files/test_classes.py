"""A column of classes is read as bins."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pinv

from .test_text import xlsx

COUNTS = [10, 40, 30, 20]
SHARES = [0, 0.1, 0.5, 0.8, 1]
AGES = "Age,M,F\n0-9,10,1\n10-19,40,2\n20-29,30,3\n30+,20,4\n"
TENS = [0, 10, 20, 30, 50]

# The labels, and the edges that they mean when the domain is from the first edge to the last.
WRITTEN = {
    "0-9|10-19|20-29|30+": TENS,
    "0 - 9|10 - 19|20 - 29|30 +": TENS,
    "0\u20139|10\u201319|20\u201329|\u226530": TENS,
    "0-10|10-20|20-30|>30": TENS,
    "<10|10-19|20-29|>29": TENS,
    "\u22649|10-19|20-29|30-49": TENS,
    "9 or less|10 to 19|20 to 29|30 or more": TENS,
    "Under 10 years|10 to 19 years|20 to 29 years|30 years and over": TENS,
    "Aged 0-9|Aged 10-19|Aged 20-29|Aged 30 and older": TENS,
    "unter 10|10 bis unter 20|20 bis unter 30|30 und mehr": TENS,
    "0-<10|10-<20|20-<30|30-<50": TENS,
    "0 <= x < 10|10 <= x < 20|20 <= x < 30|x >= 30": TENS,
    "(0, 10]|(10, 20]|(20, 30]|(30, inf]": TENS,
    "[0,10)|[10,20)|[20,30)|[30,50]": TENS,
    "0.0-9.9|10.0-19.9|20.0-29.9|30.0-49.9": TENS,
    "0-10|10-19|20-29|30-49": TENS,
    "0%-10%|10%-20%|20%-30%|over 30%": TENS,
    "Under $10|$10 to $19.99|$20 to $29.99|$30 and over": TENS,
    "Less than $10,000|$10,000 to $14,999|$15,000 to $24,999|$25,000+": [0, 1e4, 15e3, 25e3, 9e4],
    "<500|500-1k|1-5k|5k+": [0, 500, 1e3, 5e3, 9e3],
    "<$500K|$500K-$1M|$1M-$2.5M|$2.5M+": [0, 5e5, 1e6, 25e5, 1e7],
    "<0.063|0.063-0.125|0.125-0.25|0.25-0.5 mm": [0, 0.063, 0.125, 0.25, 0.5],
    "<0,063|0,063-0,2|0,2-0,63|>0,63": [0, 0.063, 0.2, 0.63, 2],
    "-20--10|-10--5|-5-0|0-5": [-20, -10, -5, 0, 5],
    "below -10|-10 to -5|-5 to 0|above 0": [-20, -10, -5, 0, 5],
    "1e-3-1e-2|1e-2-1e-1|1e-1-1|1-10": [1e-3, 1e-2, 0.1, 1, 10],
    "0|1-4|5-9|10+": [0, 1, 5, 10, 20],
    "Under 1 year|1 year|2 years|3-4 years": [0, 1, 2, 3, 5],
    "<1|1|2|3 or more": [0, 1, 2, 3, 8],
    "Y_LT10|Y10-19|Y20-29|Y_GE30": TENS,
    "Under 1 year|1-4|5-9|10-14 yrs": [0, 1, 5, 10, 15],
    "250-500k|500-750k|750k-1M|1-2M": [25e4, 5e5, 75e4, 1e6, 2e6],
    "unter 900|900 - 1.300|1.300 - 1.500|1.500 - 2.000": [0, 900, 1300, 1500, 2000],
    "1|2|3|4+": [1, 2, 3, 4, 8],
    "1990-1999|2000-2009|2010-2019|2020-2024": [1990, 2000, 2010, 2020, 2025],
}


@pytest.mark.parametrize("separator", [",", ";", "\t", "   "])
@pytest.mark.parametrize("labels", WRITTEN)
def test_classes_are_bins_of_counts(law, labels, separator):
    edges = WRITTEN[labels]
    cells = [f'"{c}"' if separator in c else c for c in labels.split("|")]
    rows = "".join(f"{cell}{separator}{n}\n" for cell, n in zip(cells, COUNTS, strict=True))
    for header in ("", f"A title\nclass{separator}n\n"):
        found = law(header + rows, domain=(edges[0], edges[-1]))
        assert found.cdf(edges) == pytest.approx(SHARES, abs=1e-10)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (AGES, {"x": "age", "y": "M"}),
        (AGES, {"x": 0, "y": 1}),
        (AGES.replace("M,F", "2020,2021"), {"x": "Age", "y": "2020"}),
        (AGES.replace("M,F", "2020,2021"), {"x": "Age", "y": 2020}),
        (AGES.replace("F\n", "F\nAll ages,100,10\n"), {"x": "Age", "y": "M"}),
        (AGES + "Not stated,0,3\nTotal,100,13\nMedian age,20,(X)\n", {"x": "Age", "y": "M"}),
        (AGES + ",100,10\n", {"x": "Age", "y": "M"}),
        ("n,age\n20,30+\n30,20-29\n40,10-19\n10,0-9\n", {}),
        ("20 | >30\n30 | 30-20\n40 | 20-10\n10 | 10-0\n", {}),
        ("(0, 10],10\n(10, 20],40\n(20, 30],30\n(30, 50],20\n", {}),
        ("Age,0-9,10-19,20-29,30+\nPeople,10,40,30,20\n", {}),
        ("Age,0-9,10-19,20-29,30+\nF,1,2,3,4\nM,10,40,30,20\n", {"x": "Age", "y": "M"}),
        ("0-9,m,4\n10-19,m,40\n20-29,m,30\n30+,m,20\n0-9,f,6\n", {"repeats": "sum"}),
        ("0-9,1\n10-19,4\n20-29,3\n30+,1\n", {"density": True}),
        ("0-9,10\n10-19,50\n20-29,80\n30+,100\n", {"cumulative": True}),
        ("<10,10\n<20,50\n<30,80\n<50,100\n", {"cumulative": True}),
        ("0,10,10\n10,20,40\n20,30,30\n30,inf,20\n", {"edges": (0, 1), "density": False}),
        ("0 - 10 10\n10 - 20 40\n20 - 30 30\n30 - 50 20\n", {"edges": (0, 2), "density": False}),
        (xlsx([("Age", "n"), ("0-9", 10), ("10-19", 40), ("20-29", 30), ("30+", 20)]), {}),
    ],
    ids=lambda value: "",
)
def test_classes_in_every_layout(law, content, options):
    assert law(content, domain=(0, 50), **options).cdf(TENS) == pytest.approx(SHARES, abs=1e-10)


@pytest.mark.parametrize(
    ("labels", "gap"),
    [("0-4|5-9|15-19", (10, 15)), ("0-1|1-2|3-4", (2, 3)), ("(0;1]|(2;3]|(4;5]", (3, 4))],
)
def test_a_class_that_is_missing_leaves_a_gap(law, labels, gap):
    found = law("".join(f"{label}\t1\n" for label in labels.split("|")))
    assert found.cdf(gap) == pytest.approx([2 / 3, 2 / 3], abs=1e-10)


def test_an_open_class_needs_no_end_if_it_is_empty_or_outside_the_domain(law):
    assert law("0-9,1\n10-19,3\n20+,0\n").support == (0, 20)
    assert law("0-9,1\n10-19,3\n20+,9\n", domain=(0, 15)).cdf(10) == pytest.approx(0.4)
    curve = "<10,2\n10-19,3\n20-29,6\n30+,9\n"
    assert law(curve, cumulative=True, domain=(10, 30)).cdf(20) == pytest.approx(0.25)


def test_one_open_class_after_many_single_values(law):
    text = "".join(f"{k},1\n" for k in range(7000)) + "7000+,3000\n"
    assert law(text, domain=(0, 8000)).cdf(7500) == pytest.approx(0.85)


def test_error_bars_after_x_and_y_are_no_classes(law):
    assert law("1,0,0-2\n2,2,1-3\n3,0,0-1\n").median() == pytest.approx(2)


def test_the_notes_say_how_classes_were_read(opened):
    with pytest.warns(pinv.AccuracyWarning, match="'Unknown' is in no class, so its 5"):
        _, notes = opened(AGES + "Unknown,5,5\n", x="Age", y="M", domain=(0, 50))
    assert notes["classes"] == "bins of counts, such as 0 to 10, 10 to 20, 30 to inf"
    assert notes["in no class"] == "left out line 6"


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (AGES, {}, r"choose the columns.*Classes are in: 0 \(Age\)"),
        (AGES, {"y": "M"}, "choose the columns"),
        ("M,F,Age\n1,2,0-9\n2,1,10-19\n", {}, "choose the columns"),
        (AGES, {"x": "M", "y": "Age"}, "y='Age' is no column of numbers"),
        (AGES, {"x": 0, "y": 1}, "line 5: the class above 30 is open.*upper end from domain"),
        ("<5,1\n5-9,1\n", {"domain": (-np.inf, 9)}, "line 1: .*lower end from domain"),
        ("Infants,5\n1-4,1\n5-9,1\n", {}, "line 1: 'Infants' is not a class"),
        ("a,n\nInfants,2012\n1-4,1\n5-9,1\n", {}, "line 2: 'Infants' is not a class"),
        ("a,n\n0-4,1\n9-May,1\n10-14,1\n15-19,1\n", {}, "line 3"),
        ("a,n\n0-4,1\n5-9,1\nOct-14,1\n", {}, "line 4: 'Oct-14' is not a class"),
        ("0-4,x\n5-9,1\n10-14,1\n", {}, "line 1"),
        ("0-30 min,1\n1-2 h,1\n", {}, "line 2: .*one unit"),
        ("2,1\n1,4\n0.5,3\n<0.063,1\n", {"domain": (0, 4)}, "single value among classes"),
        ("0-4,1\n5-9,1\n0-9,2\n", {}, "overlaps"),
        ("0-4,1\n5-9,1\n0-4,2\n", {}, 'line 3 repeats another bin.*repeats="sum"'),
        ("<1,1\n<2,3\n<3,4\n", {"domain": (0, 3)}, "cumulative=True"),
        ("x,density\n0-1,1\n1-3,1\n", {}, "density=False"),
        ("0-4,1\n5-9,1\n", {"discrete": True}, "bins and not values"),
        ("1,<0.5\n2,1\n3,2\n", {}, "line 1"),
    ],
    ids=lambda value: "",
)
def test_a_class_that_cannot_be_read_is_refused(law, content, options, words):
    with pytest.raises(pinv.DensityError, match=words):
        law(content, **options)


def test_edges_that_stop_one_short_keep_their_gaps_and_warn(law):
    with pytest.warns(pinv.AccuracyWarning, match="1 short of the next"):
        found = law("0,4,1\n5,9,1\n10,14,2\n", edges=(0, 1))
    assert found.cdf([4, 5]) == pytest.approx([0.25, 0.25])


PIECES = [
    "0",
    "4",
    "5",
    "1e3",
    ".",
    ",",
    "-",
    "+",
    " ",
    " to ",
    "<",
    ">",
    "(",
    "]",
    "$",
    "k",
    "inf",
]
LABEL = st.lists(st.sampled_from(PIECES), min_size=1, max_size=5).map("".join)


@pytest.mark.filterwarnings("ignore::pinv.AccuracyWarning")
@settings(max_examples=300)
@given(labels=st.lists(LABEL | st.sampled_from(["0-4", "5-9"]), max_size=4), total=st.booleans())
def test_any_labels_give_a_table_or_a_pinv_error(law, labels, total):
    text = "".join(f"{label};{i + 1}\n" for i, label in enumerate([*labels, "10-14"]))
    with contextlib.suppress(pinv.PinvError):
        assert -9 <= law(text, domain=(-9, 99), cumulative=total).median() <= 99
