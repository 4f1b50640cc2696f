"""A disk that refuses gives one clear message, at once."""

import gc
import os
import sys
import tempfile

import pytest

from sscflp.model import InputError, atomic_path, cache_folder, require_writable
from sscflp.model.files import new_workbook


@pytest.mark.parametrize(("rows", "room"), [(1, 0), (1, 2000), (30, 2000), (2000, 20_000)])
def test_a_workbook_on_a_full_disk_leaves_no_traceback_and_no_file(
    tmp_path, monkeypatch, rows, room
):
    resource = pytest.importorskip("resource")
    pytest.importorskip("openpyxl")
    ignored, limits = [], resource.getrlimit(resource.RLIMIT_FSIZE)
    monkeypatch.setattr(sys, "unraisablehook", ignored.append)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def write():
        with atomic_path(tmp_path / "plan.xlsx") as scratch, new_workbook(scratch) as book:
            for sheet in map(book.create_sheet, "ab"):
                for row in range(rows):
                    sheet.append([row] * 5)

    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        with pytest.raises(InputError, match="Free some space"):
            write()
        gc.collect()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not ignored and not list(tmp_path.iterdir())


def test_a_folder_that_refuses_is_asked_once(tmp_path, monkeypatch):
    """Windows says that any folder may be written to, and then denies each new file."""
    attempts = []

    def denied(path, *_, **__):
        attempts.append(path)
        raise PermissionError(13, "Permission denied")

    monkeypatch.setenv("SSCFLP_CACHE", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(tempfile, "TemporaryFile", None)  # which would retry there
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(os, "open", denied)
        with pytest.raises(InputError, match="Permission denied"):
            require_writable(tmp_path / "plan.csv")
        assert len(attempts) == 1
        assert cache_folder("kernels") is None
    assert len(attempts) == 4


def test_an_empty_cache_variable_means_the_default(tmp_path, monkeypatch):
    monkeypatch.setenv("SSCFLP_CACHE", "")
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: tmp_path)
    assert cache_folder("kernels") == tmp_path / "kernels"
