"""`cells`, `across`, `start` and `timezone`, the refusals that offer them, and what a table shows of its reading."""

import re
from ast import literal_eval

import pandas as pd
import pytest

from tsdisagg2py import errors, models, read
from tsdisagg2py.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::tsdisagg2py.errors.FileReadingWarning")
SIDE_BY_SIDE = "Title\n\nYear,A,,Quarter,B\n2015,1.5,,2018Q1,2.5\n2016,1.6,,2018Q2,2.6\n,,,2018Q3,2.7\n"
AUTUMN = "time,v\n" + "".join(f"2023-10-29 0{hour}:00,{i}\n" for i, hour in enumerate([0, 1, 2, 2, 3]))


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "f.csv").write_text(text)
        return tmp_path / "f.csv"

    return write


def contents(table):
    frame = table.to_pandas()
    return str(frame.index[0]), frame.to_dict("list")


@pytest.mark.parametrize(
    ("text", "options", "first", "series"),
    [
        ("t,y\nspring 95,1.5\nautumn 95,2\n", {"start": "1995Q2"}, "1995Q2", {"y": [1.5, 2]}),
        ("date,x\n34789,1\n34880,2\n34972,3\n", {"start": "1995Q1"}, "1995Q1", {"x": [1, 2, 3]}),
        ("y\n1.5\n2.5\n", {"start": "1995-03"}, "1995-03", {"y": [1.5, 2.5]}),
        ("era,y\n7,1.5\n8,2.5\n9,3.5\nTotal,7.5\n", {"start": 1995}, "1995", {"y": [1.5, 2.5, 3.5]}),
        ("r,year,v\nN,1,1\nN,2,2\n", {"start": "1995-03-31"}, "1995-03-31", {"v": [1, 2]}),
        ("r,year,v\nN,2001,1\nN,2002,2\nS,2001,3\nS,2002,4\n", {"start": "1995"}, "1995", {"N": [1, 2], "S": [3, 4]}),
        (
            "Item,P1,P2\nA,1.5,2.5\nB,4,5\n",
            {"start": "1995Q1", "across": True},
            "1995Q1",
            {"A": [1.5, 2.5], "B": [4, 5]},
        ),
        (
            "x,x\nz,Item,H7,H8\n,A,1.5,2.5\n",
            {"start": "1995", "across": True, "cells": "B2:"},
            "1995",
            {"A": [1.5, 2.5]},
        ),
        ("Code,101,102\n2001,1.5,2.5\n2002,3.5,4.5\n2003,4,5", {"cells": "A1:B3"}, "2001", {"101": [1.5, 3.5]}),
        (
            "n,2019,2020\n2001,1.5,2.5\n2002,3.5,4.5\n",
            {"across": True},
            "2019",
            {"2001": [1.5, 2.5], "2002": [3.5, 4.5]},
        ),
        ("n,2019,2020\nA,1.5,2.5\nB,3.5,4.5\n", {"across": False}, "0", {"2019": [1.5, 3.5], "2020": [2.5, 4.5]}),
        (AUTUMN, {"timezone": "Europe/Berlin"}, "2023-10-29 00:00:00+02:00", {"v": [0, 1, 2, 3, 4]}),
    ],
)
def test_an_option_overrules_the_reader(file, text, options, first, series):
    assert contents(read(file(text), **options)) == (first, series)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (SIDE_BY_SIDE, [("2015", {"A": [1.5, 1.6]}), ("2018Q1", {"B": [2.5, 2.6, 2.7]})]),
        (
            "Year,A\n2015,1.5\n2016,1.6\n\nYear,B\n2017,3.5\n2018,4.5\n",
            [("2015", {"A": [1.5, 1.6]}), ("2017", {"B": [3.5, 4.5]})],
        ),
        (",2018,2019,,,2020,2021\nA,1.5,2.5,,B,3.5,4.5\n", [("2018", {"A": [1.5, 2.5]}), ("2020", {"B": [3.5, 4.5]})]),
        (
            ",2018,2019\nA,1.5,2.5\n\n,2020,2021\nB,3.5,4.5\n",
            [("2018", {"A": [1.5, 2.5]}), ("2020", {"B": [3.5, 4.5]})],
        ),
        ("year,y\n2015,1.5\n2016,1.6\n2017,1.7\n,99\n", [("2015", {"y": [1.5, 1.6, 1.7]})]),
        ("t,y\nspring 1995,1.5\nautumn 1995,2\nspring 1996,3\n", [("1995Q1", {"y": [1.5, 2, 3]})]),
    ],
)
def test_a_refusal_offers_the_option_that_then_works(file, text, expected):
    with pytest.raises(errors.InputError) as refusal:
        read(file(text))
    offers = re.findall(r"(cells|start)=('.*?')", str(refusal.value))
    assert [contents(read(file(text), **{name: literal_eval(value)})) for name, value in offers] == expected


