"""Whatever a file holds, it gives an instance or an InputError, and both parsers agree."""

import os
import random
from contextlib import suppress

import pandas as pd
import pytest

import sscflp
from sscflp import InputError
from sscflp.instances import read_plan, write_tables
from sscflp.instances.tables.files import text

ROUNDS = int(os.environ.get("SSCFLP_FUZZ_ROUNDS", "150"))
TOKENS = [
    *",;\t\"\n\r -.0=\0'|",
    *("\n\n", "Total", "id", "1e400", "1.234", "inf", "NaN", "€", "7", "Graz", "x", "\ufeff", ",,"),
    *("True", "status", "9" * 30),
]
RICH = {
    "customers": "id,demand,lat,lon,penalty,pinned\n007,2.5,1,2,3,\n7,12,4,5,,Köln\nNA,4,6,7,8,\n",
    "sites": "id;capacity;fixed_cost;lat;lon;status\nKöln;1.500;2,5;1;2;open\nGraz;9;20;3;4;\n",
    "costs": ",Köln,Graz\n007,1.5,2\n7,3000.25,\nNA,5,0\n",
}


def mutated(rng, content):
    for _ in range(rng.choice([1, 1, 2, 5])):
        start = rng.randrange(len(content) + 1)
        insert = rng.choice([rng.choice(TOKENS), "", content[rng.randrange(start + 1) : start]])
        content = content[:start] + insert + content[start + rng.choice([0, 0, 1, 3, 20]) :]
    return content.encode(rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace")


def test_damaged_text_files(tmp_path, monkeypatch, facts, clean_tables):
    accepted = 0
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        tables = {name: rng.choice([clean_tables, RICH])[name] for name in RICH}
        victim = rng.choice(list(tables))
        for name, content in tables.items():
            data = mutated(rng, content) if name == victim else content.encode()
            (tmp_path / f"{name}.csv").write_bytes(data)
        outcomes = []
        for large in (10**9, 0):
            monkeypatch.setattr(text, "LARGE", large)
            try:
                found = facts(sscflp.read(tmp_path))
                found["cost"] = [f"{cost:.14g}" for row in found["cost"] for cost in row]
                outcomes.append(found)
            except InputError:
                outcomes.append(None)
        assert outcomes[0] == outcomes[1], (seed, (tmp_path / f"{victim}.csv").read_bytes())
        accepted += outcomes[0] is not None
    assert 0 < accepted < ROUNDS


def test_damaged_plans(tmp_path, clean):
    plans = [
        "customer,site\n007,Graz\n7,Köln\nNA,\n",
        '{"format": 1, "assignment": {"007": "Graz", "7": "Köln", "NA": null}}',
    ]
    for seed in range(ROUNDS):
        (tmp_path / "plan.txt").write_bytes(mutated(random.Random(seed), plans[seed % 2]))
        with suppress(InputError):
            assert tuple(read_plan(tmp_path / "plan.txt", clean)) == clean.customer_ids


def test_damaged_workbooks(tmp_path, clean, facts):
    path = tmp_path / "book.xlsx"
    write_tables(clean, path)
    whole = path.read_bytes()
    for seed in range(ROUNDS // 5):
        rng, data = random.Random(seed), bytearray(whole)
        data[rng.randrange(len(data))] = rng.randrange(256)
        path.write_bytes(data)
        with suppress(InputError):
            assert facts(sscflp.read(path))["amounts"] == facts(clean)["amounts"]


@pytest.mark.parametrize("victim", ["customers", "sites", "costs"])
def test_odd_data_frames(victim):
    odd = [
        None,
        pd.NA,
        pd.NaT,
        -1,
        10**400,
        1e308,
        True,
        [1],
        {},
        1j,
        b"x",
        pd.Timestamp(0),
        *TOKENS,
    ]
    for seed in range(ROUNDS // 3):
        rng = random.Random(seed)
        tables = {
            "customers": [["id", "demand", "x", "y"], ["a", 1, 0, 0], ["b", 2, 1, 1]],
            "sites": [["id", "capacity", "fixed_cost", "x", "y"], ["s", 3, 1, 0, 0]],
            "costs": rng.choice(
                [
                    [["from", "to", "cost"], ["a", "s", 1], ["b", "s", 1]],
                    [["", "a", "b"], ["s", 1, 2]],
                ]
            ),
        }
        row = rng.choice(tables[victim])
        row[rng.randrange(len(row))] = rng.choice(odd)
        frames = {
            name: pd.DataFrame(rows[1:], columns=pd.Index(rows[0], object), dtype=object)
            for name, rows in tables.items()
        }
        frames[victim] = frames[victim].iloc[
            : rng.choice([0, 9, 9, 9]), : rng.choice([0, 1, *[9] * 9])
        ]
        with suppress(InputError):
            assert len(sscflp.from_tables(**frames).demand) == 2
