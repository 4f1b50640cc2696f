import datetime
import zipfile
from math import inf

import openpyxl
import pytest
from openpyxl.worksheet.formula import ArrayFormula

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


def saved(book, folder, *changes):
    book.save(folder / "plain.xlsx")
    path = folder / "book.XLSX"
    with zipfile.ZipFile(folder / "plain.xlsx") as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            part = old.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
            for change in changes:
                part = part.replace(*change)
            new.writestr(name, part)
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


@pytest.mark.parametrize(
    ("cell", "flag"),
    [
        (b'<c r="C3" t="str"><f>6*7</f></c>', b"0"),
        (b'<c r="C3"><f>6*7</f></c>', b"0"),
        (b'<c t="e"><f t="shared" si="0"/></c>', b"0"),
        (b'<c r="C3" t="str"><f>6*7</f><v></v></c>', b"1"),
        (b'<c r="C3"><f>6*7</f><v>0</v></c>', b"true"),
        (b'<c r="C3" t="str"><f>6*7</f><v>0</v></c>', b"true"),
    ],
)
def test_each_librarys_formula_without_a_result(book, tmp_path, cell, flag):
    book["Cost matrix"]["C3"] = "=6*7"
    changes = (b'<c r="C3"><f>6*7</f><v/></c>', cell), (b'OnLoad="1"', b'OnLoad="%s"' % flag)
    with pytest.raises(InputError, match=r"row 3.*'7' at site 'Graz'.*formula"):
        sscflp.read(saved(book, tmp_path, *changes))


@pytest.mark.parametrize(("result", "cost"), [(b"<v></v>", inf), (b"<v>0</v>", 0)])
def test_a_calculated_formula_may_give_nothing_or_zero(book, tmp_path, result, cost):
    book["Cost matrix"]["C3"] = "=6*7"
    changes = (b"><f>6*7</f><v/>", b' t="str"><f>6*7</f>' + result), (b'fullCalcOnLoad="1"', b"")
    assert sscflp.read(saved(book, tmp_path, *changes)).cost[1, 1] == cost


def test_an_array_formula_without_a_result_covers_its_range(book, tmp_path):
    book["Cost matrix"]["B3"] = ArrayFormula("B3:C3", "=B2:C2")
    with pytest.raises(InputError, match=r"'7' at site 'Graz'.*formula"):
        sscflp.read(saved(book, tmp_path))


@pytest.mark.parametrize(
    ("area", "cost"),
    [
        ("B2:C2", [[1.5, 2], [1.5, inf], [5, 0]]),
        ("C2:C3", [[1.5, 2], [3000.25, 3000.25], [5, 0]]),
        ("B2:D3", [[1.5, 1.5]] * 3),
    ],
)
def test_a_merged_cell_holds_for_the_lanes_that_it_covers(book, tmp_path, area, cost):
    book["Cost matrix"].merge_cells(area)
    book["CUSTOMERS "].merge_cells("A1:C1")
    assert sscflp.read(saved(book, tmp_path)).cost.tolist() == cost


def test_merged_ids_in_a_list_of_lanes(book, tmp_path):
    sheet = book["Cost matrix"]
    sheet.delete_rows(1, 3)
    for row in [["customer", "site", "cost"], ["NA", "Köln", 1], [None, "Graz", 2]]:
        sheet.append(row)
    sheet.merge_cells("A2:A3")
    assert sscflp.read(saved(book, tmp_path)).cost[2].tolist() == [1, 2]


def test_a_merged_capacity_may_be_shared_so_it_is_refused(book, tmp_path):
    book["Candidate sites"].merge_cells("B2:B3")
    with pytest.raises(InputError, match="merged cell gives the capacity"):
        sscflp.read(saved(book, tmp_path))


def test_strict_xlsx(book, tmp_path, facts, clean):
    old, new = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    changes = [
        (old + b"spreadsheetml/2006/main", new + b"spreadsheetml/main"),
        (old + b"officeDocument/2006/relationships", new + b"officeDocument/relationships"),
    ]
    assert facts(sscflp.read(saved(book, tmp_path, *changes))) == facts(clean)


def test_zeros_under_manual_calculation(book, tmp_path):
    book["Cost matrix"]["C3"] = "=6*7"
    changes = (b"<v/>", b"<v>0</v>"), (b'fullCalcOnLoad="1"', b'calcMode="manual"')
    with pytest.raises(InputError, match=r"'7' at site 'Graz'.*formula"):
        sscflp.read(saved(book, tmp_path, *changes))


def test_a_sheet_that_no_spreadsheet_lists_is_read_only_by_name(book, tmp_path, facts, clean):
    book["Cost matrix"].sheet_state = "veryHidden"
    with pytest.raises(InputError, match=r"'Cost matrix'.*hidden"):
        sscflp.read(path := saved(book, tmp_path))
    assert facts(sscflp.read(path, costs=f"{path}:Cost matrix")) == facts(clean)
