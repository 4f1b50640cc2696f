"""Files as people save them give the clean result, or a message with the cause and the cure."""

import logging
import math

import pytest

from sscflp import InputError
from sscflp.instances.tables.words.numerals import numeral

CUSTOMERS = "id,demand\n007,2.5\n7,1200\nNA,4\n"
SITES = "id,capacity,fixed_cost\nKöln,1500,1378.72\nGraz,900,20\n"
LANES = "007,Köln,1.5\n007,Graz,2\n7,Köln,3000.25\nNA,Köln,5\nNA,Graz,0\n"
COSTS = "customer,site,cost\n" + LANES
MATRIX = ",Köln,Graz\n007,1.5,2\n7,3000.25,\nNA,5,0\n"

SAME = [
    {"customers": "A, B\n\nCustomer ID; Demand (t) \n007;2,5\n7;1.200\nNA;4\n;\nTotal;1.206,5"},
    {"customers": "sep=|\r\nDEMAND|Name\r\n2.5|007\r\n1 200|7\r\n4|NA\r\n|\r\n"},
    {"customers": ',,\n,id,annual_demand_kg\n,,kg\n,="007",2.5\n,,\n, 7 , "1,200"\n,NA,4e0\n'},
    {"customers": CUSTOMERS + ",1206.5\n\nFigures are for next year\nSource: ERP\n"},
    {"customers": "id,demand\n007,2.5\n7,1200\nNorth total,1202.5\nid,demand\nNA,4\nSum,1206.5\n"},
    {"customers": "id,name,demand,remark\n007,A,2.5\n7,B,1200,big\nNA,C,4,\n"},
    {"customers": None, "Study - Customers.TXT": "id   demand\n007  2.5\n  7  1200\nNA   4\n"},
    {"customers": CUSTOMERS.replace("\n", "\r")},
    {"customers": 'id,demand,shape\n007,2.5,"' + "1 2, " * 30_000 + '"\n7,1200,\nNA,4,\n'},
    {"sites": "id,capacity,fixed_cost\nKöln,1500,€1378.72\nGraz,900,€20\n"},
    {"sites": 'Depot\tCapacity\tFixed Cost\nKöln\t1\'500\t$1,378.72\nGraz\t900\t"$ 20"\n'},
    {"sites": "Lager;Kapazität;Fixkosten\nKöln;1\xa0500 t;1.378,72 €\nGraz;900 t;20,- €\n"},
    *({"sites": SITES.encode(name)} for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")),
    *({"sites": SITES.encode(name)} for name in ("utf-8-sig", "cp1252")),
    {"costs": COSTS.replace("Köln", "KO\u0308LN ")},
    {"costs": "Rates\n\n" + COSTS + "7,Graz,\n\n007,Graz,2.0\nTotal,,3008.75\n"},
    {"costs": COSTS + "7,Graz,inf\n"},
    {"costs": "a,b,amount\n" + LANES},
    {"costs": "From;To;Cost\nGraz;NA;0\nKöln;7;3000,25\nKöln;007;1,5\nGraz;007;2\nKöln;NA;5\n"},
    {"costs": "from,to,cost\n" + LANES},
    {"costs": MATRIX},
    {"costs": "Graz,,\nsite,NA,7,007\nGraz,0,n/a,2\nKöln,5,3000.25,1.5\n"},
    {"costs": "Graz,Köln,Total,Note,id\n2,1.5,3.5,x,007\n,3000.25,3,,7\n0,5,5,,NA\n2,9,9,,Total\n"},
]


@pytest.mark.parametrize("tables", SAME)
def test_mess_gives_the_clean_instance(read, facts, clean, tables):
    assert facts(read(tables)) == facts(clean)


REFUSED = [
    ({"customers": CUSTOMERS + "7,3\n"}, ["customers", "row 5", "'7'", "row 3"]),
    ({"customers": CUSTOMERS.replace("2.5", "")}, ["row 2", "'007'", "no value"]),
    ({"customers": CUSTOMERS.replace("NA,4", "\nNA")}, ["row 5", "'NA'", "no value"]),
    ({"customers": CUSTOMERS.replace("2.5", "2,5")}, ["row 2 has 3 cells"]),
    ({"customers": CUSTOMERS.replace("1200", "1.2k")}, ["'1.2k'"]),
    ({"customers": CUSTOMERS.replace("1200", '"12,5"')}, ["one decimal mark"]),
    ({"customers": CUSTOMERS + "Total,99\n"}, ["row 5", "not the sum"]),
    ({"customers": CUSTOMERS + ",99\n"}, ["row 5", "id has no value"]),
    ({"customers": 'id,demand,note\n007,2.5,"5 in\n7,1200,\nNA,4,\n'}, ["quote", "row 2"]),
    ({"customers": "id,Demand 2030,Demand 2031\n007,1,2\n"}, ["--column customers.demand="]),
    ({"customers": "id,demand,site\n007,1,Graz\n"}, ["--column customers.pinned="]),
    ({"customers": "id,demand\n"}, ["no rows"]),
    ({"customers": ""}, ["empty"]),
    ({"customers": None}, ["no customers table"]),
    ({"Customers.tsv": CUSTOMERS}, ["Customers.tsv", "customers.csv"]),
    ({"sites": "Köln,1,2\n" + SITES.replace("Köln", "Bern")}, ["row 1", "above the header"]),
    ({"sites": "id,capacity\nKöln,1\n"}, ["--column sites.fixed_cost=", "--fixed-cost"]),
    ({"sites": "id,capacity,Cost (€/t)\nKöln,1,2\n"}, ["no fixed cost"]),
    ({"sites": "id,capacity,fixed_cost,must_open\nKöln,1,2,perhaps\n"}, ["status"]),
    ({"sites": "id,capacity,fixed_cost,status\nKöln,1,2,soon\nGraz,1,2,\n"}, ["'soon'", "Köln"]),
    ({"sites": "id,capacity,fixed_cost\nKöln,1,$2\nGraz,1,€2\n"}, ["one currency"]),
    ({"sites": SITES.replace("fixed_cost", "Fixed cost (k€)")}, ["different units"]),
    (
        {
            "customers": CUSTOMERS.replace("demand", "demand (kg)"),
            "sites": SITES.replace("capacity", "capacity_t"),
        },
        ["different units", "--accept units"],
    ),
    ({"costs": COSTS + "7,Grazz,1\n"}, ["costs", "row 7", "'Grazz'", "'Graz'?"]),
    ({"costs": COSTS.replace("007,Graz", "07,Graz")}, ["'07'"]),
    ({"costs": COSTS + "007,Graz,2.5\n"}, ["row 7", "'007' at site 'Graz'"]),
    ({"costs": COSTS + "7,Graz,#N/A\n"}, ["row 7", "#N/A"]),
    ({"costs": COSTS + "7,Graz,1,5\n"}, ["row 7 has 4 cells"]),
    ({"costs": "Rates\n\n" + COSTS + "\n7,Graz,-1\n"}, ["row 10", "-1"]),
    ({"costs": LANES}, ["header"]),
    ({"costs": "customer,site,Cost per unit\n" + LANES}, ["unit_costs"]),
    ({"costs": "customer,site,distance\n" + LANES}, ["--distances"]),
    ({"costs": "Cost per tonne\n" + MATRIX}, ["unit_costs"]),
    ({"costs": MATRIX.replace("Graz", "Gratz")}, ["'Gratz'"]),
    ({"costs": None, "unit_costs": "customer,site,total_cost\n" + LANES}, ["--costs"]),
    ({"costs": None, "lanes": COSTS}, ["lanes.csv", "--unit-costs"]),
    ({"costs": None}, ["latitude"]),
    ({"unit_costs": COSTS}, ["--costs or --unit-costs"]),
]


@pytest.mark.parametrize(("tables", "words"), REFUSED)
def test_a_fault_is_named(read, tables, words):
    with pytest.raises(InputError) as error:
        read(tables)
    assert [word for word in words if word not in str(error.value)] == []


def test_faults_of_all_tables_come_at_once(read):
    tables = {
        "customers": CUSTOMERS.replace("2.5", "lots"),
        "sites": SITES.replace("900", "-900"),
        "costs": COSTS + "".join(f"c{k},Graz,1\n" for k in range(20)),
    }
    with pytest.raises(InputError, match=r"(?s)lots.*-900.*'c0'.*15 more"):
        read(tables)


def test_a_number_that_could_be_two_needs_the_decimal_option(read):
    tables = {"customers": "id;demand\n007;2\n7;1.200\nNA;4\n"}
    with pytest.raises(InputError, match=r"row 3.*'1\.200'.*--decimal"):
        read(tables)
    assert read(tables, decimal=",").demand[1] == 1200
    assert read(tables, decimal=".").demand[1] == 1.2
    alike = {"sites": SITES.replace(",", ";").replace(".", ",")}
    assert read(tables | alike).demand[1] == 1200


def test_a_point_far_down_a_table_of_whole_numbers_is_not_guessed(read):
    customers = "id,demand\n" + "".join(f"c{k},1\n" for k in range(400))
    costs = "customer;site;cost\n" + "".join(f"c{k};Graz;7\n" for k in range(400))
    tables = {"customers": customers, "costs": costs + "c0;Köln;1.250\n"}
    with pytest.raises(InputError, match=r"row 402.*--decimal"):
        read(tables)
    assert read(tables, decimal=",").cost[0, 0] == 1250


def test_a_dash_needs_the_dash_option(read):
    tables = {"costs": MATRIX.replace("3000.25,", "3000.25,-")}
    with pytest.raises(InputError, match=r"row 3.*'7' at site 'Graz'.*--dash"):
        read(tables)
    assert read(tables, dash="zero").cost[1, 1] == 0
    assert read(tables, dash="empty").cost[1, 1] == math.inf


@pytest.mark.parametrize(
    ("name", "encoding"), [("Москва", "cp1251"), ("Łódź", "cp1250"), ("东京都", "gbk")]
)
def test_another_code_page_needs_the_encoding_option(read, name, encoding):
    tables = {"sites": SITES.replace("Köln", name).encode(encoding)}
    tables["costs"] = COSTS.replace("Köln", name)
    with pytest.raises(InputError, match="--encoding"):
        read(tables)
    assert read(tables, encoding=encoding).site_ids[0] == name


def test_a_customer_may_be_called_total(read):
    tables = {
        "customers": CUSTOMERS.replace("007", "Total"),
        "costs": COSTS.replace("007", "Total"),
    }
    assert read(tables).customer_ids == ("Total", "7", "NA")


def test_one_line_says_what_was_read_and_assumed(read, caplog):
    with caplog.at_level(logging.INFO, "sscflp"):
        read({"customers": "Client,Volume,Zone\n007,1,a\n7,2,a\nNA,3,b\nTotal,6,\n"})
    (line,) = caplog.messages
    for part in ("3 customers", "demand = 'Volume'", "'Zone'", "2 sites", "row 5 is a total"):
        assert part in line


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234,567", 1234567),
        ("1.234.567,5", 1234567.5),
        ("12,34,567.5", 1234567.5),
        ("0,125", 0.125),
        ("1234.567", 1234.567),
        ("1,5E+03", 1500),
        ("EUR 12.50", 12.5),
        ("12 EUR", 12),
        ("-$5", -5),
        ("(5.5)", -5.5),
        ("−.5", -0.5),
        ("１２．５", 12.5),
    ],
)
def test_numbers_that_can_mean_only_one_thing(cell, value):
    assert numeral(cell).value(".") == numeral(cell).value(",") == value


