"""A scenario once it is read and checked, and the keys at the top of its file."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from herring_common.arrays import Integers
from herring_common.tables import Table
from herring_common.units import MassUnit, UnitName
from mse.conditioning.fitted_keys import FittedModel
from mse.conditioning.imported_keys import ImportedModel
from mse.inputs.data import Data
from mse.performance.keys import Judging
from mse.procedures.procedure import Procedure
from mse.scenario.document import Document
from mse.scenario.expansion import Cell
from operating_models.fishery_setup import FisherySetup
from operating_models.model import TypedModel

if TYPE_CHECKING:  # reading a scenario must not wait for the compiler
    from mse.conditioning.imported import Imported

MAX_REPLICATES = 100_000
MAX_YEARS = 500
MAX_STOCKS = 50
MAX_AGES = 150

Tables = dict[str, dict[str, Any]]


class TopLevel(Table):
    """The keys at the top of a scenario file."""

    format: Literal[1, 2] = 2
    """The version of the file format. A file that says 1 keeps the defaults and priors of the first release."""
    title: str = ""
    """The report's heading. Left out: the file's name."""
    units: UnitName = "t"
    """The unit in which the report and the advice show biomass and catch. Stored results stay in tonnes.
    Whatever this is, a key or an objective's metric that ends in `_t` is in tonnes, and may be given in `_kt` or
    `_short_tons`."""
    years: Annotated[int, Field(ge=1, le=MAX_YEARS)]
    """How many years are projected."""
    replicates: Annotated[int, Field(ge=1, le=MAX_REPLICATES)] = 100
    """How many futures are simulated for each model and procedure. They are numbered from 1."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    """Another seed gives other random numbers."""
    first_year: Annotated[int, Field(ge=1, le=9000)] | None = None
    """The label of the first projected year. Left out: the year after a fitted model's data, or else 1."""
    operating_models: Tables = Field(min_length=1)
    """A table of operating models by name."""
    procedures: Tables = Field(default_factory=dict)
    """A table of procedures by name."""
    metrics: dict[str, Any] = Field(default_factory=dict)
    """How results are measured."""
    objectives: Tables = Field(default_factory=dict)
    """A table of objectives by name, in order of priority."""


class Standing(Table):
    """How much an operating model counts when procedures are judged."""

    role: Literal["reference", "robustness"] = "reference"
    """Reference models decide the verdicts. Robustness models are shown apart."""
    weight: Annotated[float, Field(gt=0)] = 1.0
    """Its weight among the reference models."""


@dataclass(frozen=True, kw_only=True)
class ModelEntry:
    cell: Cell
    model: TypedModel | FittedModel | ImportedModel
    standing: Standing
    fishery: FisherySetup
    ages: Integers
    data: Data | None  # what a fitted model is fitted to
    imported: "Imported | None" = field(default=None, compare=False)  # it stands in for a fit, and has its own key

    @property
    def past_years(self) -> int:
        return self.model.history.years if isinstance(self.model, TypedModel) else len(self.real_data.years)

    @property
    def real_data(self) -> Data:
        assert self.data is not None
        return self.data

    def tables(self) -> frozenset[str]:
        """The tables that a procedure can have from this model."""
        optional = {
            "ages": self.fishery.samples_ages,
            "catch_at_age": self.fishery.counts_catch_at_age.any(),
            "fecundity": self.fishery.past_traits.eggs_per_fish is not None,
            "trawl": self.model.trawl,
            **dict.fromkeys(("tag_releases", "tag_scanning", "tag_recoveries"), self.model.tagging),
        }
        simulated = {"catch", "index", "weights", "maturity", "advice", *filter(optional.get, optional)}
        return frozenset(simulated | (self.data.tables() if self.data else set()))


@dataclass(frozen=True, kw_only=True)
class ProcedureEntry:
    cell: Cell
    procedure: Procedure


@dataclass(frozen=True, kw_only=True, repr=False)
class Scenario:
    document: Document
    format: int
    title: str
    unit: MassUnit
    years: int
    replicates: int
    seed: int
    first_year: int
    stocks: tuple[str, ...]
    operating_models: dict[str, ModelEntry]
    procedures: dict[str, ProcedureEntry]
    judging: Judging

    def __repr__(self) -> str:
        return (
            f"<Scenario {self.title!r}: {len(self.operating_models)} operating models, "
            f"{len(self.procedures)} procedures, {self.replicates} replicates of {self.years} years>"
        )

    @property
    def projected_years(self) -> Integers:
        return np.arange(self.first_year, self.first_year + self.years)

    @property
    def fleets(self) -> tuple[str, ...]:
        """The fleets of all the models."""
        names = (name for entry in self.operating_models.values() for name in entry.fishery.fleet_names)
        return tuple(dict.fromkeys(names))

    def resolved(self) -> dict[str, Any]:
        """The file's keys after `--set`, `extends` and `each`."""
        return self.document.keys() | {
            "format": self.format,
            "title": self.title,
            "replicates": self.replicates,
            "seed": self.seed,
            "operating_models": {name: entry.cell.keys for name, entry in self.operating_models.items()},
            "procedures": {name: entry.cell.keys for name, entry in self.procedures.items()},
        }
