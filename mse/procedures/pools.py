"""Several true stocks assessed and managed as one."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator

from herring_common.arrays import Floats
from herring_common.tables import KeyProblem, Table, suggest
from herring_common.values import ByStock, rescaled_shares
from mse.inputs.data import Data


def _read_split(value: Any) -> Literal["biomass"] | dict[str, float]:
    if value == "biomass":
        return "biomass"
    if not isinstance(value, dict):
        raise KeyProblem('give "biomass", or a table of shares by stock such as { north = 0.3, south = 0.7 }.')
    shares = np.array([ByStock(at_least=0).number(share, stock) for stock, share in value.items()])
    return dict(zip(value, rescaled_shares(shares, "the shares").tolist(), strict=True))


class Pool(Table):
    """Stocks assessed and managed as one. The assessment and the rule know the pool by its name."""

    stocks: list[str] = Field(min_length=1)
    """Its members."""
    split: Annotated[Literal["biomass"] | dict[str, float], PlainValidator(_read_split)]
    """How the TAC falls on them: a table of fixed shares by stock, or "biomass" for in proportion to their true
    pre-fishery biomass, as when a fleet follows the fish."""


@dataclass(frozen=True)
class Units:
    """What a procedure manages: pools, and the stocks outside them. Arrays have stocks or units on axis 1."""

    stocks: tuple[str, ...]
    names: tuple[str, ...]
    unit_of: tuple[int, ...]  # for each stock
    fixed_shares: tuple[float, ...]  # of its unit's TAC, for each stock; NaN where that follows biomass

    @classmethod
    def of(cls, stocks: tuple[str, ...], pools: dict[str, Pool]) -> "Units":
        unit, shares = {stock: stock for stock in stocks}, dict.fromkeys(stocks, 1.0)
        for name, pool in pools.items():
            if name in stocks:
                raise KeyProblem("a stock has this name. Choose another.", "pools", name)
            for position, stock in enumerate(pool.stocks):
                place = ("pools", name, "stocks", position)
                if stock not in stocks:
                    raise KeyProblem(f'unknown stock "{stock}". {suggest(stock, stocks)}', *place)
                if unit[stock] != stock:
                    raise KeyProblem(f'"{stock}" is in a pool already. List it once.', *place)
                unit[stock] = name
                shares[stock] = np.nan if pool.split == "biomass" else pool.split.get(stock, 0.0)
            if pool.split != "biomass" and set(pool.split) != set(pool.stocks):
                raise KeyProblem(f"give a share for each of {', '.join(pool.stocks)}.", "pools", name, "split")
        names = tuple(dict.fromkeys(unit.values()))
        return cls(stocks, names, tuple(names.index(unit[stock]) for stock in stocks), tuple(shares.values()))

    @property
    def pooled(self) -> bool:
        return self.names != self.stocks

    def total(self, by_stock: Floats) -> Floats:
        if not self.pooled:
            return by_stock
        totals = np.zeros((len(by_stock), len(self.names), *by_stock.shape[2:]))
        for stock, unit in enumerate(self.unit_of):
            totals[:, unit] += by_stock[:, stock]
        return totals

    def spread(self, by_unit: Any) -> Any:
        """Each stock gets its unit's whole value."""
        return by_unit[:, list(self.unit_of)] if self.pooled else by_unit

    def shares(self, amounts: Floats) -> Floats:
        """Each stock's share of its unit's total; equal shares of a total that is 0 or unknown."""
        if not self.pooled:
            return np.ones_like(amounts)
        totals = self.spread(self.total(amounts))
        equal = 1 / self.spread(self.total(np.ones_like(amounts)))
        return np.divide(amounts, totals, out=equal, where=totals > 0)

    def tac_shares(self, prefishery_t: Floats) -> Floats:
        fixed = np.array(self.fixed_shares)
        return np.where(np.isnan(fixed), self.shares(prefishery_t), fixed)

    def pool(self, data: Data) -> Data:
        """The data as the pool's managers would add them up. A pool lacks an index if any member does."""
        if not self.pooled:
            return data
        sums = ("catch_t", "index_t", "catch_at_age_millions", "tac_t", "forecast_t")
        pooled = {key: self.total(values) for key in sums if (values := getattr(data, key)) is not None}
        index_shares = self.shares(data.index_t)
        pooled["index_sd"] = np.sqrt(self.total((index_shares * data.index_sd) ** 2))
        size = self.shares(np.nansum(data.index_t, axis=-1))
        if data.age_counts is not None:
            pooled["age_counts"] = self._age_counts(data.age_counts, data)
        for key in ("weight_g", "catch_weight_g", "natural_mortality", "eggs_per_fish"):
            if (values := getattr(data, key)) is not None:
                pooled[key] = self.total(size[..., None] * values)
        if data.yearly_maturity is not None:
            pooled["yearly_maturity"] = self.total(self.shares(np.ones_like(size))[..., None] * data.yearly_maturity)
        if data.oldest_aged is not None:
            members = [np.equal(self.unit_of, unit) for unit in range(len(self.names))]
            pooled["oldest_aged"] = np.stack([np.fmin.reduce(data.oldest_aged[:, at], axis=1) for at in members], 1)
            if data.age_counts is not None:
                pooled["age_counts"] = _up_to(pooled["oldest_aged"], pooled["age_counts"], data)
        if data.recruit_share is not None:
            pooled["recruit_share"] = self.total(size * data.recruit_share)
        for key in ("maturity", "next_weight_g"):
            if (values := getattr(data, key)) is not None:
                pooled[key] = self.total(self.shares(np.ones_like(values[None])) * values)[0]
        return replace(data, stocks=self.names, tags=None, extra_tables={}, **pooled)  # type: ignore[arg-type]

    def _age_counts(self, counts: Floats, data: Data) -> Floats:
        """Each member's sample counts in proportion to the catch or the index that it was drawn from."""
        sizes = counts.sum(axis=-1)
        tonnes = np.nan_to_num(np.concatenate([data.catch_t, data.index_t], axis=-1))
        weights = self.shares(np.where(sizes > 0, tonnes + 1e-9, 0.0)) * (sizes > 0)
        per_fish = weights / np.maximum(sizes, 1e-300)
        effective_size = 1 / np.maximum(self.total(weights * per_fish), 1e-300)
        return self.total(per_fish[..., None] * counts) * effective_size[..., None]


def _up_to(oldest_aged: Floats, counts: Floats, data: Data) -> Floats:
    """A pooled sample has the youngest plus group of its members'."""
    older, plus = data.ages > oldest_aged[..., None], data.ages == oldest_aged[..., None]
    return counts * ~older + plus * (counts * older).sum(axis=-1, keepdims=True)
