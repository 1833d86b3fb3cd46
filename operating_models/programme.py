"""How the fishery is run and monitored in the projected years, with every default filled in."""

from dataclasses import dataclass, replace

import numpy as np

from herring_common.arrays import Floats
from herring_common.tables import KeyProblem, suggest
from operating_models.fleets import Fleet
from operating_models.model import OperatingModel, checked_catch_shares, checked_mortality_shares

DEFAULT_SURVEY_SD = 0.3


@dataclass(frozen=True, kw_only=True)
class Programme:
    fleet_names: tuple[str, ...]
    mortality_shares: tuple[float, ...]
    catch_shares: Floats  # [stock, fleet]
    age_samples: Floats  # [stock, fleets then the survey]
    age_overdispersion: float
    survey_sd: Floats  # [stock]
    past_weight_g: Floats  # [year, stock, age], over the years that have weights


def blank_programme(model: OperatingModel, weight_g: Floats) -> Programme:
    """The defaults of a typed model. With no fleet listed, one fishes just before spawning."""
    names = tuple(fleet.name for fleet in model.fleets) or ("fishery",)
    stocks = len(weight_g)
    for position, fleet in enumerate(model.fleets):
        if fleet.catch_share is None and len(names) > 1:
            raise KeyProblem("this key is missing. Give each fleet its share.", "fleets", position, "catch_share")
    return Programme(
        fleet_names=names,
        mortality_shares=(0.0,) * len(names),
        catch_shares=np.ones((stocks, len(names))),
        age_samples=np.zeros((stocks, len(names) + 1)),
        age_overdispersion=0.0,
        survey_sd=np.full(stocks, DEFAULT_SURVEY_SD),
        past_weight_g=weight_g[None],
    )


def with_settings(defaults: Programme, model: OperatingModel, stocks: tuple[str, ...]) -> Programme:
    """`defaults`, changed by whatever the model states."""
    names = defaults.fleet_names
    mortality_shares, catch_shares = list(defaults.mortality_shares), defaults.catch_shares.copy()
    age_samples = defaults.age_samples.copy()
    for position, fleet in enumerate(model.fleets):
        at = _position_of(fleet.name, names, "fleets", position, "name")
        if fleet.mortality_share is not None:
            mortality_shares[at] = fleet.mortality_share
        if fleet.catch_share is not None:
            catch_shares[:, at] = fleet.catch_share
        if fleet.age_samples is not None:
            age_samples[:, at] = fleet.age_samples
    if model.survey.age_samples is not None:
        age_samples[:, -1] = model.survey.age_samples
    for position, name in enumerate((model.tagging and model.tagging.fleets) or ()):
        _position_of(name, names, "tagging", "fleets", position)
    overdispersion = model.observation.age_overdispersion
    return replace(
        defaults,
        mortality_shares=tuple(checked_mortality_shares(mortality_shares)),
        catch_shares=checked_catch_shares(catch_shares, stocks),
        age_samples=age_samples,
        age_overdispersion=defaults.age_overdispersion if overdispersion is None else overdispersion,
        survey_sd=defaults.survey_sd if model.survey.sd is None else model.survey.sd,
    )


def fleet_named(model: OperatingModel, name: str) -> Fleet | None:
    return next((fleet for fleet in model.fleets if fleet.name == name), None)


def _position_of(name: str, names: tuple[str, ...], *path: str | int) -> int:
    if name not in names:
        raise KeyProblem(f'unknown fleet "{name}". {suggest(name, names)}', *path)
    return names.index(name)
