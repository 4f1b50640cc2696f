"""xls, ods and xlsb: the same values as xlsx, and no error or formula passes for an empty cell."""

import struct
import zipfile

import pytest

import sscflp
from sscflp import InputError

ERROR, FORMULA = object(), object()


def sheets(doubtful=None):
    return {
        "customers": [
            [],
            [None, "id", "demand"],
            [None, "007", 2.5],
            [None, 7, 1200],
            [None, "NA", 4],
        ],
        "sites": [["id", "capacity", "fixed cost"], ["Köln", 1500, 1378.72], ["Graz", 900, 20]],
        "costs": [[None, "Köln", "Graz"], ["007", 1.5, 2], [7, 3000.25, doubtful], ["NA", 5, 0]],
    }


def xls(path, tables, merged):
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    for name, rows in tables.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for k, cell in enumerate(row):
                if cell is ERROR:
                    sheet.row(i).set_cell_error(k, "#N/A!")
                elif cell is not None:
                    sheet.write(i, k, xlwt.Formula("6*7") if cell is FORMULA else cell)
    if merged:
        sheet.merge(2, 2, 1, 2)
    book.save(path)


def ods(path, tables, merged):
    def cell(value):
        if value is None or value is FORMULA:
            return "<table:table-cell" + ' table:formula="of:=6*7"' * (value is FORMULA) + "/>"
        if value is ERROR:
            about = 'table:formula="of:=NA()" office:value-type="string" office:string-value=""'
        elif isinstance(value, str):
            about = 'office:value-type="string"'
        else:
            about = f'office:value-type="float" office:value="{value}"'
            about += ' table:number-columns-spanned="2"' * (merged and value == 3000.25)
        shown = "#N/A" if value is ERROR else value
        return f"<table:table-cell {about}><text:p>{shown}</text:p></table:table-cell>"

    body = "".join(
        f'<table:table table:name="{name}">'
        + "".join(
            f"<table:table-row>{''.join(map(cell, r or [None]))}</table:table-row>" for r in rows
        )
        + "</table:table>"
        for name, rows in tables.items()
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>{body}"
            "</office:spreadsheet></office:body></office:document-content>",
        )


def xlsb(path, tables, merged):
    def record(kind, data=b""):
        return (
            bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128])
            + bytes([len(data)])
            + data
        )

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    def cell(k, value):
        start = struct.pack("<II", k, 0)
        if value is ERROR:
            return record(3, start + b"\x2a")
        if isinstance(value, str):
            return record(6, start + wide(value))
        return b"" if value is None else record(5, start + struct.pack("<d", value))

    book, links = record(131) + record(143), ""
    with zipfile.ZipFile(path, "w") as archive:
        for j, (name, rows) in enumerate(tables.items()):
            book += record(156, struct.pack("<II", 0, j + 1) + wide(f"rId{j}") + wide(name))
            links += f'<Relationship Id="rId{j}" Target="worksheets/sheet{j}.bin"/>'
            part = record(129) + record(148, struct.pack("<4I", 0, len(rows), 0, 2)) + record(145)
            for i, row in enumerate(rows):
                part += record(0, struct.pack("<I", i) + bytes(13))
                part += b"".join(cell(k, value) for k, value in enumerate(row))
            joined = record(176, struct.pack("<4I", 2, 2, 1, 2)) * (merged and name == "costs")
            archive.writestr(
                f"xl/worksheets/sheet{j}.bin", part + record(146) + joined + record(130)
            )
        archive.writestr("xl/workbook.bin", book + record(144) + record(157) + record(132))
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{links}</Relationships>")


def read(folder, write, doubtful=None, merged=False, **options):
    write(path := folder / f"book.{write.__name__}", sheets(doubtful), merged)
    return sscflp.read(path, **options)


@pytest.mark.parametrize(("write", "options"), [(xls, {}), (ods, {}), (xlsb, {"accept": "blanks"})])
def test_values(tmp_path, facts, clean, write, options):
    assert facts(read(tmp_path, write, **options)) == facts(clean)
    assert read(tmp_path, write, 8).cost[1].tolist() == [3000.25, 8]


def test_errors_formulas_and_merged_cells_in_xls(tmp_path):
    assert read(tmp_path, xls, merged=True).cost[1].tolist() == [3000.25, 3000.25]
    for cell, word in ((ERROR, "#N/A"), (FORMULA, "formula")):
        with pytest.raises(InputError, match=rf"row 3.*'7' at site 'Graz'.*{word}"):
            read(tmp_path, xls, cell)


@pytest.mark.parametrize(
    ("write", "cell", "merged"),
    [(ods, ERROR, False), (ods, FORMULA, False), (ods, None, True), (xlsb, ERROR, False)],
)
def test_what_the_library_takes_for_empty_stops_the_run(tmp_path, write, cell, merged):
    with pytest.raises(InputError, match=r"row 3.*'7' at site 'Graz'.*seems empty.*\.xlsx"):
        read(tmp_path, write, cell, merged)
