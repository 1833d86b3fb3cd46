"""Spawn on kelp: fish are held in ponds to spawn on fronds, and are then let go."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from herring_common.tables import KeyProblem, Table


class SpawnOnKelp(Table):
    """The fleet ponds its fish, as in DFO's model SISCAH. They miss that spawning, and return at the year's end less
    `dying_share` and the rest of the year's M. Its catch, in the data and the results, is the fish that die of it.

    Product = mature fish ponded × effective_share × female_share × eggs_per_g × product_g_per_egg.
    """

    dying_share: Annotated[float, Field(ge=0, le=1)]
    """The share of the ponded fish that die of ponding."""
    quota_in: Literal["fish", "product"] = "fish"
    """What its share of the TAC counts: tonnes of fish ponded, or tonnes of product."""
    product_g_per_egg: Annotated[float, Field(gt=0, le=1)] | None = None
    """Grams of product, kelp included, for each egg laid on it. Left out, product is not counted."""
    effective_share: Annotated[float, Field(gt=0, le=1)] = 0.35
    """The share of the eggs that end up in the product."""
    female_share: Annotated[float, Field(gt=0, le=1)] = 0.5
    """Of the ponded fish, by weight."""
    eggs_per_g: Annotated[float, Field(gt=0, le=1e5)] = 200.0
    """Eggs for each gram of female."""

    @model_validator(mode="after")
    def _product_is_known(self) -> Self:
        of_product = self.quota_in == "product" or {"effective_share", "female_share", "eggs_per_g"} & (
            self.model_fields_set
        )
        if of_product and self.product_g_per_egg is None:
            raise KeyProblem("this key is missing. Add it, to turn eggs into product.", "product_g_per_egg")
        return self

    @property
    def product_per_mature_t(self) -> float:
        return self.effective_share * self.female_share * self.eggs_per_g * (self.product_g_per_egg or 0.0)
