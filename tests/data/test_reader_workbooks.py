import datetime
import io
import zipfile
from math import inf

import pytest
from openpyxl import Workbook

from lindley_jax.data.reader import ReadError
from lindley_jax.data.reader.limits import LIMITS

ROWS = [["time", "status"], [1.234, 1], [2, 0], [3.5, 1]]
EXPECTED = [(1.234, 1.234, 0, 1), (2, inf, 0, 1), (3.5, 3.5, 0, 1)]


def workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def edited(raw, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as source, zipfile.ZipFile(file, "w", 8) as target:
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return file.getvalue()


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        ROWS[1:],
        [["Pump test"], [], *([None, *row] for row in ROWS)],
        [["time", "failed"], [1.234, True], [2, False], [3.5, True]],
        [["time", "status"], [1.234, "1"], [" 2 ", 0], ["3,5", 1]],
        [["time"], [1.234], ["2+"], [3.5]],
        [*ROWS[:2], [2, 0, None, "checked"], ROWS[3]],
    ],
)
def test_layouts(reading, rows):
    assert reading(workbook(Data=rows))[0] == EXPECTED


def test_sheets(reading):
    found, notices = reading(workbook(Notes=[["Read me"]], Data=ROWS, Empty=[]))
    assert found == EXPECTED
    assert "took sheet 'Data'" in notices
    two = workbook(Old=[[9]], New=ROWS)
    assert reading(two, sheet="new")[0] == reading(two, sheet=2)[0] == EXPECTED
    with pytest.raises(ReadError, match=r"several sheets.*--sheet Old"):
        reading(two)
    with pytest.raises(ReadError, match="the sheets are 'Old', 'New'"):
        reading(two, sheet="Data")


@pytest.mark.parametrize(
    "cell", [datetime.date(2024, 1, 5), datetime.time(1, 30), datetime.timedelta(hours=30)]
)
def test_dates_are_not_lifetimes(reading, cell):
    with pytest.raises(ReadError, match=r"line 3: .* is a date"):
        reading(workbook(Data=[["time"], [1], [cell]]))


def test_formulas_need_their_results(reading):
    raw = workbook(Data=[*ROWS[:2], ["=1+1", 0], ROWS[3]])
    with pytest.raises(ReadError, match=r"line 3: .* formula with no saved result"):
        reading(raw)
    assert reading(edited(raw, b"<f>1+1</f>", b"<f>1+1</f><v>2</v>"))[0] == EXPECTED


def test_a_wrongly_declared_range_hides_no_rows(reading):
    assert reading(edited(workbook(Data=ROWS), b'ref="A1:B4"', b'ref="A1:A2"'))[0] == EXPECTED


def test_damaged_and_oversized_workbooks(reading, monkeypatch):
    raw = workbook(Data=ROWS)
    monkeypatch.setitem(LIMITS, "bytes", 100_000)
    monkeypatch.setitem(LIMITS, "lines", 1000)
    for content, words in [
        (raw[: len(raw) // 2], "damaged"),
        (edited(raw, b"</sheetData>", b""), "damaged"),
        (edited(raw, b"<sheetData>", b"<sheetData>" + b" " * 200_000), "unpacked workbook"),
        (edited(raw, b'<row r="4"', b'<row r="999999999"'), "1,000 lines"),
        (edited(raw, b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet'), "entities"),
        (b"PK\x05\x06" + bytes(18), "not an xlsx workbook"),
    ]:
        with pytest.raises(ReadError, match=words):
            reading(content)
