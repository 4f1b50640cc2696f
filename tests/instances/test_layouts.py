import logging
import runpy

import numpy as np
import pytest

from oracles import SHARED, needs_shared
from sscflp import InputError
from sscflp.instances import catalog, layouts
from sscflp.instances.layout_shapes import LAYOUTS
from sscflp.instances.layouts import read_layout
from sscflp.model import Distances, pair_costs


def sample(layout, n=7, m=3, seed=0):
    """The blocks of a file as lists of rows, and the numbers that they mean."""
    rng = np.random.default_rng(seed)
    demand, capacity, fixed = rng.integers(1, 9, n), rng.integers(20, 99, m), rng.integers(0, 99, m)
    cost, pairs = rng.integers(0, 50, (n, m)), np.c_[capacity, fixed]
    here, there = rng.integers(-9, 9, (n, 2)), rng.integers(-9, 9, (m, 2))
    blocks = {
        "diaz-fernandez": [[[n, m]], cost, [demand], [fixed], [capacity]],
        "holmberg": [[[m, n]], pairs, [demand], cost.T],
        "avella-boccia": [[[m, n]], [demand], [capacity], [fixed], cost.T],
        "beasley": [[[m, n]], pairs, np.c_[demand, cost]],
        "coursera": [[[m, n]], np.c_[fixed, capacity, there], np.c_[demand, here]],
    }[layout]
    if layout == "avella-boccia":
        cost = cost * demand[:, None]
    if layout == "coursera":
        cost = np.linalg.norm(here[:, None] - there, axis=2)
    return blocks, (demand, capacity, fixed, cost)


def text_of(blocks, wrap=10**6, between="\n"):
    def lines(row):
        return (" ".join(map(str, row[k : k + wrap])) for k in range(0, len(row), wrap))

    return between.join("\n".join(x for row in rows for x in lines(row)) for rows in blocks) + "\n"


def holds(instance, numbers):
    customers, sites = np.arange(len(instance.demand)), np.arange(len(instance.capacity))
    cost = pair_costs(instance).of(customers[:, None], sites)
    found = instance.demand, instance.capacity, instance.fixed_cost, cost
    return all(np.array_equal(a, b) for a, b in zip(found, numbers, strict=True))


@pytest.fixture
def read(tmp_path):
    def from_text(text, *arguments, **keywords):
        (tmp_path / "file").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_layout(tmp_path / "file", *arguments, **keywords)

    return from_text


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_recognised_and_named(layout, read, caplog):
    blocks, numbers = sample(layout)
    text = text_of(blocks)
    with caplog.at_level(logging.INFO, "sscflp"):
        instance = read(text)
    assert holds(instance, numbers)
    assert f"the {layout} layout" in caplog.text
    assert isinstance(instance.cost, Distances) == (layout == "coursera")
    assert holds(read(text.replace("\n", " "), layout), numbers)
    for form in (
        text.replace("\n", "\r\n").encode("utf-8-sig"),
        text.replace(" ", "\t").encode("utf-16"),
        text + "\0\0junk 1 2",
        "# a remark\n\n" + text + "\x1a",
    ):
        assert holds(read(form), numbers)


def test_a_file_is_read_rightly_or_refused_however_it_is_wrapped(read):
    recognised = 0
    for seed in range(1500):
        rng = np.random.default_rng(seed)
        layout = LAYOUTS[seed % 5]
        blocks, numbers = sample(layout, *rng.integers(1, 9, 2), seed)
        text = text_of(blocks, rng.choice([1, 2, 3, 4, 5, 10, 99]), rng.choice(["\n", "\n\n"]))
        try:
            instance = read(text)
        except InputError as error:
            assert "--layout" in str(error), seed
            instance = read(text, layout)
        else:
            recognised += 1
        assert holds(instance, numbers), seed
    assert recognised > 900


def test_damaged_files_never_crash(read):
    junk = [b"nan", b"-1", b"1e999", b"\xff", b"\0", b"capacity", b"1,5", b" 9" * 3, b"\n", b""]
    refused = 0
    for seed in range(1000):
        rng = np.random.default_rng(seed)
        content = text_of(sample(LAYOUTS[seed % 5], 4, 3, seed)[0]).encode()
        at = rng.integers(len(content))
        content = content[:at] + junk[rng.integers(len(junk))] + content[at + rng.integers(4) :]
        try:
            read(content, LAYOUTS[seed % 5] if seed % 2 else None)
        except InputError as error:
            assert "file" in str(error)
            refused += 1
    assert refused > 500


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_truncated_file_is_never_taken_for_another_layout(layout, read):
    for n, m in [(7, 3), (3, 7), (6, 4), (4, 6)]:
        lines = text_of(sample(layout, n, m)[0]).splitlines()
        for end in range(len(lines)):
            with pytest.raises(InputError):
                read("\n".join(lines[:end]))


def test_two_layouts_that_fit_are_both_named(read):
    with pytest.raises(InputError, match=r"diaz-fernandez, .*avella-boccia.*--layout"):
        read(text_of(sample("avella-boccia", 5, 5)[0]))


@pytest.mark.parametrize(
    ("text", "layout", "words"),
    [
        ("", None, "is empty"),
        ("id,demand\na,1\n", None, "starts with 'id,demand"),
        ("1000000000 1000000000\n1 2\n", None, "line 2 .* truncated"),
        ("1000000000 5\n1 2\n", "holmberg", "before the capacity of site 2"),
        ("1 2\n9 9\n1 nan\n3 4\n", "holmberg", "line 3: 'nan' is the demand of customer 2"),
        ("1 2\n9 9\n1 1\n3 -4\n", "holmberg", "line 4: '-4' is the cost of customer 2 at site 1"),
        ("1 2\n9 9\n1 1\n3 4\n5\n", "holmberg", "line 5: '5' is one number too many"),
        ("1 2\n9 9\n1 1,5\n3 4\n", None, "line 3: '1,5' is not a number"),
        ("1 2\n9 9\n1 1_5\n3 4\n", None, "line 3: '1_5' is not a number"),
        ("1 1\n1 1 inf 0\n1 0 0\n", None, "is the x of site 1"),
        ("1 2\n9 capacity\n1 1\n3 4\n", "beasley", "stands for the fixed cost of site 1"),
        ("1 1\n", "orlib", "choose from diaz-fernandez"),
    ],
)
def test_bad_files_name_the_place(text, layout, words, read):
    with pytest.raises(InputError, match=words):
        read(text, layout)


def test_the_word_capacity_needs_a_value(read):
    text = "2 3\ncapacity 5\ncapacity 6\n1\n7 8\n2\n7 8\n3\n7 8\n"
    with pytest.raises(InputError, match=r"line 2.*--capacity"):
        read(text)
    instance = read(text, capacity=40)
    assert (instance.capacity.tolist(), instance.demand.tolist()) == ([40, 40], [1, 2, 3])


@needs_shared
def test_all_public_files_read_as_the_judge_reads_them(monkeypatch):
    parse = runpy.run_path(str(SHARED / "judge.py"))["parse"]
    monkeypatch.setattr(layouts, "entry_with_hash", lambda _: None)  # by line structure alone
    for entry in catalog.entries():
        path = SHARED / "benchmarks" / entry.name
        assert holds(read_layout(path), parse(path, entry.layout)), entry.name
