"""What is watched: each index, the catch against the TAC, weights and mean ages, as observed and as simulated."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from herring_common.arrays import Floats, Integers
from herring_common.units import MassUnit
from mse.inputs.data import Data

SMALLEST = 1e-30  # stands in for 0 on the log scale


@dataclass(frozen=True, kw_only=True)
class Indicator:
    """One stock's series over the years of the real data. NaN stands for no value."""

    stock: str
    name: str
    unit: str
    logged: bool  # its errors multiply, so the values here are logs
    years: Integers
    observed: Floats  # [year]
    simulated: Floats  # [replicate, year]
    extra_variance: Floats | float = 0.0  # [year]: how much noisier the real observation is than a simulated one
    drifts: bool = False  # a model that holds it fixed holds it at its recent level

    def shown(self, values: Floats) -> Floats:
        return np.where(values <= np.log(SMALLEST), 0.0, np.exp(values)) if self.logged else values

    def scale_and_label(self, mass: MassUnit) -> tuple[float, str]:
        """What takes its values to the unit that readers see, and that unit."""
        return (1 / mass.tonnes, mass.label) if self.unit == "t" else (1.0, self.unit)


def indicators(real: Data, simulated: Sequence[Data]) -> Iterator[Indicator]:
    """`simulated` holds the replicates of each model."""
    for stock in real.stocks:
        pair = _Pair(stock, real.select([stock]), [each.select([stock]) for each in simulated])
        with np.errstate(divide="ignore", invalid="ignore"):
            found = [*_indices(pair), _catch_against_tac(pair), *_weights(pair), *_mean_ages(pair)]
        yield from found


@dataclass(frozen=True)
class _Pair:
    stock: str
    real: Data
    simulated: list[Data]

    def joined(self, by_model: Sequence[Floats | None]) -> Floats:
        """Each model's [replicate, its years] on the real years, one model after another."""
        parts = []
        for data, values in zip(self.simulated, by_model, strict=True):
            parts.append(np.full((data.replicates, len(self.real.years)), np.nan))
            if values is not None:
                parts[-1][:, np.isin(self.real.years, data.years)] = values[:, np.isin(data.years, self.real.years)]
        return np.concatenate(parts)


def _match(name: str, real: Sequence[str], simulated: Sequence[str]) -> int | None:
    """A typed model's only survey or fleet stands for the data's only one, whatever their names."""
    if name in simulated:
        return simulated.index(name)
    return 0 if len(real) == len(simulated) == 1 else None


def _survey_in(data: Data, real: Data, survey: int) -> int | None:
    return _match(real.surveys[survey].name, [each.name for each in real.surveys], [each.name for each in data.surveys])


def _source_in(data: Data, real: Data, source: int) -> int | None:
    if source < len(real.fleets):
        names = [fleet.name for fleet in real.fleets]
        return _match(names[source], names, [fleet.name for fleet in data.fleets])
    survey = _survey_in(data, real, source - len(real.fleets))
    return None if survey is None else len(data.fleets) + survey


def _indices(pair: _Pair) -> Iterator[Indicator]:
    real = pair.real
    for at, survey in enumerate(real.surveys):
        places = [(data, _survey_in(data, real, at)) for data in pair.simulated]
        index = pair.joined([None if own is None else data.index_t[:, 0, :, own] for data, own in places])
        sd = pair.joined([None if own is None else data.index_sd[:, 0, :, own] for data, own in places])
        yield Indicator(
            stock=pair.stock,
            name=f"index: {survey.name}",
            unit="" if survey.unit == "relative" else survey.unit,
            logged=True,
            years=real.years,
            observed=_log(real.index_t[0, 0, :, at]),
            simulated=_log(index),
            extra_variance=_excess(real.index_sd[0, 0, :, at] ** 2, _mean(sd**2)),
        )


