"""Lifetimes and covariates stay side by side, from a DataFrame or a file."""

import datetime
import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import lindley_jax as lj
from lindley_jax.regression.sample import read_covariates, read_sample

TEXT = """days;status;dose;arm;centre
5,5;dead;1,5;a;x
7;alive;;b;x
2;dead;2;b;y
9;alive;2,5;NA;y
4;dead;3;None;z
"""
FRAME = pd.DataFrame(
    {
        "days": [5.5, 7, 2, 9, 4],
        "status": [1, 0, 1, 0, 1],
        "dose": [1.5, np.nan, 2, 2.5, 3],
        "arm": pd.array(["a", "b", "b", None, "None"], "string"),
        "centre": list("xxyyz"),
    },
    index=list("pqrst"),
)


@pytest.mark.parametrize(("framed", "place"), [(True, "rows 1, 3"), (False, "lines 3, 5")])
def test_rows_that_lack_a_covariate_are_dropped_and_counted(framed, place):
    source = FRAME if framed else io.StringIO(TEXT)
    sample = read_sample(source, ["dose", "arm"], offset="dose", cluster="centre")
    assert sample.data.time.tolist() == [5.5, 2, 4]
    assert sample.frame.to_dict("list") == {"dose": [1.5, 2, 3], "arm": ["a", "b", "None"]}
    assert list(sample.frame.index) == (list("prt") if framed else [0, 2, 4])
    assert (sample.offset.tolist(), sample.cluster.tolist()) == ([1.5, 2, 3], [0, 1, 2])
    assert sample.dropped == 2
    assert any("dropped 2 rows" in note and place in note for note in sample.notes)


def test_covariates_follow_the_rows_that_are_chosen():
    sample = read_sample(FRAME, ["dose"], where="arm=b")
    assert (sample.data.time.tolist(), sample.frame.dose.to_dict()) == ([2], {"r": 2})


def test_a_subjects_spells_stay_apart():
    text = "id,start,stop,event,treated\n7,0,3,0,0\n7,3,8,1,1\n9,0,4,1,0\n"
    sample = read_sample(io.StringIO(text), ["treated"])
    assert (sample.data.entry.tolist(), sample.data.time.tolist()) == ([0, 3, 0], [3, 8, 4])
    assert sample.subject.tolist() == [0, 0, 1]


def test_a_life_tables_row_gives_its_covariates_to_failures_and_survivors():
    text = "time,failures,suspensions,volts\n10,2,1,200\n20,3,4,300\n"
    sample = read_sample(io.StringIO(text), ["volts"])
    rows = zip(sample.data.time, sample.data.weights, sample.frame.volts, strict=True)
    assert sorted(rows) == [(10, 1, 200), (10, 2, 200), (20, 3, 300), (20, 4, 300)]


@pytest.mark.parametrize(
    ("text", "names", "message"),
    [
        ("time,x\n1,2\n3,4\n", ["y"], "there is no column 'y'"),
        ("time,x\n1,2\n3,4\n5,6\n7,o.5\n", ["x"], "line 5: 'o.5' in column 'x' is not a plain"),
        ("time,x\n1,2\n3,4\n5,<6\n", ["x"], "line 4: '<6'"),
        ("time,x\n1,NA\n3,NA\n", ["x"], "every row lacks a value"),
        ("time,x\n1,2\n3,4\n", ["time"], "both the outcome and a covariate"),
    ],
)
def test_a_fault_is_named(text, names, message):
    with pytest.raises(lj.ReadError, match=message):
        read_sample(io.StringIO(text), names, time="time")


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("time,x\n1,5 mg\n2,10 mg\n3,20 mg\n", "a factor with 3 levels, such as '5 mg'"),
        ("time,x\n1,Drug\n2,drug\n3,none\n", "took 'Drug' and 'drug' in column 'x' as different"),
        ("time,status\n1,1\n2,0\n3,1\n", "every time was taken as a failure"),
    ],
)
def test_a_likely_slip_is_pointed_out(text, note):
    sample = read_sample(io.StringIO(text), [text.split()[0].split(",")[1]])
    assert note in " ".join(sample.notes)


