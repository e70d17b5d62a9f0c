"""Tables whose rows or codes do not mean what they first seem to."""

from math import inf

import pytest

from lindley_jax.files.reader import ReadError
from tests.files.test_reader_advice import attempt, offers
from tests.files.test_reader_layouts import row, table
from tests.files.test_reader_workbooks import written

LATE = [row(60, 65, 60, 11), row(65, 70, 60, 13), row(70, inf, 60, 66)]
ONCE = [row(4, inf, n=39), row(0, 10, n=4), row(10, inf, n=49), row(0, 14, n=2), row(14, inf, n=31)]
FOLLOWED = [row(400), row(900, inf), row(250), row(1200, inf)]
REVERSED = [row(100, inf), row(200), row(300, inf)]
CODED = "100,1 200,0 300,1"


@pytest.mark.parametrize(
    ("header", "body", "rows"),
    [
        ("age,lx,dx", "60,90,11 65,79,13 70,66,66", LATE),
        ("age,lx", "60,90 65,79 70,66", LATE),
        ("Age,Survivors", "60,90 65,79 70,66", LATE),
        ("Age,At risk,Deaths", "60,90,11 65,79,13 70,66,66", LATE),
        ("Age,Deaths", "60-64,11 65-69,13 70+,66", LATE),
        ("Hours,Failures", "10-20,3 20-30,5", [row(10, 20, n=3), row(20, 30, n=5)]),
        (
            "Year,Age,qx,lx,dx,Lx",
            "2020,0,.1,1000,101,950 2020,1,.2,900,200,800 2020,2+,1,700,700,900",
            [row(0, 1, n=100), row(1, 2, n=200), row(2, inf, n=700)],
        ),
        (
            "Age,Deaths",
            "0,5 1-4,8 5-9,7 10+,3",
            [row(0, 1, n=5), row(1, 5, n=8), row(5, 10, n=7), row(10, inf, n=3)],
        ),
        (
            "Readout,Failures,Sample size",
            "24,2,100 48,1,98 168,3,97",
            [row(0, 24, n=2), row(24, 48), row(48, 168, n=3), row(168, inf, n=94)],
        ),
        (
            "Month,Claims,Units at risk",
            "1,3,100 2,5,90",
            [row(1, n=3), row(1, inf, n=7), row(2, n=5), row(2, inf, n=85)],
        ),
        ("hours,inspected,failed", "4,39,0 10,53,4 14,33,2", ONCE),
        ("Hours,Cracked,Not cracked", "4,0,39 10,4,49 14,2,31", ONCE),
        (
            "days_to_death,vital_status,days_to_last_follow_up",
            "400,Dead, ,Alive,900 250,Dead,100 '--,Alive,1200",
            FOLLOWED,
        ),
        ("Hours to failure,Hours run", "400,400 ,900 250,250 ,1200", FOLLOWED),
        ("lower,upper,treat", "0,5,1 4,11,2 15,,1", [row(0, 5), row(4, 11), row(15, inf)]),
        ("months,OS_STATUS", "100,0:LIVING 200,1:DECEASED 300,0:LIVING", REVERSED),
        ("time,Status (1=censored)", CODED, REVERSED),
        ("time,Status (0=failure)", CODED, REVERSED),
        ("time,status (0=dead 1=alive)", CODED, REVERSED),
        ("time,Status (censored=1)", CODED, REVERSED),
        ("time,Censored (1=yes)", CODED, REVERSED),
        ("time,Status (1=no relapse)", CODED, REVERSED),
        ("time,Status (0=non-survivor)", CODED, REVERSED),
    ],
)
def test_read_alike_unaided_and_with_the_times_named(reading, header, body, rows):
    assert reading(table(header, body))[0] == rows
    first = header.removeprefix("Year,").split(",")[0]
    named = {"lower" if first == "lower" else "time": first}
    assert reading(table(header, body), **named)[0] == rows