def _catch_against_tac(pair: _Pair) -> Indicator:
    def share(data: Data) -> Floats:
        catch_t = data.catch_t[:, 0].sum(axis=-1)
        tac_t = np.zeros_like(catch_t) if data.tac_t is None else data.tac_t[:, 0]
        return np.where(tac_t > 0, catch_t / tac_t, np.nan)

    return Indicator(
        stock=pair.stock,
        name="catch over TAC",
        unit="",
        logged=False,
        years=pair.real.years,
        observed=share(pair.real)[0],
        simulated=pair.joined([share(data) for data in pair.simulated]),
    )


def _weights(pair: _Pair) -> Iterator[Indicator]:
    """The geometric mean over the ages, which year classes do not move."""
    real = pair.real
    if real.weight_g is None:
        return
    weighed = np.isin(real.years, real.years if real.weighed_years is None else real.weighed_years)
    ages = (real.weight_g[0, 0] > 0).all(axis=0)
    yield Indicator(
        stock=pair.stock,
        name="weight at age",
        unit="g",
        logged=True,
        years=real.years,
        observed=np.where(weighed, _log(real.weight_g[0, 0][:, ages]).mean(axis=-1), np.nan),
        simulated=pair.joined(
            [
                _log(data.weight_g[:, 0][..., ages]).mean(axis=-1)
                if data.weight_g is not None and np.array_equal(data.ages, real.ages)
                else None
                for data in pair.simulated
            ]
        ),
        drifts=True,
    )


def _mean_ages(pair: _Pair) -> Iterator[Indicator]:
    real = pair.real
    if real.age_counts is not None:
        for at, name in enumerate([fleet.name for fleet in real.fleets] + [survey.name for survey in real.surveys]):
            places = [(data, _source_in(data, real, at)) for data in pair.simulated]
            counts = [
                None if own is None or data.age_counts is None else data.age_counts[:, 0, :, own]
                for data, own in places
            ]
            oldest = np.nan if real.oldest_aged is None else real.oldest_aged[0, 0, :, at]
            yield _mean_age(pair, name, real.age_counts[0, 0, :, at], counts, oldest, are_samples=True)
    if real.catch_at_age_millions is not None:
        caught = [None if (each := data.catch_at_age_millions) is None else each[:, 0] for data in pair.simulated]
        yield _mean_age(pair, "catch at age", real.catch_at_age_millions[0, 0], caught, np.nan, are_samples=False)


def _mean_age(
    pair: _Pair, name: str, counts: Floats, by_model: list[Floats | None], oldest: Floats | float, *, are_samples: bool
) -> Indicator:
    """Fish in a plus group count as of its first age, and the simulated ones are pooled as the real sample was."""
    real = pair.real
    plus_age = np.fmin(oldest, min(data.ages[-1] for data in (real, *pair.simulated))) * np.ones(len(real.years))
    ages = np.minimum(real.ages, plus_age[:, None])
    size = counts.sum(axis=-1)
    mean = (counts * ages).sum(axis=-1) / size
    variance = (counts * (ages - mean[:, None]) ** 2).sum(axis=-1) / size

    def totals(data: Data, numbers: Floats) -> Floats:
        own_plus_age = np.interp(data.years, real.years, plus_age)
        return (numbers * np.minimum(data.ages, own_plus_age[:, None])).sum(axis=-1)

    sizes = pair.joined([None if each is None else each.sum(axis=-1) for each in by_model])
    summed = pair.joined(
        [None if each is None else totals(data, each) for data, each in zip(pair.simulated, by_model, strict=True)]
    )
    usual_size = _mean(np.where(sizes > 0, sizes, np.nan))
    return Indicator(
        stock=pair.stock,
        name=f"mean age: {name}",
        unit="years",
        logged=False,
        years=real.years,
        observed=mean,
        simulated=summed / sizes,
        extra_variance=_excess(variance / size, variance / usual_size) if are_samples else 0.0,
    )


def _log(values: Floats) -> Floats:
    return np.log(np.maximum(values, SMALLEST))


def _mean(values: Floats) -> Floats:
    """Over the replicates that have a value."""
    return np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0)


def _excess(real: Floats, simulated: Floats) -> Floats:
    return np.where(real > simulated, real - simulated, 0.0)