def test_only_a_dataframes_own_marks_are_missing():
    sample = read_sample({"time": [1, 2, 3], "region": ["NA", None, "EU"]}, ["region"])
    assert sample.frame.region.tolist() == ["NA", "EU"]


def test_rows_to_predict_at():
    frame, _ = read_covariates(io.StringIO("dose;arm\n1,5;a\n2;b\n"), ["arm", "dose"])
    assert frame.to_dict("list") == {"arm": ["a", "b"], "dose": [1.5, 2]}
    frame, _ = read_covariates(io.StringIO("arm\na\nb\n"), ["arm"])
    assert frame.arm.tolist() == ["a", "b"]
    for mark in ",;\t":
        frame, _ = read_covariates(io.StringIO(f"arm{mark}sex\nlow dose{mark}f\n"), ["arm", "sex"])
        assert frame.to_dict("list") == {"arm": ["low dose"], "sex": ["f"]}
    frame, _ = read_covariates(io.StringIO("year\n2001\n2002\n2003\n"), ["year"])
    assert frame.year.tolist() == [2001, 2002, 2003]
    with pytest.raises(lj.ReadError, match="line 2: column 'dose' has no value"):
        read_covariates(io.StringIO("dose,arm\n,a\n2,b\n"), ["dose"])


@pytest.mark.parametrize("codes", [["1.1", "1.10", "2.1"], [str(2**60 + i) for i in range(3)]])
def test_labels_that_are_equal_as_numbers_stay_apart(codes):
    text = "time,plot\n" + "".join(f"{i + 1},{code}\n" for i, code in enumerate(codes * 2))
    sample = read_sample(io.StringIO(text), ["plot"], factors=["plot"], cluster="plot", time="time")
    assert sample.frame["plot"].tolist() == codes * 2
    assert sample.cluster.tolist() == [0, 1, 2] * 2
    assert ("took '1.1' and '1.10'" in " ".join(sample.notes)) == ("1.1" in codes)
    at, _ = read_covariates(io.StringIO(f"plot\n{codes[1]}\n"), ["plot"], levels={"plot": codes})
    assert at["plot"].tolist() == [codes[1]]


def test_a_whole_number_is_one_level_however_it_is_written():
    sample = read_sample(io.StringIO("time,lot\n1,2\n2,2.0\n3,5\n"), [], cluster="lot")
    assert sample.cluster.tolist() == [0, 0, 1]


def test_a_workbooks_formula_with_no_result_is_no_level(tmp_path):
    frame = pd.DataFrame({"time": [1, 2, 3], "arm": ["a", "b", "=B2"]})
    frame.to_excel(tmp_path / "trial.xlsx", index=False, engine="openpyxl")
    with pytest.raises(lj.ReadError, match="'=B2' in column 'arm' is a formula with no saved"):
        read_sample(tmp_path / "trial.xlsx", ["arm"])
    for text in (frame.to_csv(index=False), "time\tarm\n1\ta\n2\tb\n3\t=B2\n"):
        assert read_sample(io.StringIO(text), ["arm"]).frame.arm.tolist() == ["a", "b", "=B2"]


@pytest.mark.parametrize("categorical", [False, True])
@pytest.mark.parametrize(
    ("usual", "odd", "alike"),
    [
        ("Orl\u00e9ans", "Orle\u0301ans", True),
        ("Orl\u00e9ans", "Orleans", True),
        ("Linz", "Linz.", True),
        ("Linz", "\uff2c\uff49\uff4e\uff5a", True),
        ("Linz", "Li\u200bnz", True),
        ("St. Louis", "St-Louis", True),
        ("A+", "A-", False),
        ("1-12", "11-2", False),
    ],
)
def test_levels_that_look_alike_are_pointed_out(usual, odd, alike, categorical):
    rows = pd.DataFrame({"time": [1.0, 2, 3], "site": [usual, odd, usual]})
    notes = read_sample(rows.astype({"site": "category"}) if categorical else rows, ["site"]).notes
    assert any("as different levels" in note for note in notes) == alike


