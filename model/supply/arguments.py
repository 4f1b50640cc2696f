"""The plants and products as a user states them."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Floats
from ..errors import InputError, listing


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Supply:
    """Plants, and what it costs them to supply the sites. The arguments read back as full arrays.

    `inbound[plant, site]` is per unit, and inf forbids the lane; it may have a third axis for the
    products. `capacity` is over all products, and `fixed_cost` is paid if the plant is open.
    Of `mix[customer, product]` only each row's proportions count; without it there is one product.
    `making` (per unit; inf where a plant does not make the product) and `product_capacity` are one
    value, one per plant, or `[plant, product]`. `must_open` and `must_close` hold plant ids.
    `locations` are rows like the instance's, for maps.
    """

    inbound: Floats
    capacity: Floats
    fixed_cost: Floats
    mix: Floats | None
    making: Floats
    product_capacity: Floats
    plant_ids: tuple[str, ...]
    product_ids: tuple[str, ...]
    must_open: tuple[str, ...]
    must_close: tuple[str, ...]
    max_open: int | None
    locations: Floats | None

    def __init__(
        self,
        inbound: ArrayLike,
        *,
        capacity: ArrayLike = np.inf,
        fixed_cost: ArrayLike = 0,
        mix: ArrayLike | None = None,
        making: ArrayLike = 0,
        product_capacity: ArrayLike = np.inf,
        plant_ids: Sequence[str] | None = None,
        product_ids: Sequence[str] | None = None,
        must_open: Iterable[str] = (),
        must_close: Iterable[str] = (),
        max_open: int | None = None,
        locations: ArrayLike | None = None,
    ) -> None:
        inbound = _table("Supply.inbound", inbound, "a row per plant and a column per site", 3)
        if mix is not None:
            mix = _table("Supply.mix", mix, "a row per customer and a column per product")
        plants = checks.ids("Supply.plant_ids", plant_ids, len(inbound))
        products = _product_ids(product_ids, mix)
        if inbound.shape[2:] not in ((), (len(products),)):
            raise InputError(
                f"Supply.inbound has shape {inbound.shape}, but the mix has {len(products)} "
                "products: give [plant, site], or [plant, site, product]."
            )
        vars(self).update(inbound=inbound, mix=mix, plant_ids=plants, product_ids=products)
        vars(self).update(
            capacity=self._per_plant("capacity", capacity, True),
            fixed_cost=self._per_plant("fixed_cost", fixed_cost, False),
            making=self._per_product("making", making),
            product_capacity=self._per_product("product_capacity", product_capacity),
            must_open=checks.known_ids("Supply.must_open", must_open, plants, "plant"),
            must_close=checks.known_ids("Supply.must_close", must_close, plants, "plant"),
            max_open=None if max_open is None else checks.count("Supply.max_open", max_open),
            locations=None if locations is None else self._places(locations),
        )
        checks.require_openable("Supply.", "plants", self.must_open, self.must_close, self.max_open)

    @property
    def freight(self) -> Floats:
        """`inbound` as [plant, site, product]."""
        shape = (*self.inbound.shape[:2], len(self.product_ids))
        return np.broadcast_to(np.atleast_3d(self.inbound), shape)

    def replace(self, **changes: Any) -> "Supply":
        """A scenario: this supply with some arguments changed."""
        checks.require_fields("A Supply", self, changes)
        return dataclasses.replace(self, **changes)

    def __repr__(self) -> str:
        return f"<Supply: {len(self.plant_ids):,} plants, {len(self.product_ids):,} products>"

    def _per_plant(self, name: str, given: ArrayLike, allow_infinity: bool) -> Floats:
        name, plants = f"Supply.{name}", self.plant_ids
        values = checks.vector(name, given, "plant", len(plants))
        checks.require_amounts(name, values, lambda p: f"plant {plants[p]!r}", allow_infinity)
        return values

    def _per_product(self, name: str, given: ArrayLike) -> Floats:
        name, plants, products = f"Supply.{name}", self.plant_ids, self.product_ids
        values, shape = checks.numbers(name, given), (len(plants), len(products))
        if values.shape not in ((), shape[:1], shape):
            unmixed = ", and a mix if there are several products" * (self.mix is None)
            raise InputError(
                f"{name} has shape {values.shape}: give one number, one per plant ({shape[0]}), or "
                f"a table [plant, product] of shape {shape}{unmixed}."
            )
        values = checks.numbers(name, np.broadcast_to(values.T, shape[::-1]).T)

        def place(k: int) -> str:
            return f"product {products[k % shape[1]]!r} at plant {plants[k // shape[1]]!r}"

        checks.require_amounts(name, values, place, allow_infinity=True)
        return values

    def _places(self, given: ArrayLike) -> Floats:
        places, plants = checks.numbers("Supply.locations", given), self.plant_ids
        if places.shape != (len(plants), 2):
            raise InputError(
                f"Supply.locations has shape {places.shape}: give {len(plants)} rows of two."
            )
        checks.require_finite("Supply.locations", places, lambda k: f"plant {plants[k // 2]!r}")
        return places


def _table(name: str, given: ArrayLike, layout: str, most_axes: int = 2) -> Floats:
    table = checks.numbers(name, given)
    if not 2 <= table.ndim <= most_axes or not table.size:
        raise InputError(f"{name} has shape {table.shape}: give {layout}.")
    return table


def _product_ids(given: Sequence[str] | None, mix: Floats | None) -> tuple[str, ...]:
    if mix is None and given is not None and len(checks.texts("Supply.product_ids", given)) > 1:
        raise InputError(
            f"Supply has the products {listing(map(repr, given))} but no mix: "
            "give mix[customer, product], to say who takes how much of each."
        )
    return checks.ids("Supply.product_ids", given, 1 if mix is None else mix.shape[1])
