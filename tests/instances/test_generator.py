import numpy as np
import pytest

import sscflp
from sscflp.instances.example import example
from sscflp.instances.generator import generate
from sscflp.model import Distances, pair_costs


def test_the_recipe_is_followed():
    instance = generate(2000, 50, ratio=1.5, seed=4)
    assert set(instance.demand) == set(range(5, 36))
    assert (instance.capacity % 1 == 0).all()
    assert instance.capacity.sum() == np.ceil(1.5 * instance.demand.sum())
    assert 100 * 10**0.5 <= instance.fixed_cost.min() < instance.fixed_cost.max() < 1482
    distance = np.linalg.norm(instance.locations.customers[3] - instance.locations.sites[7])
    cost = pair_costs(instance).of(np.array([3]), np.array([7]))
    assert cost == pytest.approx(10 * distance * instance.demand[3])


def test_the_seed_decides_all_but_the_scale():
    first, scaled = generate(seed=1), generate(fixed_cost_scale=2, seed=1)
    assert (scaled.fixed_cost == 2 * first.fixed_cost).all()
    assert (scaled.demand == first.demand).all()
    assert (generate(seed=2).demand != first.demand).any()


def test_a_huge_instance_holds_no_matrix():
    assert isinstance(generate(100_000, 5000).cost, Distances)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("customers", 0),
        ("sites", 10**12),
        ("ratio", np.nan),
        ("fixed_cost_scale", -1),
        ("seed", -1),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(sscflp.InputError, match=name):
        generate(**{name: value})


def test_the_example_needs_a_choice_of_sites():
    result = sscflp.solve(example(), "exact", warm_start=None)
    assert result.status == "optimal"
    assert 3 < len(result.open_sites) < 9
