"""xlsb. calamine gives the values, and the records the errors and merged cells that it drops.

The records are those of Microsoft's [MS-XLSB]: a type and a size in base 128, and then the data.
"""

import io
import posixpath
import struct
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import fromstring

from python_calamine import CalamineWorkbook

from ..sheets import Area
from .grids import Grid, put
from .ods import values

_ROW, _ERROR, _FORMULA_ERROR, _SHEET, _MERGED = 0, 3, 11, 156, 176
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}


class Xlsb:
    def __init__(self, data: bytes, archive: zipfile.ZipFile) -> None:
        self._book, self._archive = CalamineWorkbook.from_filelike(io.BytesIO(data)), archive
        links = fromstring(archive.read("xl/_rels/workbook.bin.rels"))
        targets = {link.get("Id"): link.attrib["Target"] for link in links}
        self._parts = {}
        for kind, record in _records(archive.read("xl/workbook.bin")):
            if kind == _SHEET:
                link, rest = _text(record[8:])
                if "worksheets/" in targets[link]:
                    self._parts[_text(rest)[0]] = posixpath.join("xl", targets[link]).lstrip("/")
        self.names = list(self._parts)

    def grid(self, name: str) -> Grid:
        rows, merged, row = values(self._book, name), [], 0
        for kind, record in _records(self._archive.read(self._parts[name])):
            if kind == _ROW:
                (row,) = struct.unpack_from("<I", record)
            elif kind in (_ERROR, _FORMULA_ERROR):
                column, _, code = struct.unpack_from("<IIB", record)
                put(rows, row, column, _ERRORS.get(code, "#N/A"))
            elif kind == _MERGED:
                top, bottom, left, right = struct.unpack_from("<4I", record)
                merged.append(Area(top, left, bottom, right))
        return rows, merged


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(data):
        kind, at = _number(data, at)
        size, at = _number(data, at)
        yield kind, data[at : at + size]
        at += size


def _number(data: bytes, at: int) -> tuple[int, int]:
    value = shift = 0
    while data[at] & 128:
        value, shift, at = value | (data[at] & 127) << shift, shift + 7, at + 1
    return value | data[at] << shift, at + 1


def _text(data: bytes) -> tuple[str, bytes]:
    end = 4 + 2 * int.from_bytes(data[:4], "little")
    return data[4:end].decode("utf-16-le"), data[end:]
