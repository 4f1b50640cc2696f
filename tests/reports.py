"""Plans for the tests of reports. None of them needs a solve."""

import numpy as np

import sscflp
from sscflp.model import Improvement, pair_costs

SUFFIXES = (".json", ".csv", ".xlsx", ".html", ".geojson", ".png", ".svg")
CUSTOMERS = ["=1+1", "007", "7", "Total", "'quoted", "-5", "@a", 'a,"b";c', "#N/A", "NA", " pad "]
CUSTOMERS += ["</script><img src=x onerror=document.title='hit'>", "Süd 東京", "two\nlines"]
CUSTOMERS += ["\x1b[31m", "_x0041_"]
SITES = ["<b>", "$x^$", "[red]", "+SUM(A1)"]


def solved(instance, plan, share_proved=1.0, **aim):
    """The result of a solve that found this plan."""
    priced = sscflp.evaluate(instance, plan, **aim)
    bound = priced.value * share_proved
    return sscflp.Result(
        instance=instance,
        status="optimal" if share_proved == 1 else "feasible",
        stopped_by="time",
        reason="The time limit was reached.",
        seconds=1.0,
        cost=priced.cost,
        bound=bound,
        assignment=priced.assignment,
        open_sites=priced.open_sites,
        history=(Improvement(0.1, None, 0.0), Improvement(0.5, priced.value, bound)),
        score=priced.value,
        size_of=priced.size_of,
        shares=priced.shares,
        inbound=priced.inbound,
        **aim,
    )


def awkward_result():
    rng, n = np.random.default_rng(0), len(CUSTOMERS)
    instance = sscflp.Instance(
        demand=rng.integers(1, 9, n),
        capacity=[60, 60, np.inf, 60],
        fixed_cost=10,
        cost=rng.integers(1, 50, (n, 4)),
        customer_ids=CUSTOMERS,
        site_ids=SITES,
        unserved_penalty=9,
        locations=(rng.random((n, 2)), rng.random((4, 2))),
    )
    return solved(instance, np.arange(n) % 5 - 1, 0.99)


def nearest(instance, sites):
    """Each customer at the cheapest of these sites that it may use."""
    lists = pair_costs(instance).cheapest(1, np.isin(np.arange(len(instance.site_ids)), sites))
    plan = np.full(len(instance.demand), -1)
    plan[lists.customer] = lists.site
    return plan


def with_plants(instance):
    """Three plants, of which the last is too dear to open, and two products."""
    places = np.array([[9.0, 53.0], [11.0, 48.5], [13.0, 52.0]])
    away = np.linalg.norm(places[:, None] - instance.locations.sites, axis=2)
    supply = sscflp.Supply(
        inbound=away,
        capacity=0.7 * instance.demand.sum(),
        fixed_cost=[100, 200, 1e9],
        mix=np.random.default_rng(0).integers(1, 5, (len(instance.demand), 2)),
        making=[[4, 5], [3, np.inf], [1, 1]],
        plant_ids=["North", "=South", "East"],
        product_ids=["Dry", "load"],
        locations=places,
    )
    return instance.replace(supply=supply)


def country(customers, sites, **options):
    """Towns about Germany, a third of them in one crowded district. Each site is in a town."""
    rng = np.random.default_rng(customers)
    places = rng.uniform((47.5, 6.5), (54, 14.5), (customers, 2))
    places[::3] = rng.normal((51.3, 7.2), 0.35, places[::3].shape)
    return sscflp.from_points(
        customers=places,
        sites=places[:sites],
        demand=rng.integers(1, 100, customers),
        capacity=np.inf,
        fixed_cost=1000,
        metric="haversine",
        site_ids=[f"Depot {'W' * (j % 4)}{j}" for j in range(sites)],
        **options,
    )