@pytest.mark.parametrize("name", ["region", "urban", "region_north", "isSmoker", "x2"])
def test_a_dummy_may_be_left_out(name):
    rows = {"time": [1.5, 2, 3], "dose": [4, 7, 9], name: [0, 1, 1]}
    for used in ["dose"], []:
        assert not read_sample(rows, used, time="time").notes


@pytest.mark.parametrize("name", ["relapse", "drug_response", "cause", "flag"])
def test_a_column_that_may_be_the_status_is_not_left_out_in_silence(name):
    with pytest.raises(lj.ReadError, match="looks like a censoring status"):
        read_sample({"time": [1.5, 2, 3], "dose": [4, 7, 9], name: [0, 1, 1]}, ["dose"])


DAYS = pd.to_datetime(["2020-02-01", "2020-01-01"])


@pytest.mark.filterwarnings("ignore::lindley_jax.ReadWarning")
@pytest.mark.parametrize(
    ("formula", "pair", "spellings"),
    [
        ("x", [Decimal("1.5"), Decimal("2.5")], [1.5, "1.5"]),
        ("x", [1, 2], ["1", Decimal(1)]),
        ("x", [" a ", "b"], ["a"]),
        ("x", [False, True], ["false", "No", 0]),
        ("C(x)", [False, True], ["FALSE", 0.0]),
        ("x", ["FALSE", "TRUE"], ["false", False, "0"]),
        ("I(x == 'TRUE')", ["TRUE", "FALSE"], ["true", True]),
        ("x", ["Orl\u00e9ans", "Graz"], ["Orle\u0301ans"]),
        ("x", pd.Categorical(DAYS), ["2020-02-01", datetime.date(2020, 2, 1), DAYS[0]]),
        ("x", pd.Categorical(pd.to_timedelta([1, 2], "D")), [datetime.timedelta(1)]),
        ("x", pd.Categorical(pd.to_timedelta([1, 2], "h").as_unit("ns")), [pd.Timedelta("1h")]),
        ("x", pd.cut([1, 3], [0, 2, 4]), ["(0, 2]"]),
    ],
)
def test_rows_to_predict_at_are_read_as_the_data_were(formula, pair, spellings, tmp_path):
    """Each group's exponential mean is the mean of its times."""
    rows = pd.DataFrame({"time": [1.0, 4, 3, 8], "X": pd.Series(pair).iloc[[0, 1, 0, 1]].array})
    fitted = lj.regress("exponential", formula, rows, time="time")
    fitted.save(tmp_path / "saved.json")
    for reg in fitted, lj.load(tmp_path / "saved.json"):
        for at in None, rows:
            assert reg.predict("isf(0.5)", at=at).estimate.tolist() == pytest.approx(
                np.log(2) * np.array([2, 6, 2, 6])
            )
        for value in spellings:
            assert 1 / reg.dist({"x": value}).hazard(1.0).item() == pytest.approx(2)


def test_a_raw_polynomial_at_one_row():
    rows = {"time": [1.0, 4, 9, 3, 8, 1], "x": [1, 2, 3] * 2}
    reg = lj.regress("exponential", "poly(x, 2, raw=True)", rows, time="time")
    assert reg.predict("hazard(1)", at={"x": 2}).estimate.item() == pytest.approx(1 / 6)


def test_a_polars_frame_needs_no_pyarrow(monkeypatch):
    polars = pytest.importorskip("polars")
    monkeypatch.delattr(polars.DataFrame, "to_pandas")
    columns = {"time": [1.0, 4, 3, 8, 5], "arm": ["b", "a", "b", "a", None], "on": [True] * 5}
    for kind, term in (polars.String, "arm[T.b]"), (polars.Enum(["b", "a"]), "arm[T.a]"):
        rows = polars.DataFrame(columns, schema_overrides={"arm": kind})
        with pytest.warns(lj.ReadWarning, match="dropped 1 row"):
            reg = lj.regress("exponential", "arm", rows.lazy(), time="time", event="on")
        assert list(reg.coef) == [term]
        assert reg.predict("hazard(1)", at=rows[:2]).estimate.tolist() == pytest.approx(
            [1 / 2, 1 / 6]
        )
