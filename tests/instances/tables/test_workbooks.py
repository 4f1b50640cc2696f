import datetime
import zipfile

import openpyxl
import pytest

import sscflp
from sscflp import InputError


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.active.title = "Read me"
    sheets = {
        "CUSTOMERS ": [["Study"], [], [None, "id", "demand"], [None, 7, "2,5"], [None, 7.0, 1200]],
        "Candidate sites": [
            ["Warehouse", "Capacity", "Fixed cost (€)"],
            ["Köln", 1500, 1378.72],
            ["Graz", "900", 20],
            ["Total", "=SUM(B2:B3)", "=SUM(C2:C3)"],
        ],
        "Cost matrix": [[None, "007", 7, "NA"], ["Köln", 1.5, 3000.25, 5], ["Graz", 2, None, 0]],
    }
    sheets["CUSTOMERS "].append([None, "NA", 4, None, "a remark"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book["CUSTOMERS "]["B4"].number_format = "000"
    return book


def saved(book, folder, replace=(b"", b"")):
    book.save(folder / "plain.xlsx")
    path = folder / "book.XLSX"
    with zipfile.ZipFile(folder / "plain.xlsx") as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<v />", b"<v/>").replace(*replace))
    return path


def test_a_workbook_as_people_keep_it(book, tmp_path, facts, clean):
    path = saved(book, tmp_path)
    assert facts(sscflp.read(path)) == facts(clean)
    assert facts(sscflp.from_tables(customers=path, sites=path, costs=path)) == facts(clean)


def test_a_formula_counts_by_its_stored_result(book, tmp_path):
    book["Cost matrix"]["C3"] = "=6*7"
    path = saved(book, tmp_path, (b"6*7</f><v/>", b"6*7</f><v>42</v>"))
    assert sscflp.read(path).cost[1, 1] == 42


@pytest.mark.parametrize("stored", [b"<v/>", b"<v>0</v>"])
def test_a_formula_that_was_never_calculated_is_not_empty_or_zero(book, tmp_path, stored):
    book["Cost matrix"]["C3"] = "=6*7"
    with pytest.raises(InputError, match=r"row 3.*'7' at site 'Graz'.*formula"):
        sscflp.read(saved(book, tmp_path, (b"<v/>", stored)))


@pytest.mark.parametrize("value", [datetime.date(2031, 5, 1), True, "#DIV/0!"])
def test_other_kinds_of_cell_are_no_numbers(book, tmp_path, value):
    book["Cost matrix"]["C3"] = value
    book["Cost matrix"]["B2"] = 1
    with pytest.raises(InputError, match=r"row 3.*give a number"):
        sscflp.read(saved(book, tmp_path))


def test_a_number_cell_finds_the_id_whose_zeros_it_lost(book, tmp_path):
    book["CUSTOMERS "]["B6"], book["Cost matrix"]["D1"] = "01074", 1074
    assert sscflp.read(saved(book, tmp_path)).cost[2].tolist() == [5, 0]


@pytest.mark.parametrize("data", [b"", b"\xd0\xcf\x11\xe0 old", b"PK\x03\x04 cut short"])
def test_a_damaged_workbook(tmp_path, data):
    (tmp_path / "book.xlsx").write_bytes(data)
    with pytest.raises(InputError, match=r"book\.xlsx.*save it"):
        sscflp.read(tmp_path / "book.xlsx")
