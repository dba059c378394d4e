"""A known table, written in random layouts, reads back. Any bytes give a table or our own error."""

import csv
import datetime
import io
import random
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xlsxwriter

from tsdisagg2py import errors, models, read
from tsdisagg2py.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::tsdisagg2py.errors.FileReadingWarning")
AGENCIES = Path(__file__).parent / "agencies"
MONTHS = [
    "January February March April May June July August September October November December",
    "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    "Jan Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
]
PARTS = {1: [[""]], 4: [["Q1", "Q2", "Q3", "Q4"], ["I", "II", "III", "IV"]], 12: [names.split() for names in MONTHS]}
SPELLINGS = {
    1: ["{y}", "X{y}", "{y} [YR{y}]", "{y}JJ00", "{y}-12-31"],
    4: [
        "{y}Q{p}",
        "{y}:{p}",
        "{y}KW0{p}",
        "{p}º trimestre {y}",
        "{y} {name}",
        "{p}. Quartal {y}",
        "T{p} {y}",
        "{y}.{p}",
    ],
    12: ["{y}M{p:02}", "{y}.{p:02}", "{name} {y}", "{y}-{p:02}", "{y}MM{p:02}", "{y}{p:02}", "{y}:{p}"],
}


def rows_of(rng, series, periods, per_year, text):
    """The table in one of six shapes."""
    names, parts, spelling = list(series), rng.choice(PARTS[per_year]), rng.choice(SPELLINGS[per_year])
    labels = [spelling.format(y=y, p=p, name=parts[p - 1]) for y, p in periods]
    labels[-1] += rng.choice(["", "*", " (p)", " p"])
    years = [str(y) if p == 1 or spelling[0] == "{" and per_year == 4 else "" for y, p in periods]
    cells = {name: [text(value) for value in values] for name, values in series.items()}
    shapes = ["down", "across", "long"] + ["two columns", "two rows", "grid"] * (per_year > 1)
    shape = rng.choice(shapes)
    if shape == "down":
        total = [[rng.choice(["Total", "Summe", "Média"]), *(text(123.45) for _ in names)]] * rng.randrange(2)
        return [[rng.choice(["", "Period", "Zeit"]), *names], *zip(labels, *cells.values(), strict=True), *total]
    if shape == "across":
        return [["Code", "Name", *labels], *([f"C{i}", name, *cells[name]] for i, name in enumerate(names))]
    if shape == "two columns":
        return [["", "", *names], *zip(years, (parts[p - 1] for _, p in periods), *cells.values(), strict=True)]
    if shape == "two rows":
        return [["", *years], ["", *(parts[p - 1] for _, p in periods)], *([name, *cells[name]] for name in names)]
    if shape == "grid":
        starts = range(0, len(periods), per_year)
        body = [[name, periods[i][0], *cells[name][i : i + per_year], text(1.25)] for name in names for i in starts]
        return [["Product", "Year", *parts, "Total"], *body]
    body = [
        ["XA", i + 11, name, label, cell, rng.choice(["", "p"]), 2]
        for i, name in enumerate(names)
        for label, cell in zip(labels, cells[name], strict=True)
    ]
    heading = [
        "geo",
        "item id",
        "item",
        rng.choice(["time", "when"]),
        rng.choice(["OBS_VALUE", "Amount"]),
        "flag",
        "DECIMALS",
    ]
    return [heading, *rng.sample(body, len(body))]


