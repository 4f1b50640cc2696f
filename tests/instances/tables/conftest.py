"""A small problem as CSV files, any of which a test replaces."""

import csv
import re

import numpy as np
import openpyxl
import pytest

import sscflp
from sscflp.instances import CurableError
from sscflp.instances.tables.files import text
from sscflp.model import pair_costs

CLEAN = {
    "customers": "id,demand\n007,2.5\n7,1200\nNA,4\n",
    "sites": "id,capacity,fixed_cost\nKöln,1500,1378.72\nGraz,900,20\n",
    "costs": "customer,site,cost\n007,Köln,1.5\n007,Graz,2\n7,Köln,3000.25\nNA,Köln,5\nNA,Graz,0\n",
}


def _facts(instance):
    n, m = len(instance.demand), len(instance.capacity)
    return {
        "ids": (instance.customer_ids, instance.site_ids),
        "amounts": [a.tolist() for a in (instance.demand, instance.capacity, instance.fixed_cost)],
        "cost": pair_costs(instance).of(np.arange(n)[:, None], np.arange(m)[None, :]).tolist(),
        "rules": (instance.must_open, instance.must_close, instance.min_open, instance.max_open),
        "penalty": np.asarray(instance.unserved_penalty).tolist(),
    }


@pytest.fixture
def facts():
    """All that defines an instance, in a form that can be compared."""
    return _facts


@pytest.fixture
def clean_tables():
    return dict(CLEAN)


@pytest.fixture
def clean():
    return sscflp.Instance(
        demand=[2.5, 1200, 4],
        capacity=[1500, 900],
        fixed_cost=[1378.72, 20],
        cost=[[1.5, 2], [3000.25, np.inf], [5, 0]],
        customer_ids=["007", "7", "NA"],
        site_ids=["Köln", "Graz"],
    )


@pytest.fixture(params=["as small files", "as large files"])
def read(request, tmp_path, monkeypatch):
    """Read the clean tables with some replaced (None drops one), through either parser."""
    if request.param == "as large files":
        monkeypatch.setattr(text, "LARGE", 0)

    def read(tables=None, **options):
        for old in tmp_path.iterdir():
            old.unlink()
        for name, content in (CLEAN | (tables or {})).items():
            if content is not None:
                data = content if isinstance(content, bytes) else content.encode()
                (tmp_path / (name if "." in name else f"{name}.csv")).write_bytes(data)
        return sscflp.read(tmp_path, **options)

    return read


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Write files into the working folder. A dict of sheets, each as CSV, gives a workbook."""
    monkeypatch.chdir(tmp_path)

    def write(files):
        for name, content in files.items():
            if isinstance(content, dict):
                _workbook(content).save(name)
            else:
                (tmp_path / (name if "." in name else f"{name}.csv")).write_text(content, "utf-8")
        return tmp_path

    return write


def _workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, content in sheets.items():
        sheet = book.create_sheet(title)
        for row in csv.reader(content.splitlines()):
            sheet.append([float(c) if re.fullmatch(r"-?[\d.]+", c) else c or None for c in row])
    return book


@pytest.fixture
def stops():
    """The message with which reading stops, and the flags that it offers."""

    def stops(path, **options):
        with pytest.raises(CurableError) as error:
            sscflp.read(path, **options)
        return str(error.value), [" ".join(cure) for cure in error.value.cures]

    return stops