def test_tables_side_by_side_on_the_same_periods_are_one(file):
    assert read(file("Year,A,,Year,B\n2015,1.5,,2015,2.5\n2016,1.6,,2016,2.6\n2017,1.6,,2017,2.6\n")).columns == (
        "A",
        "B",
    )


@pytest.mark.parametrize("by_time", [False, True])
@pytest.mark.parametrize("step", ["h", "15min"])
def test_a_repeated_hour_in_a_long_table(file, by_time, step):
    times = pd.date_range("2023-10-28 22:00", "2023-10-29 06:00", freq=step, tz="Europe/Berlin")
    wide = pd.DataFrame(
        {"a": range(len(times)), "b": range(100, 100 + len(times))}, times.tz_localize(None), dtype=float
    )
    long = wide.stack().swaplevel() if by_time else pd.concat(dict(wide.items()))
    found = read(file(long.rename_axis(["meter", "time"]).rename("kwh").to_csv()), timezone="Europe/Berlin").to_pandas()
    assert (found.index == times).all()
    assert found.to_numpy().tolist() == wide.to_numpy().tolist()


def test_a_year_of_local_hours_without_a_zone(file):
    times = pd.date_range("2023-01-01", "2023-12-31 23:00", freq="h", tz="America/Chicago").tz_localize(None)
    with pytest.warns(errors.DateWarning, match="2023-11-05T01:00 twice.*timezone="):
        x = read(file(pd.Series(1.0, times, name="v").rename_axis("time").to_csv()))
    days = pd.Series(2.0, times).resample("D").sum()
    hours = models.denton(days, x).to_pandas()
    assert list(hours.index) == list(times)
    assert hours.to_numpy() == pytest.approx(2)


def test_what_was_taken_is_shown(file, capsys):
    path = file("Title\nregion,year,sales,released\nN,2015,1.5,2016-03-01\nN,2016,2.5,2017-03-01\nTotal,,4,\n")
    assert main([str(path), "--list"]) == 0
    for text in (repr(read(path)), capsys.readouterr().out):
        for part in (
            "A2:D5",
            "years from 2015 to 2016, from 'year'",
            "'released' holds other dates",
            "the row 'Total'",
        ):
            assert part in text


def test_advice_is_worded_for_the_caller(file, capsys):
    path = str(file(SIDE_BY_SIDE))
    assert main([path, path, "--cells", "A3:B5"]) == 2
    assert "--high-cells D3:E6" in capsys.readouterr().err
    flags = ["--cells", "A3:B5", "--start", "2018", "--start", "zero", "--no-across", "--method", "denton", "-o", "-"]
    assert main([path, *flags]) == 0
    assert capsys.readouterr().out.splitlines()[1].startswith("2018Q1,")
    for index in (["01/04/1995", "01/04/1996"], ["1995/96", "1996/97"], ["Jun-95", "Jun-96"]):
        with pytest.raises(errors.InputError) as refusal:
            models.denton(pd.Series([1.0, 2], index))
        assert not re.search(r"--|read\(|command line", str(refusal.value))


@pytest.mark.parametrize(
    "options", [{"cells": "B5"}, {"cells": "Z9:"}, {"start": "soon"}, {"timezone": "Mars"}, {"across": 2}]
)
def test_bad_options(file, options):
    with pytest.raises(errors.InputError, match="cells|start|time zone|across"):
        read(file("year,y\n2015,1.5\n2016,2.5\n"), **options)
