"""What the libraries for workbooks leave out, or round."""

import base64
import datetime
import zipfile
import zlib

import pandas as pd
import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

from tsdisagg2py import errors, models, read
from tsdisagg2py.files.writing import xlsx_bytes

SALES = [400.5, 430.5, 475.5, 498.5, 520.5]
# The years 2019 to 2023 beside SALES, with #DIV/0! in place of the third.
XLS = zlib.decompress(
    base64.b64decode(
        "eNrtWE1oE0EU/maTbX5o06SmSivUULBqrQfx4qVdFbQHsVQvigi6tTlIQ6qpl3rQas1REQXBImKhFxGqXqyigt4EhYoeBEFI6rEn"
        "QcFDm/W9t7uYxhwa0OLPfMu8efvmm5m3O2/e/ryZTRQmH7QWUYEeBFByIqgrsykqEf8kDmp3HFb9OkzF0firEAnTQtaZeNLwOsRr"
        "yOtdhIH7wRckgTkqR3ASfcPZdGoFsUt8sBX70E1S4SZZYmgRr5pEHhe5SuQ9YT4VuUMsl0R2E7egDmPW6uvc7kXxIaNd2mLgcWek"
        "zwexbEUzXnIUn7uiXK6JnbkTdubPbGgL1mMKtG696Ww6Z2cKSNICTuGrkwK++Dv1eUrbV9auQPZvS+2hKvZrRhAYg3NMAjxPyXUm"
        "4C6wvYA1EpFciDSatnMmMGJn0iNRTsOybeNLtm2DhHM9yUE0ip6Q7nFKzAt3Pr/dN9BvHRXLmKRqN6GvZx/g4Dz3oM4x+OO5k3eK"
        "3Czygoy6VvRWkUkKRao7+ps9Zc+4cC5KawfNs03wztpQpm8kPT+//1Fb/pO1ifTp3uKZ5PR7axLtdA8GqT8f4+hSXWriBuOx5dfK"
        "2/wfRbb8lAjCRtzz3fGeWo1YRFTUhEj3jO+O8viqgv+M5lDCv7yO5atTfE3MNKowDWFeFebd2z4zUME8a0TFlsB1YppGmM7Yh5Bi"
        "drDKuEFhT8i489GAN65ZhWkK85Yw925hZo/RhIfsGCXDH4hCQ0NDQ0NDQ0PjP4fyXvMD7neGvEryy3/I+6+zSKWkf5P8sziAYTpO"
        "04fpbmSpzmG0pvhZDVP5Y6ll9vH/FzIO0uw5DGFA/BiqOX7p80uVX8+yO8Z/3Raqdf5SLX7+5vm/AxpYzJ4="
    )
)


@pytest.mark.parametrize(
    ("first", "step", "finer"), [("2019-12-31 23:59:59.997", "12MS", "Q"), ("2019-01-01 00:59:59.999", "h", "15min")]
)
def test_last_instants_read_as_in_csv(tmp_path, first, step, finer):
    step = pd.DateOffset(years=1) if step == "12MS" else step
    table = pd.DataFrame({"date": pd.date_range(first, periods=5, freq=step), "sales": SALES})
    table.to_excel(tmp_path / "y.xlsx", index=False, engine="openpyxl")
    assert str(models.denton(read(tmp_path / "y.xlsx"), s=finer).to_pandas().index[0]).startswith("2019")
    table.to_csv(tmp_path / "y.csv", index=False)
    assert read(tmp_path / "y.xlsx").to_pandas().equals(read(tmp_path / "y.csv").to_pandas())


def test_a_drifting_time_is_rounded(tmp_path):
    times = [datetime.datetime(2019, 1, 1, hour) - datetime.timedelta(milliseconds=3 * (hour > 1)) for hour in range(5)]
    pd.DataFrame({"time": times, "v": SALES}).to_excel(tmp_path / "y.xlsx", index=False, engine="openpyxl")
    assert list(read(tmp_path / "y.xlsx").to_pandas().index) == list(pd.date_range("2019", periods=5, freq="h"))


def test_an_uncalculated_formula_in_manual_mode(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "y.xlsx") as book:
        book.set_calc_mode("manual")
        sheet = book.add_worksheet()
        for i, row in enumerate([["year", "y"], [2019, 1.5], [2020, 2.5], [2021, "=B2*2"]]):
            sheet.write_row(i, 0, row)
    with pytest.raises(errors.InputError, match="B4 holds a formula without its result"):
        read(tmp_path / "y.xlsx")
    assert read(tmp_path / "y.xlsx", cells="A1:B3").values.tolist() == [[1.5], [2.5]]


def test_an_error_in_xls(tmp_path):
    (tmp_path / "y.xls").write_bytes(XLS)
    with pytest.raises(errors.InputError, match="line 4: '#DIV/0!'"):
        read(tmp_path / "y.xls").to_pandas()


def test_a_damaged_xls(tmp_path):
    (tmp_path / "y.xls").write_bytes(XLS[:4638] + bytes([XLS[4638] ^ 0x7F]) + XLS[4639:])
    with pytest.raises(errors.InputError):
        read(tmp_path / "y.xls").to_pandas()


@pytest.mark.parametrize(
    ("third", "message"),
    [
        (
            'office:value-type="string" calcext:value-type="error"><text:p>#DIV/0!</text:p></table:table-cell>',
            "#DIV/0!",
        ),
        ('office:value-type="float" office:value="0"><text:p>Err:502</text:p></table:table-cell>', "Err:502"),
        ("/>", "B3 holds a formula without its result"),
    ],
)
def test_errors_and_uncalculated_formulas_in_ods(tmp_path, third, message):
    number = (
        '<table:table-cell office:value-type="float" office:value="{0}"><text:p>{0}</text:p></table:table-cell>'.format
    )
    cells = [number(value) for value in SALES]
    cells[2] = f'<table:table-cell table:formula="of:=[.B2]/0" {third}'
    rows = "".join(f"<table:table-row>{number(2019 + i)}{cell}</table:table-row>" for i, cell in enumerate(cells))
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext"))
    with zipfile.ZipFile(tmp_path / "y.ods", "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest/>")
        table = f'<table:table table:name="a">{rows}</table:table>'
        body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
        file.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")
    with pytest.raises(errors.InputError, match=message):
        read(tmp_path / "y.ods").to_pandas()


def test_a_name_that_looks_escaped_is_kept(tmp_path):
    (tmp_path / "y.xlsx").write_bytes(xlsx_bytes([["year", "net_x0020_sales"], ["2019", 1.5], ["2020", 2.5]]))
    assert (
        CalamineWorkbook.from_path(str(tmp_path / "y.xlsx")).get_sheet_by_index(0).to_python()[0][1]
        == "net_x0020_sales"
    )
    assert read(tmp_path / "y.xlsx").columns == ("net_x0020_sales",)
