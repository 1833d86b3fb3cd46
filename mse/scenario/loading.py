"""From a scenario's text to a checked `Scenario`. Whatever can be refused without simulating is refused here."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from herring_common.tables import FORMAT, Context, KeyProblem, suggest
from herring_common.units import MASS_UNITS, known_as, spellings
from mse.assessments.catch_at_age.checks import lacking_tables
from mse.conditioning.fitted_keys import FittedModel, read_source
from mse.conditioning.imported_keys import ImportedModel
from mse.conditioning.recent_fishery import recent_fishery
from mse.errors import MseError
from mse.inputs.accepted.estimates import Accepted
from mse.inputs.data import Data
from mse.inputs.sources import Reading, load_data
from mse.performance.keys import Judging
from mse.procedures.procedure import Procedure
from mse.scenario.document import Document
from mse.scenario.expansion import Cell, expand
from mse.scenario.importing import accepted_runs, imported, with_pairs
from mse.scenario.schema import (
    MAX_AGES,
    MAX_STOCKS,
    ModelEntry,
    ProcedureEntry,
    Scenario,
    Standing,
    TopLevel,
)
from operating_models.fishery_setup import blank_fishery, with_settings
from operating_models.model import TypedModel

# How a typed model comes to have each table that it does not always have.
SIMULATED_BY = {
    "ages": "Give the model's `survey`, or a fleet, some `age_samples`.",
    "trawl": "Give the model a `trawl`, such as trawl = { sd = 0.5 }.",
}


def read_scenario(document: Document) -> Scenario:
    keys = document.keys()
    if isinstance(keys.get("format"), int) and keys["format"] > FORMAT:
        raise document.error(("format",), f"this version reads formats up to {FORMAT}. Upgrade herring-mse.")
    with document.reading():
        top = TopLevel.read(keys)
    with document.reading("operating_models"):
        model_cells = expand(top.operating_models)
    with document.reading("procedures"):
        procedure_cells = expand(top.procedures)

    reader = _ModelReader(document, top.format)
    models = {cell.name: reader.read(cell) for cell in model_cells}
    context = Context(stocks=reader.stocks, folder=document.folder, format=top.format)
    procedures = {}
    for cell in procedure_cells:
        with document.reading("procedures", cell.table):
            procedures[cell.name] = ProcedureEntry(cell=cell, procedure=Procedure.read(cell.keys, context))
            _check_tables(procedures[cell.name].procedure, models)
    if not any(entry.standing.role == "reference" for entry in models.values()):
        raise document.error(("operating_models",), 'no model decides. Give at least one role = "reference".')

    with document.reading():
        scenario = Scenario(
            document=document,
            format=top.format,
            title=top.title or Path(document.label).stem,
            unit=MASS_UNITS[top.units],
            years=top.years,
            replicates=top.replicates,
            seed=top.seed,
            first_year=_first_year(top, models),
            stocks=reader.stocks,
            operating_models=models,
            procedures=procedures,
            judging=Judging.read({"metrics": top.metrics, "objectives": top.objectives}, context),
        )
        scenario.judging.check(scenario.years, scenario.fleets)
        past_years = min(entry.past_years for entry in models.values())
        scenario.judging.check_history(range(scenario.first_year - past_years, scenario.first_year))
    return scenario


class _ModelReader:
    """Reads each data source once, and holds all models to the stocks of the first."""

    def __init__(self, document: Document, format: int) -> None:
        self._document, self._format = document, format
        self._data: dict[str, Data] = {}
        self._accepted: dict[str, tuple[Data, tuple[Accepted, ...]]] = {}
        self.stocks: tuple[str, ...] = ()

    def read(self, cell: Cell) -> ModelEntry:
        with self._document.reading("operating_models", cell.table):
            standing = Standing.read({key: value for key, value in cell.keys.items() if key in Standing.model_fields})
            keys = {key: value for key, value in cell.keys.items() if key not in Standing.model_fields}
            _check_names(keys)
            if "from_assessment" in keys:
                return self._imported(cell, keys, standing)
            return self._fitted(cell, keys, standing) if "data" in keys else self._typed(cell, keys, standing)

    def _typed(self, cell: Cell, keys: dict[str, Any], standing: Standing) -> ModelEntry:
        if (b0_key := next((key for key in spellings("b0_t") if key in keys), None)) is None:
            raise KeyProblem("this key is missing. Add it, or give `data` to fit the model to.", "b0_t")
        b0_t, ages = keys[b0_key], _ages(keys.get("ages"))
        self._agree_on(tuple(b0_t) if isinstance(b0_t, dict) else self.stocks or ("stock",), b0_key)
        model = TypedModel.read(self._with_pairs(keys), self._context(ages))
        fishery = with_settings(blank_fishery(model), model, self.stocks)
        return ModelEntry(cell=cell, model=model, standing=standing, fishery=fishery, ages=np.array(ages), data=None)

    def _fitted(self, cell: Cell, keys: dict[str, Any], standing: Standing) -> ModelEntry:
        data = self._load(cell, keys)
        if missing := sorted(lacking_tables(data.tables())):
            raise KeyProblem(f"a fit needs the table {', '.join(missing)}, which {data.source} lacks. Add it.", "data")
        self._agree_on(data.stocks, "data")
        model = FittedModel.read(self._with_pairs(keys), self._context(tuple(data.ages.tolist())))
        try:
            model.check(data)
        except MseError as error:
            raise KeyProblem(str(error), "data") from None
        recent = recent_fishery(data, model.fit.age_overdispersion, self._format)
        fishery = with_settings(recent, model, self.stocks)
        return ModelEntry(cell=cell, model=model, standing=standing, fishery=fishery, ages=data.ages, data=data)

    def _imported(self, cell: Cell, keys: dict[str, Any], standing: Standing) -> ModelEntry:
        identity = json.dumps([keys.get(key) for key in ("from_assessment", "data", "reading")], default=str)
        if identity not in self._accepted:
            self._accepted[identity] = accepted_runs(
                keys,
                lambda source: self._load(cell, keys | {"data": source}),
                self._reading(cell, keys),
                self._context(),
            )
        data, runs = self._accepted[identity]
        self._agree_on(data.stocks, "data" if "data" in keys else "from_assessment")
        context = self._context(tuple(data.ages.tolist()))
        model = ImportedModel.read(self._with_pairs(keys), context)
        history = imported(model, data, runs, context)
        return ModelEntry(
            cell=cell,
            model=model,
            standing=standing,
            fishery=history.fishery,
            ages=data.ages,
            data=data,
            imported=history,
        )

    def _with_pairs(self, keys: dict[str, Any]) -> dict[str, Any]:
        return with_pairs(keys, self.stocks, self._document.folder)

    def _reading(self, cell: Cell, keys: dict[str, Any]) -> Reading:
        with self._document.reading("operating_models", cell.table, "reading"):
            return Reading.model_validate(keys.get("reading", {}), context=self._context())

    def _context(self, ages: tuple[int, ...] = ()) -> Context:
        return Context(stocks=self.stocks, ages=ages, folder=self._document.folder, format=self._format)

    def _load(self, cell: Cell, keys: dict[str, Any]) -> Data:
        identity = json.dumps([keys["data"], keys.get("reading")], default=str)
        if identity not in self._data:
            reading = self._reading(cell, keys)
            try:
                self._data[identity] = load_data(read_source(keys["data"]), reading, self._document.folder)
            except (MseError, KeyProblem) as error:
                # In double quotes TOML reads the \n of data\new.csv as a line break.
                hint = " Write paths with /." if re.search(r"\\[bfnrt]", identity) else ""
                raise KeyProblem(f"{error}{hint}", "data") from None
        return self._data[identity]

    def _agree_on(self, stocks: tuple[str, ...], key: str) -> None:
        if not 1 <= len(stocks) <= MAX_STOCKS:
            raise KeyProblem(f"there are {len(stocks)} stocks. Give 1 to {MAX_STOCKS}.", key)
        if "all" in stocks:
            raise KeyProblem('"all" stands for the stocks together in the results. Rename that stock.', key)
        self.stocks = self.stocks or stocks
        if stocks != self.stocks:
            raise KeyProblem(
                f"the stocks here are {', '.join(stocks)}, but the first model has {', '.join(self.stocks)}. "
                "Give every model the same stocks, in the same order.",
                key,
            )


def _check_names(keys: dict[str, Any]) -> None:
    """Before anything is read from them, so that a mistyped key is not reported as a missing one."""
    typed, fitted, accepted = TypedModel.model_fields, FittedModel.model_fields, ImportedModel.model_fields
    known = typed | fitted | accepted
    own = accepted if "from_assessment" in keys else fitted if "data" in keys else typed
    for key in (known_as(written, known) for written in keys):
        if key not in known:
            raise KeyProblem(f"unknown key. {suggest(key, [*known, *Standing.model_fields, 'extends'])}", key)
        if key in own:
            continue
        if own is accepted:
            raise KeyProblem("the assessment and its data decide this. Remove it, or remove `from_assessment`.", key)
        if key not in typed and key not in fitted:
            raise KeyProblem("only an imported assessment has this. Remove it, or give `from_assessment`.", key)
        if own is fitted:
            raise KeyProblem("a fitted model takes this from its data. Remove it, or remove `data`.", key)
        raise KeyProblem("only a fitted model has this. Remove it, or give `data`.", key)


def _ages(value: Any) -> tuple[int, ...]:
    is_pair = isinstance(value, list) and len(value) == 2 and all(type(age) is int for age in value)
    if not is_pair or not 0 <= value[0] < value[1] <= MAX_AGES:
        raise KeyProblem(f"give [age of recruits, age of the plus group], rising, from 0 to {MAX_AGES}.", "ages")
    return tuple(range(value[0], value[1] + 1))


def _check_tables(procedure: Procedure, models: dict[str, ModelEntry]) -> None:
    for name, entry in models.items():
        for table in sorted(procedure.lacking(entry.tables())):
            remedy = SIMULATED_BY.get(table, "Choose another assessment.")
            raise KeyProblem(f'this needs the table `{table}`, which the model "{name}" does not make. {remedy}')


def _first_year(top: TopLevel, models: dict[str, ModelEntry]) -> int:
    first_year = top.first_year
    for entry in models.values():
        if entry.data is not None:
            after_data = int(entry.data.years[-1]) + 1
            first_year = after_data if first_year is None else first_year
            if after_data != first_year:
                raise KeyProblem(
                    f"these data end in {after_data - 1}, but the projection starts in {first_year}. "
                    "Give every model data that end in the year before.",
                    "operating_models",
                    entry.cell.table,
                    "data" if "data" in entry.cell.keys else "from_assessment",
                )
    return 1 if first_year is None else first_year