def test_other_plain_files(reading):
    assert reading("Hours,Result\n100,Pass\n200,Fail\n300,Pass\n")[0] == REVERSED
    assert reading("t status logWBC\n100 0 1.4\n200 1 1.5\n300 0 2.2\n")[0] == REVERSED
    assert reading(table("t,OS (1=censored)", CODED), event=2)[0] == REVERSED


@pytest.mark.parametrize(
    ("header", "body", "rows"),
    [
        ("time,No failure", CODED, REVERSED),
        ("time,event free", CODED, REVERSED),
        ("Hours,Failure Date", "100, 200,2021-03-04 300,", REVERSED),
        ("Hours,Reason for removal", "100,Scheduled 200,Seal 300,Scheduled", REVERSED),
        ("Cycles,Remark", "100,run-out 200, 300,run-out", REVERSED),
        ("Months,Outcome", "100,Left 200,Died 300,Alive", REVERSED),
        ("time,status", "1,2 2,0 3,2 4,1", [row(1), row(2, inf), row(3), row(4, inf)]),
        ("time,status", "100,3 200,1 300,2", REVERSED),
        ("days,fail", "186,5 606,16", [row(0, 186, n=5), row(186, 606, n=16)]),
    ],
)
def test_the_first_advice_is_right_and_all_of_it_works(tmp_path, header, body, rows):
    path = tmp_path / "data.csv"
    path.write_text(table(header, body))
    data, message = attempt(path, {})
    assert data is None
    results = [attempt(path, way)[0] for way in offers(message)]
    assert all(result is not None for result in results)
    first = results[0]
    assert [*zip(first.lower, first.upper, first.entry, first.weights, strict=True)] == rows


@pytest.mark.parametrize(
    ("header", "body", "options", "words"),
    [
        ("time,status", "1,1 ,0 3,1 ,0", {}, "marks as survivors"),
        ("Hours,zz", "1.5, ,7 3, ,9", {"time": "Hours"}, "may be the survivors"),
        ("Hours,Cumulative failures", "24,2 48,3 168,6", {}, "running total"),
        ("hours,tested,failed", "4,20,1 10,20,4 14,20,9", {}, "inspected once"),
    ],
)
def test_refusals(reading, header, body, options, words):
    with pytest.raises(ReadError, match=words):
        reading(table(header, body), **options)


def test_a_life_table_under_other_names_warns(reading):
    assert "life table" in reading(table("age,qx", "60,.01 61,.02"), time="age")[1]
    text = table("Month,a,b", "1,3,1000 2,5,900 3,9,800")
    assert "--failures a --at-risk b" in reading(text, time="Month", weights="a")[1]


@pytest.mark.parametrize(
    ("header", "body"),
    [
        ("days,event,r", "948,1,1 1002,0,0 961,1,1"),
        ("studytime,_d,_t", "1,1,1 4,1,4 8,0,8"),
        ("AVAL,STARTDT,ADT,CNSR", "30,2014-01-02,2014-01-31,0 60,2014-01-02,2014-03-02,1"),
    ],
)
def test_harmless_columns_raise_no_doubt(reading, header, body):
    assert "change the fit" not in reading(table(header, body))[1]


@pytest.mark.parametrize("name", ["count", "entry", "flag"])
def test_unused_formulas_that_could_matter(reading, name):
    raw = written([["time", name], [1.5, "=D2"], [2.5, "=D3"]])
    with pytest.raises(ReadError, match="recalculate, then save"):
        reading(raw)
    assert reading(raw, ignore=name)[0] == [row(1.5), row(2.5)]


@pytest.mark.parametrize(
    ("left", "right"), [("Left", "Right"), ("L", "R"), ("left-censored", "ok")]
)
def test_naming_a_code_as_the_failure_does_not_make_left_censoring_exact(reading, left, right):
    text = f"time,status\n5,{left}\n7,{right}\n"
    with pytest.raises(ReadError, match="would make an exact failure"):
        reading(text, event_value=left)
    assert reading(text, event_value=left, codes={left: "failed"})[0] == [row(5), row(7, inf)]
