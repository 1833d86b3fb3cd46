"""The files that a model names beside its data: an accepted assessment, and a table of spawners and recruits."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from herring_common.tables import Context, KeyProblem
from mse.assessments.catch_at_age.keys import Weighting
from mse.conditioning.fitted_keys import read_source
from mse.conditioning.imported_keys import ImportedModel
from mse.conditioning.recent_fishery import recent_fishery
from mse.errors import MseError
from mse.inputs.accepted.estimates import Accepted
from mse.inputs.accepted.pairs import read_pairs
from mse.inputs.accepted.sources import Source, locate, read_accepted
from mse.inputs.data import Data
from mse.inputs.reading import Reading
from operating_models.fishery_setup import with_settings
from operating_models.strata import Pairs

if TYPE_CHECKING:  # reading a scenario must not wait for the compiler
    from mse.conditioning.imported import Imported

HISTORY_NEEDS = frozenset({"catch", "weights", "maturity"})
FEWEST_PAIRS = 3  # of spawners and recruits, for the spread of the deviations


def accepted_runs(
    keys: dict[str, Any], load: Callable[[Source], Data], reading: Reading, context: Context
) -> tuple[Data, tuple[Accepted, ...]]:
    """The data take on the runs' notes, so that every page that rests on them says how they were read."""
    sources = {}
    for key in {"from_assessment", "data"} & keys.keys():
        try:
            sources[key] = read_source(keys[key])
        except KeyProblem as problem:
            raise KeyProblem(str(problem), key) from None
    try:
        data, runs = read_accepted(sources["from_assessment"], sources.get("data"), load, reading, context.folder)
    except MseError as error:
        raise KeyProblem(str(error), "from_assessment") from None
    notes = [f"{run.source}: {note}" for run in runs for note in run.notes]
    caveats = [caveat for run in runs for caveat in run.caveats]
    return replace(data, notes=(*data.notes, *notes), caveats=tuple(dict.fromkeys([*data.caveats, *caveats]))), runs


def imported(model: ImportedModel, data: Data, runs: tuple[Accepted, ...], context: Context) -> "Imported":
    from mse.conditioning.imported import Imported

    if missing := sorted(HISTORY_NEEDS - data.tables()):
        raise KeyProblem(f"a history needs the table {', '.join(missing)}, which {data.source} lacks. Add it.", "data")
    if len(data.years) < (fewest := model.recruitment.lag(data.ages) + FEWEST_PAIRS):
        raise KeyProblem(f"{len(data.years)} years say too little of recruitment. Give {fewest} or more.", "data")
    if model.movement and model.movement.matrix is None:
        given = [run.at(np.array([0]))["movement"] for run in runs]
        if len(runs) > 1 or np.isnan(given[0]).any():
            raise KeyProblem("this key is missing, and the assessment gives no movement. Add it.", "movement", "matrix")
    overdispersion = Weighting.read({}, context).age_overdispersion
    fishery = with_settings(recent_fishery(data, overdispersion, context.format), model, context.stocks)
    return Imported(model=model, fishery=fishery, data=data, runs=runs)


def with_pairs(keys: dict[str, Any], stocks: tuple[str, ...], folder: Path) -> dict[str, Any]:
    """A model's keys, with the table that `recruitment.pairs` names in place of its path."""
    recruitment = keys.get("recruitment")
    if not isinstance(recruitment, dict) or not isinstance(recruitment.get("pairs"), str):
        return keys
    try:
        spawners_t, recruits_millions, notes = read_pairs(locate(recruitment["pairs"], folder), stocks, Reading())
    except MseError as error:
        raise KeyProblem(str(error), "recruitment", "pairs") from None
    pairs = Pairs(spawners_t=spawners_t, recruits_millions=recruits_millions, notes=notes)
    return keys | {"recruitment": recruitment | {"pairs": pairs}}