@pytest.mark.parametrize("seed", range(6))
def test_random_layouts_read_back(seed, tmp_path):
    rng, path = random.Random(seed), tmp_path / "table"
    for _ in range(40):
        per_year, first, decimal = rng.choice([1, 4, 12]), rng.randrange(1950, 2020), rng.choice(".,")
        periods = [(y, p + 1) for y in range(first, first + rng.randrange(3, 6)) for p in range(per_year)]
        size = rng.choice([1, 20, 300])
        series = {
            name: [rng.randrange(-2000, 10000) * size / 100 for _ in periods]
            for name in ["Kites", "Käse", "Tops"][: rng.randrange(2, 4)]
        }
        dress = rng.choice(["{}", "{}*", "{} p", "€{}", "{}%"])

        def text(value, dress=dress, decimal=decimal):
            digits = f"{abs(value):,.2f}".translate(str.maketrans(",.", ".," if decimal == "," else ",."))
            return dress.format(digits if value >= 0 else rng.choice(["-{}", "–{}", "({})"]).format(digits))

        rows = [["Toys, 1950 to 2025"], []] * rng.randrange(2) + rows_of(rng, series, periods, per_year, text)
        rows += [[], ["Source: invented, 2025"], ["1", "A footnote."]] * rng.randrange(2)
        if rng.random() < 0.2:
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append(row)
            book.save(path)
        else:
            content = io.StringIO()
            csv.writer(content, delimiter=rng.choice(",;\t")).writerows(rows)
            path.write_bytes(content.getvalue().encode(rng.choice(["utf-8", "utf-16"])))
        frame = read(path).to_pandas()
        assert frame.to_dict("list") == series, rows
        assert (frame.index[0].start_time, frame.index[-1].end_time.year) == (
            datetime.datetime(first, 1, 1),
            periods[-1][0],
        )


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(4))
def test_any_bytes_give_a_table_or_our_error(seed, tmp_path):
    rng, path, tables = random.Random(seed), tmp_path / "bytes", 0
    samples = [file.read_bytes()[:6000] for file in sorted(AGENCIES.glob("*_low.*"))]
    pieces = [
        b",",
        b";",
        b"\n",
        b'"',
        b" ",
        b"\t",
        b"-",
        b"1999",
        b"Q1",
        b"Total",
        b"\xff",
        b"9" * 30,
        b"1e999",
        b"",
        b"\n\n",
    ]
    for _ in range(250):
        raw = bytearray(rng.choice(samples) if rng.random() < 0.9 else rng.randbytes(rng.randrange(60)))
        for _ in range(rng.randrange(1, 6)):
            at = rng.randrange(len(raw) + 1)
            raw[at : at + rng.choice([0, 1, 4, 40, 400])] = rng.choice(pieces)
        path.write_bytes(raw)
        try:
            tables += read(path).to_pandas().size > 0
        except errors.InputError as error:
            assert str(path) in str(error)
    assert tables > 20


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_a_long_file_reads_as_a_short_one_does(quoting, tmp_path):
    values = np.random.default_rng(0).uniform(1, 9, (40, 50)).round(2)
    body = [[f' Area "{j}", north ', 1980 + i, value, ""] for (i, j), value in np.ndenumerate(values)]
    body[700][2] = "oops"
    with (tmp_path / "long.csv").open("w", newline="") as file:
        csv.writer(file, quoting=quoting).writerows([["A title"], [], ["area", "year", "value"], *body, [], ["Notes"]])
    table = read(tmp_path / "long.csv")
    np.testing.assert_array_equal(table[list(table.columns[1:])].values, values[:, 1:])
    with pytest.raises(errors.InputError, match="line 704: 'oops'"):
        table['"0"'].to_pandas()


def test_stacked_frequencies_serve_as_y_and_as_x():
    table = read(AGENCIES / "ons_stacked_low.csv")
    quarters = read(AGENCIES / "ons_stacked_low.csv", frequency="Q")["kites"]
    np.testing.assert_allclose(models.denton(table, table).values, np.asarray(quarters))
    with pytest.raises(errors.InputError, match="no frequency 'M'; it has Y, Q"):
        read(AGENCIES / "ons_stacked_low.csv", frequency="M")


def test_names_are_listed_and_found_by_a_part(capsys):
    path = AGENCIES / "merged_header_low.xlsx"
    assert read(path)["volume easel"].columns == ("Easels Volume",)
    for wanted, message in (("easels", "2 series with 'easels'"), ("Timbles Volume", "nearest: 'Thimbles Volume'")):
        with pytest.raises(errors.InputError, match=message):
            read(path)[wanted]
    assert main([str(path), "--list"]) == 0
    assert capsys.readouterr().out.splitlines()[0] == "Thimbles Value   years from 2004 to 2009"


def test_a_constant_is_an_indicator_only_in_a_plain_table(tmp_path):
    (tmp_path / "x.csv").write_text("t,one,x,DECIMALS\n1995,1,2.5,1\n1996,1,3.5,1\n")
    assert read(tmp_path / "x.csv").columns == ("one", "x")


def test_totals_are_left_out_with_a_word():
    with pytest.warns(errors.FileReadingWarning, match="left out as totals: the row 'Total'"):
        read(AGENCIES / "total_row_low.xlsx")


def workbook(path, rows, date_format=14):
    with xlsxwriter.Workbook(path) as book:
        sheet, form = book.add_worksheet(), book.add_format({"num_format": date_format})
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell, form if isinstance(cell, datetime.date) else None)
    return path


def test_what_workbooks_hide(tmp_path):
    path = tmp_path / "book.xlsx"
    with pytest.raises(errors.InputError, match="B2 holds a formula without its result"):
        read(workbook(path, [["year", "y"], [2000, "=4*1"], [2001, 5]]))
    rows = [["日付", "x"], *([datetime.date(1999, month, 1), 1.5] for month in (1, 4, 7))]
    assert str(read(workbook(path, rows, date_format=31)).to_pandas().index[0]) == "1999Q1"


def test_a_workbook_past_the_limit_is_refused_unread(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b"<c></c>" * 5_000_001)
    with pytest.raises(errors.SizeLimitError, match="5,000,000 cells"):
        read(tmp_path / "big.xlsx")


def test_odd_characters_in_a_name_stay_text(tmp_path):
    from tsdisagg2py.files.writing import csv_bytes, xlsx_bytes

    rows = [["period", "gdp\r=1+1\uffff"], ["2000", 1.5]]
    assert next(csv.reader(io.StringIO(csv_bytes(rows).decode(), newline=""))) == rows[0]
    assert openpyxl.load_workbook(io.BytesIO(xlsx_bytes(rows))).active["B1"].value.endswith("=1+1\ufffd")
