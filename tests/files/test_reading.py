"""Files as people save them give the clean file's dates and numbers, or name the flag that settles them."""

import datetime

import numpy as np
import openpyxl
import pytest

import tsdisagg2py
from tsdisagg2py import errors
from tsdisagg2py.dates.reading import first_reading
from tsdisagg2py.files import sheet as sheets
from tsdisagg2py.inputs.table_input import read_many

VALUES = [1234.5, -7.25, np.nan, 1000000.0, 3.0]
QUARTERS = ["1995Q1", "1995Q2", "1995Q3", "1995Q4", "1996Q1"]
POINT, COMMA = ["1234.5", "-7.25", "NA", "1e6", "3"], ["1.234,5", "−7,25", "", "1 000 000", "3"]
ENDS = [datetime.date(*day) for day in [(1995, 3, 31), (1995, 6, 30), (1995, 9, 30), (1995, 12, 31), (1996, 3, 31)]]


def lines(form, header, dates=QUARTERS, values=POINT):
    rows = [form.format(d=d, v=v, i=i + 1) for i, (d, v) in enumerate(zip(dates, values, strict=True))]
    return "\n".join([header, *rows]) + "\n"


CLEAN = lines("{d},{v}", "period,Preço")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data.csv"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        table = read_many(tsdisagg2py.read(path, **options), "y")
        series = {name: table.numbers(j, name) for j, name in enumerate(table.names)}
        if not table.dates:
            return None, series
        periods = first_reading(table.dates, "sum")
        return periods.labels(np.arange(periods.count)), series

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n", "\n,\n")),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        lines("{d},{v}", "t,Preço", ["1995 Q1", "Q2", "Q3", "Q4", "1996 Q1"]),
        lines("{d},{v}", "t,Preço", ["1995,\nQ1", "Q2", "Q3", "Q4", "1996,\nQ1"]),
        "sep=|\n" + CLEAN.replace(",", "|"),
        "Prices, 1995 to 1996\nUpdated,2024-01-05\n\n" + CLEAN + "\nSource: the statistical office\n",
        lines("{d},{v}", "period,Preço\n,EUR"),
        lines("{d};{v}", "period;Preço", values=COMMA),
        lines('{d},"{v}"', "period,Preço", values=COMMA),
        lines('{d},"{v}"', "period,Preço", values=["1,234.5", "-7.25", "..", "1,000,000", "3"]),
        lines('"{i}","{d}",{v}', '"","period","Preço"'),
        lines('"{d}",{v}', '"","Preço"'),
        lines('"{i}"\t"{d}"\t{v}', '"period"\t"Preço"'),
        lines("{v},{d}", "Preço,when", QUARTERS[::-1], POINT[::-1]),
        *(
            lines("{d},{v}", header + ",Preço", [spell(day, day.month // 3) for day in ENDS])
            for header, spell in [
                ("t", lambda day, q: f"{day.year}-Q{q}"),
                ("t", lambda day, q: f"Q{q} {day.year}"),
                ("t", lambda day, q: f"{day:%YM%m}"),
                ("t", lambda day, q: f"{day:%Y-%m}"),
                ("t", lambda day, q: f"{day:%Y%m}"),
                ("t", lambda day, q: f"{day:%b-%y}"),
                ("t", lambda day, q: f"{day:%d/%m/%Y}"),
                ("t", lambda day, q: f"{day:%m/%d/%y}"),
                ("t", lambda day, q: f"{day:%d.%m.%Y}"),
                ("t", lambda day, q: f"01/{3 * q - 2:02}/{day.year}"),
                ("t", lambda day, q: f"{day} 00:00:00"),
                ("t", lambda day, q: f"{day.year + (q - 1) / 4:g}"),
                ("year,period", lambda day, q: f"{day.year},{q}"),
                ("a,b", lambda day, q: f"{day.year},{q}"),
                ("Year,Quarter", lambda day, q: f"{day.year if q == 1 else ''},Q{q}"),
                ("month,year", lambda day, q: f"{day:%B},{day.year}"),
                ("year,month,day", lambda day, q: f"{day.year},{day.month},{day.day}"),
                ("year,quarter,date", lambda day, q: f"{day.year},{q},{day}"),
            ]
        ),
    ],
)
def test_the_same_table(read, content):
    np.testing.assert_equal(read(content), (QUARTERS, {"Preço": VALUES}))


def test_code_pages(read):
    with pytest.warns(errors.FileReadingWarning, match="encoding="):
        assert list(read(CLEAN.encode("cp1252"))[1]) == ["Preço"]
    assert list(read(CLEAN.replace("Preço", "Цена").encode("cp1251"), encoding="cp1251")[1]) == ["Цена"]


def test_two_digit_years_cross_the_century(read):
    years = range(1940, 2021)
    assert read("".join(f"Dec-{year % 100:02},1\n" for year in years))[0] == list(map(str, years))


def test_tables_without_dates(read):
    for content in (lines('"{i}",{v}', '"","x"'), lines("{v}", "Title\n\nx")):
        np.testing.assert_equal(read(content), (None, {"x": VALUES}))
    with pytest.warns(errors.FileReadingWarning, match="'note' holds text"):
        np.testing.assert_equal(read(lines("{v},final", "x,note")), (None, {"x": VALUES}))


@pytest.mark.parametrize(
    ("content", "flag", "options", "expected"),
    [
        ("year;y\n1995;1.234\n1996;987\n", "--decimal", {"decimal": ","}, (["1995", "1996"], [1234, 987])),
        ('year,y\n1995,"1,234"\n1996,987\n', "--decimal", {"decimal": "."}, (["1995", "1996"], [1234, 987])),
        ("year,y\n1995,-\n1996,2\n", "--dash", {"dash": "zero"}, (["1995", "1996"], [0, 2])),
        (
            "t,Nov,Dec,Jan,Feb\n1995,1,2,3,4\n",
            "--fiscal-start",
            {"fiscal_start": 11},
            (["1995-11", "1995-12", "1996-01", "1996-02"], [1, 2, 3, 4]),
        ),
        ("y\n1,5\n2,25\n", "--delimiter", {"delimiter": ";"}, (None, [1.5, 2.25])),
        ("1,5\n2,25\n", "--delimiter", {"delimiter": ";"}, (None, [1.5, 2.25])),
        ("y\n1\n2\n\n3\n", "--empty-rows", {"empty_rows": "missing"}, (None, [1, 2, np.nan, 3])),
        ("y\n1\n2\n\n3\n", "--empty-rows", {"empty_rows": "skip"}, (None, [1, 2, 3])),
        ("01/04/1995,1\n01/04/1996,2\n", "--date-order", {"date_order": "mdy"}, (["1995", "1996"], [1, 2])),
        (
            "1995/96,1\n1996/97,2\n",
            "--fiscal-start",
            {"fiscal_start": 4},
            (["1996-03-31", "1997-03-31"], [1, 2]),
        ),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(read, content, flag, options, expected):
    with pytest.raises(errors.InputError, match=flag[2:].replace("-", "_") + "="):
        read(content)
    labels, series = read(content, **options)
    np.testing.assert_equal((labels, *series.values()), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no numbers"),
        (b"\xd0\xcf\x11\xe0\x00\x01\x02\x03" * 9, "not a readable xls"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (CLEAN.replace("-7.25", "7x"), "line 3: '7x' is not a number"),
        (CLEAN.replace("-7.25", '"7,25"'), "does not use the decimal mark"),
        (CLEAN.replace("1234.5", "1,234.5"), "line 2 has 3 cells"),
        (CLEAN.replace("1995Q1", "1995Q5"), "line 2: '1995Q5' is neither"),
        (CLEAN.replace("1995Q1", ""), "line 2: '' is neither"),
        (CLEAN + "Later,5\n", "'Later' where a date"),
        ("a,b\n,1.5\n2.5,3.5\n4.5,5.5\n", "line 2"),
        ("a\n1.5x\n2.5\n3.5\n", "line 2"),
        ("date,x\n34789,1\n34880,2\n34972,3\n", "day numbers as dates"),
        ("date,x\n1995-02-30,1\n1995-03-30,2\n", "not in the calendar"),
        ("year,a,a\n1995,1,2\n1996,3,4\n", "2 columns named 'a'"),
        ("series,1995,1996,199x,1998\ngdp,1,2,3,4\n", "'199x' is not a period"),
        ("t,y\nspring 1995,1\nautumn 1995,2\nspring 1996,3\n", "'spring 1995', which cannot be read as periods"),
        ("t,y\n1995,1\n1996,2\n1996,3\n", "more than one row for 1996"),
        ("t,y\n1995,1.5\n1996,2 bn\n1997,3\n", "'2 bn' is not a number"),
    ],
)
def test_a_bad_file_names_the_cause(read, content, message):
    with pytest.raises(errors.InputError, match=message):
        read(content)


def test_workbooks(read):
    book = openpyxl.Workbook()
    book.active.append(["About these data"])
    sheet = book.create_sheet("data")
    for row in (["A title"], [], [None, "date", "Preço"]):
        sheet.append(row)
    for day, value in zip(ENDS, [1234.5, "-7,25", None, 10**6, 3], strict=True):
        sheet.append([None, day.replace(day=1), value])
        sheet.cell(sheet.max_row, 2).number_format = "mmm-yy"
    for name in ("data", "2"):
        np.testing.assert_equal(read(book, sheet=name), (QUARTERS, {"Preço": VALUES}))
    with pytest.raises(errors.InputError, match="its sheets are 'Sheet', 'data'"):
        read(book, sheet="other")
    sheet["C6"] = "=C4+C5"
    with pytest.raises(errors.InputError, match="C6 holds a formula without its result"):
        read(book, sheet="data")


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_FILE_CELLS", "MAX_UNPACKED_BYTES"])
def test_limits(read, limit, monkeypatch):
    monkeypatch.setattr(sheets, limit, 8)
    with pytest.raises(errors.SizeLimitError, match="the limit"):
        read(openpyxl.Workbook() if limit == "MAX_UNPACKED_BYTES" else CLEAN * 2)