@pytest.mark.parametrize(
    "cell",
    ["1,2,3", "1.2.2031", "12 5", "5%", "2k", "1-2", "1/2", "10²", "1_000", "1e999", "~5", True],
)
def test_what_is_no_number(cell):
    assert numeral(cell).kind == "text"


def test_ids_that_all_look_like_numbers_stay_text(read):
    tables = {
        "customers": "id,demand\n007,1\n7,1\n7.0,1\n",
        "costs": "customer,site,cost\n7.0,Graz,3\n007,Graz,1\n7,Graz,2\n",
    }
    assert read(tables, accept="scale").cost[:, 1].tolist() == [1, 2, 3]


def test_thousands_between_commas(read):
    whole = {"sites": "id,capacity,fixed_cost\nKöln,900,2\nGraz,900,2\n", "costs": ",Graz\n7,1\n"}
    assert read(whole | {"customers": 'id,demand\n7,"1,200"\n8,950\n'}).demand[0] == 1200
    with pytest.raises(InputError, match="--decimal"):
        read(whole | {"customers": 'id,demand\n7,"1,200"\n8,"9,500"\n'})


def test_numbered_lanes_under_unknown_headers_are_no_matrix(read):
    tables = {
        "customers": "id,demand\n1,1\n2,1\n3,1\nAverage,1\n",
        "sites": "id,capacity,fixed_cost\n1,9,1\n2,9,1\n",
        "costs": "i,j,c\n1,2,5\n1,1,7\n2,2,3\n3,1,4\n3,2,6\n",
    }
    assert read(tables).cost.tolist() == [[7, 5], [math.inf, 3], [4, 6]]


@pytest.mark.parametrize("length", [8, 9, 30, 100])
def test_long_ids_far_down_are_not_cut(read, length):
    ids = [*(f"c{k}" for k in range(300)), "é" * length, "é" * length + "2"]
    tables = {
        "customers": "id,demand\n" + "".join(f"{name},1\n" for name in ids),
        "costs": "customer,site,cost\n" + "".join(f"{c},Graz,{k}\n" for k, c in enumerate(ids)),
    }
    assert read(tables).cost[:, 1].tolist() == list(range(302))
    with pytest.raises(InputError, match="row 304 has 4 cells"):
        read(tables | {"costs": tables["costs"] + "c0,Köln,1,5\n"})


def test_long_floats_are_exact(read):
    values = [math.pi * k / 7 for k in range(1, 400)]
    tables = {
        "customers": "id,demand\n" + "".join(f"c{k},1\n" for k in range(399)),
        "costs": "customer,site,cost\n" + "".join(f"c{k},Graz,{v}\n" for k, v in enumerate(values)),
    }
    assert read(tables).cost[:, 1].tolist() == values
