"""No mass is lost or moved in silence, and a clean file brings no warning."""

import pytest

import pinv

from .test_readings import no_id
from .test_text import xlsx

DISCRETE = {"discrete": True}
CUMULATIVE = {"cumulative": True}
KIDS = "1,200\n2,250\n3,50\n"
SIEVES = [("3/4 in", 19, 100), ("3/8 in", 9.5, 90), ("#4", 4.75, 70), ("#10", 2, 50), ("Pan", 0, 0)]


def text(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def classes(labels):
    return "class;n\n" + "".join(f"{label};10\n" for label in labels.split("|"))


@pytest.mark.parametrize(
    ("content", "options", "median"),
    [
        (text(SIEVES), CUMULATIVE | {"x": 1, "y": 2}, 2),
        (xlsx(SIEVES), CUMULATIVE | {"x": 1, "y": 2}, 2),
        ("s,mm,p\n#4,4,100\n#10,2,50\n#20,1,0\n", CUMULATIVE | {"x": "mm"}, 2),
        ("c,id,n\n#ff0000,1,50\nblue,2,30\ngreen,3,11\n", DISCRETE | {"x": "id"}, 1),
        ("x,y\n1,1\n#2,99\n3,1\n", {}, 2),
        ("E;A\n1.000 - 2.000;10,5\n2.000 - 3.000;10,5\n", {}, 2000),
        ("a;n\n0-9;1.400.000\n10-19;700.000\n20-29;700.000\n", {}, 10),
        (classes("0-50,000|50,000-1,00,000"), {}, 50_000),
        ("size,n\n1 person,1\n2 people,3\n3 persons,1\n", DISCRETE, 2),
        ('"wl" "flux"\n"1" 400 1\n"2" 500 1\n', {"x": "wl", "y": "flux"}, 450),
        ('"","x"\n"1",5\n"2",9\n"3",2\n', DISCRETE, 2),
        ("2theta,I\n10,1\n20,1\n", {"x": "2theta"}, 15),
        ("Sample,A\nTemperature,25\nScans,16\n10,1\n20,1\nPeak,1\n", {}, 15),
        ("x,y\n10,1\n20,1\n\nSlit,25\nLamp,16\n", {}, 15),
        ("Name: X\nNum Peaks: 3\n14 1\n15 8\n16 1\n", DISCRETE, 15),
        ("Age,2021\n" + KIDS + "Total,500\n", DISCRETE, 2),
        ("nm\tI\n400.000\t1\n500.000\t1\n", {}, 450),
        ("x,Cumulative count\n0,0\n1,20\n2,40\n", CUMULATIVE, 1),
    ],
    ids=no_id,
)
def test_a_plain_file_is_read_with_no_warning(law, content, options, median):
    assert law(content, **options).median() == pytest.approx(median)


@pytest.mark.parametrize(
    ("labels", "end"),
    [("1-1.99|2-2.99|3-4", 4), ("$0-$9,999|$10k-$20k", 20_000), ("70-79|80-89|90-100", 101)],
)
def test_a_last_class_is_carried_on_only_if_it_is_printed_like_the_others(law, labels, end):
    assert law(classes(labels)).support[1] == end


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("k,n\nNo claims,730\n" + KIDS, DISCRETE, "line 2, 'No claims 730', was left out"),
        ("k,n\nNo claims:,730\n" + KIDS, DISCRETE, "line 2, .* was left out"),
        ("k,n\nInfant,730\n\n" + KIDS, {}, "line 2, .* was left out"),
        ("Studio,730\n" + KIDS, {}, "line 1, .* was left out"),
        ("k,n\n" + KIDS + "Higher,90\n", DISCRETE, "line 5, .* was left out"),
        ("k,n\n" + KIDS + "\nCalm,90\n", {}, "line 6, .* was left out"),
        ("k,n\n" + KIDS + "Other,<5\n", DISCRETE, "line 5, .* was left out"),
        ("k n\n1 5\n2 4\nthree or more 9\n", DISCRETE, "line 4, .* was left out"),
        ("c,x,n\na,1,5\n#b,2,4\nc,3,1\n", {}, "line 3 starts with #"),
        ("k,n\n" + KIDS + "Total,600\n", DISCRETE, "total is 600, but the rows add up to 500"),
        (classes("0-4|5-9") + "Total;30\n", {}, "total is 30, but the rows add up to 20"),
        (classes("0-4|5-9|10-14") + "All older;3\n", {}, "'All older' is in no class"),
        (classes("1.000 - 1.999|2.000 - 2.999"), {}, "may group thousands"),
        ("x;y\n1.000;10\n2.000;30\n", {}, "may group thousands"),
        ("x,n\n750,10\n1.250,30\n", DISCRETE, "may group thousands"),
        (classes("<1 month|1-4|5-9"), {"domain": (0, 10)}, "'month' was read as the unit of all"),
        (classes("0-10K|10-20K"), {}, "If it marks a multiple"),
        (classes("30k|40k"), DISCRETE, "If it marks a multiple"),
        (classes("20s|30s"), {}, "If it marks a decade"),
        (classes("0800-0830|0830-0900"), {}, "time of day"),
        (classes("Age 18|Age 19"), DISCRETE, "not the number in labels"),
        (classes("One|Two"), DISCRETE | {"y": "n"}, "not the number in labels"),
        ("mm,Passing\n4,82\n2,60\n1,0\n", CUMULATIVE, "stops at 82"),
        ("x,F\n1,0\n2,0.93\n", CUMULATIVE, "0.93 of 1"),
        ("mm,Passing\n4,100\n2,60\n1,0\n", {}, "cumulative=True"),
        ("300\n305\n0\n4\n", DISCRETE | {"name": "a.tka"}, "live and the real time"),
    ],
    ids=no_id,
)
def test_mass_that_may_be_lost_or_moved_brings_a_warning(law, content, options, words):
    with pytest.warns(pinv.AccuracyWarning, match=words):
        law(content, **options)


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("k,n\nNone,500\n" + KIDS, DISCRETE, "line 2: x is 'None'.*write 0"),
        (classes("5-10|10-50|50-100k"), {}, "may start at 50 or at 50,000"),
        (classes("06:00-06:30|06:30-07:00"), {}, "neither numbers nor classes"),
        (classes("2 mm|600 µm|1 mm"), {}, "line 3: '600 µm' is not in the unit of '2 mm'"),
        ("a,n\n1 - Poor,5\n2 - Fair,9\n", DISCRETE, "'2 - Fair'"),
        ("a,n\n0-9,-10\n10-19,3\n", {}, "y = -10.0"),
        ("a b\n1 400 1\n2 500 1\n", {"x": "a", "y": "b"}, "no row has a name for each column"),
        ("400 1\n410 4\n420 9\n\n430 3 7\n440 2 7\n", {}, "block="),
    ],
    ids=no_id,
)
def test_a_refusal_names_its_cause(law, content, options, words):
    with pytest.raises(pinv.DensityError, match=words):
        law(content, **options)
