"""A run that must stop says all that is missing, and ends with a command line to paste."""

import shlex

import pytest

from sscflp.scripts.cli import main
from sscflp.scripts.commands.pasting import quoted

TOWNS = "id,demand,x,y\nAsh,2,0,0\nBay,3,0,8\n"
DEPOTS = "id,capacity,fixed cost,x,y\nNorth,7,50,0,9\nSouth,8,60,0,1\n"
STOPS = {
    "nothing but lanes": (
        {"distances": "customer,site,km\nAsh,North,1\nAsh,South,2\nBay,North,3\n"},
        ["--demand", "--capacity", "--fixed-cost"],
    ),
    "a doubt in each table": (
        {
            "customers": "id,Demand 2024,Demand 2025,x,y\nAsh,2,3,0,0\n",
            "sites": "id,Seats,cost,x,y,status\nNorth,7,50,0,9,existing\n",
        },
        ["customers.demand=Demand 2024", "sites.capacity=Seats", "--existing"],
    ),
    "a header that a shell would expand": (
        {"customers": TOWNS.replace("demand", "it's $HOME; `n`"), "sites": DEPOTS},
        ["customers.demand=it's $HOME; `n`"],
    ),
    "thousands": (
        {"customers": "id,Demand (000s),x,y\nAsh,0.002,0,0\n", "sites": DEPOTS},
        ["--demand-factor"],
    ),
    "latitudes under x": (
        {
            "customers": "id,demand,x,y\nAsh,2,34.05,-118.24\n",
            "sites": "id,cap,cost,x,y\nNorth,7,5,41.88,-87.63\n",
            "sscflp_settings": "metric,haversine\n",
        },
        ["customers.latitude=x", "sites.latitude=x"],
    ),
    "one table": ({"customers": TOWNS}, ["--greenfield"]),
    "lanes of unknown meaning": (
        {"customers": TOWNS, "sites": DEPOTS, "my lanes": ",North,South\nAsh,1,2\nBay,3,4\n"},
        ["--distances"],
    ),
    "numbers that could be two": (
        {"customers": "id;demand;x;y\nAsh;1,234;0;0\n", "sites": DEPOTS},
        ["--decimal"],
    ),
    "two sheets that fit": (
        {"b.xlsx": {"Now": TOWNS, "Later": TOWNS, "Depots": DEPOTS}},
        ["--customers"],
    ),
    "a second table of sites": (
        {"customers": TOWNS, "sites": DEPOTS, "more": "id,cap,cost,x,y\nWest,5,5,1,1\n"},
        ["sites.csv", "more.csv"],
    ),
    "a dash": ({"customers": TOWNS.replace("3", "-"), "sites": DEPOTS}, ["--dash"]),
}


@pytest.mark.parametrize(("files", "added"), STOPS.values(), ids=STOPS)
def test_the_command_line_in_the_message_runs(study, capsys, files, added):
    study(files)
    assert main(["export", ".", "--out", "program.lp"]) == 2
    program, *words = shlex.split(capsys.readouterr().err.splitlines()[-1])
    assert program == "sscflp"
    assert set(added) <= set(words)
    assert main(words) == 0


def test_what_a_windows_shell_would_expand_is_not_offered():
    words = ["a=b", "a b&c", "%PATH%", 'a"b', "$x", "a\nb"]
    assert [quoted(word, windows=True) for word in words] == ["a=b", '"a b&c"', *[None] * 4]


def test_a_sheet_takes_the_place_of_its_workbook(study, capsys):
    study({"b.xlsx": {"Now": TOWNS, "Later": TOWNS}, "sites": DEPOTS})
    assert main(["export", "--customers", "b.xlsx", "--sites", "sites.csv", "--out", "p.lp"]) == 2
    assert main(shlex.split(capsys.readouterr().err.splitlines()[-1])[1:]) == 0
