"""The common side constraints need no Pyomo: each is one rule of the instance."""

import sscflp

instance = sscflp.generate(customers=16, sites=6, ratio=3, seed=0)
sites, capacity, fixed_cost = instance.site_ids, instance.capacity, instance.fixed_cost
cheapest = sscflp.solve(instance)
today = sscflp.solve(instance.replace(min_open=5))  # any mapping from customer to site will do

studies = {
    "budget": [sscflp.Budget(0.99 * fixed_cost[cheapest.open_sites].sum())],
    "exclusive sites": [sscflp.SiteLimit(cheapest.open_site_ids[:2], at_most=1)],
    "minimum throughput": [sscflp.MinLoad(0.97 * capacity)],
    "few moves": [sscflp.Moves(today, max_customers=3)],
    "sizes": [
        sscflp.Sizes(sites, "full", capacity, fixed_cost),
        sscflp.Sizes(sites, "half", capacity / 2, 0.52 * fixed_cost),
    ],
}

results = {name: sscflp.solve(instance.replace(rules=rules)) for name, rules in studies.items()}
for name, result in results.items():
    print(f"{name}: {result.status}, {result.cost - cheapest.cost:+.2f} on the plain problem")
