"""No text becomes a formula, however a spreadsheet splits the file, and all text comes back."""

import csv
import io
import itertools

import pytest

from sscflp.model.spreadsheets import guarded, unguarded

TEXTS = [
    "".join(letters)
    for size in range(5)
    for letters in itertools.product("a;\t\n='\" ,", repeat=size)
]


def test_the_guard_comes_off_again():
    assert [text for text in TEXTS if unguarded(guarded(text)) != text] == []


@pytest.mark.parametrize("separator", ",;\t")
def test_no_cell_is_live_under_any_separator(separator):
    for text in [*TEXTS, "a;=1+1;", "a\r\n@SUM(1)", "a;+1", "a\t-1", "＝1"]:
        file = io.StringIO(newline="")
        csv.writer(file).writerows([[guarded(text), "x"], ["x", guarded(text)]])
        file.seek(0)
        cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
        assert not any(cell.strip(" ").startswith(tuple("=+-@＝")) for cell in cells), text


def test_what_the_first_release_wrote_reads_as_before():
    for text in TEXTS:
        assert unguarded("'" + text if text[:1] in set("=+-@'\t\r\n") else text) == text


@pytest.mark.parametrize("text", ["'s-Hertogenbosch", "' t Zand", "Leeds; North"])
def test_users_own_text_is_left_alone(text):
    assert unguarded(text) == text
