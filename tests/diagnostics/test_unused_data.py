"""Each input of the data is changed under each method, and either moves the result or is named as unused."""

import dataclasses
import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mse
from herring_common.tables import Context
from mse.assessments.base import Assessment
from mse.batches.fits import prepare_models
from mse.batches.identity import digest
from mse.diagnostics.inputs import INPUTS, LABELS, PART_OF
from mse.diagnostics.unused import misread_data, model_place, unused_in_advice, unused_in_model
from mse.diagnostics.uses import uses
from mse.inputs.data import Data, Fleet, Survey, Tags
from mse.inputs.method_tables import METHOD_TABLES
from mse.inputs.writing import write_data
from mse.procedures.forecasts import Forecast
from mse.procedures.manager import Manager
from mse.procedures.procedure import Procedure
from mse.simulation.loop import run_loop
from mse.simulation.monitoring import first_data
from tests.diagnostics.specimens import write_estimates
from tests.support import outcome, scenario

RATE = {"kind": "constant-rate", "rate": 0.2}
FITTED = {"kind": "catch-at-age", "mortality": "constant", "recruitment_sd": 0.6}
PROCEDURES = {
    "survey": {"assessment": {"kind": "survey"}},
    "escapement": {"assessment": {"kind": "escapement"}},
    "kamishak-asa": {"assessment": {"kind": "kamishak-asa"}},
    "biomass-dynamics": {"assessment": {"kind": "biomass-dynamics", "natural_mortality": [0.3, 0.5], "years": 15}},
    "catch-at-age": {"assessment": FITTED},
    "category": {"assessment": {"kind": "escapement"}, "forecast": {"kind": "category"}},
    "trawl-survey": {"assessment": {"kind": "escapement"}, "forecast": {"kind": "trawl-survey"}},
    "index-slope": {"rule": {"kind": "index-slope", "survey": "dive"}},
    "constant-catch": {"rule": {"kind": "constant-catch", "catch_t": 1e5, "max_increase": 0.1}},
}
FLEETS = [
    {"name": name, "catch_share": 0.5, "age_samples": 200, "selectivity": {"kind": "logistic", "age50": at, "slope": 2}}
    for name, at in (("gillnet", 4), ("seine", 3))
]
MODEL = {"b0_t": {"north": 50_000}, "history.years": 14, "fleets": FLEETS, "trawl.sd": 0.1, "survey.sd": 0.1}


@pytest.fixture(scope="module")
def plain():
    """Two fleets and two surveys, of which the second has no stated q and no age samples."""
    data = outcome(MODEL | {"surveys": {"dive": {}, "egg": {"q": 0.5}}}, years=2, replicates=1).data
    counts = data.age_counts.copy()
    counts[..., 3, :], counts[:, :, ::4, 2] = 0, 0
    return replace(
        data,
        fleets=(Fleet(name="gillnet"), Fleet(name="seine")),
        surveys=(Survey(name="dive", q=1.0), Survey(name="egg")),
        age_counts=counts,
        index_sd=data.index_sd * np.linspace(1, 2, len(data.years))[:, None],
        recruit_share=np.nan_to_num(data.recruit_share, nan=0.4),
        tac_t=None,
        forecast_t=None,
    )


def tilted(values, step):
    """Changed more in some years and ages than in others."""
    return values * (1 + 0.1 * step * np.sin(np.arange(values.size)).reshape(values.shape) ** 2)


def array(name, like=None):
    return lambda data, step: replace(data, **{name: tilted(like(data) if like else getattr(data, name), step)})


def of_each(rows, at, **values):
    def change(data, step):
        changed = list(getattr(data, rows))
        for position in at:
            changed[position] = replace(changed[position], **{key: pair[step] for key, pair in values.items()})
        return replace(data, **{rows: tuple(changed)})

    return change


def raw(name, varied, **columns):
    def change(data, step):
        table = pd.DataFrame(
            {
                "stock": "north",
                "year": data.years[-6:] if name in ("assessed_run", "petersen") else data.years[-3:].repeat(2),
                **columns,
            }
        )
        return replace(data, extra_tables={name: table.assign(**{varied: table[varied] * (1 - 0.3 * step)})})

    return change


def maturity_by_year(data, step):
    yearly = np.broadcast_to(data.maturity, data.weight_g.shape).copy()
    yearly[0, 0, :-5, 0] = (0.3, 0.6)[step]
    return replace(data, yearly_maturity=yearly)


def aged_to_six(data, step):
    counts, oldest = data.age_counts.copy(), np.full(data.age_counts.shape[:-1], np.nan)
    counts[:, :, :6, :, 4], counts[:, :, :6, :, 5:] = counts[:, :, :6, :, 4:].sum(axis=-1), 0
    oldest[:, :, :6] = (7, 6)[step]
    return replace(data, age_counts=counts, oldest_aged=oldest)


def tagged(data, step):
    recovered = np.zeros((1, 1, *data.catch_t.shape[1:]))
    recovered[..., -3:, :] = (20, 40)[step]
    year, scanned = data.years[[-4]], np.ones(data.catch_t.shape[1:])
    return replace(
        data,
        tags=Tags(
            release_stock=np.array([0]),
            release_year=year,
            released=np.array([1e3]),
            scanned_share=scanned,
            recovered=recovered,
        ),
    )


def advised(name):
    def change(data, step):
        usual = dict.fromkeys(("tac_t", "forecast_t"), data.catch_t.sum(axis=-1))
        return replace(data, **usual | {name: usual[name] * (1 + step)})

    return change


BED = {"bed": ["a", "b"] * 3, "layers": 2.0}
TAGS = {"released": 1e3, "recovered": 30.0, "examined_t": 900.0, "reporting_rate": 0.5}
# Each gives the data with that input, at one of two values.
CHANGES = {
    **{name: array(name) for name in ("catch_t", "index_t", "index_sd", "age_counts", "weight_g")},
    "recruit_share": lambda data, step: replace(data, recruit_share=data.recruit_share ** (1 + step)),
    "maturity": lambda data, step: replace(data, maturity=data.maturity ** (1 + step)),
    "next_weight_g": array("next_weight_g", lambda data: data.weight_g[0, :, -1]),
    "catch_weight_g": array("catch_weight_g", lambda data: 1.1 * data.weight_g),
    "natural_mortality": array("natural_mortality", lambda data: np.full(data.weight_g.shape, 0.4)),
    "eggs_per_fish": array("eggs_per_fish", lambda data: 100 * data.weight_g),
    "catch_at_age_millions": array(
        "catch_at_age_millions", lambda data: 0.1 * (1 + data.age_counts[..., :2, :].sum(axis=-2))
    ),
    "yearly_maturity": maturity_by_year,
    "oldest_aged": aged_to_six,
    "tags": tagged,
    "tac_t": advised("tac_t"),
    "forecast_t": advised("forecast_t"),
    "spawning_time": lambda data, step: replace(data, spawning_time=(0.9, 0.5)[step]),
    "Fleet.mortality_share": of_each("fleets", [0], mortality_share=(0.1, 0.6)),
    "Fleet.season": of_each("fleets", [0], season=((0.1, 0.2), (0.5, 0.9))),
    "Fleet.catches": of_each("fleets", [0, 1], catches=("mature", "all")),
    "Fleet.selects_by_weight": of_each("fleets", [0], selects_by_weight=(False, True)),
    "Fleet.free_selectivity": of_each("fleets", [0], free_selectivity=(False, True)),
    "Survey.q": of_each("surveys", [0], q=(1.0, 0.5)),
    "Survey.timing": of_each("surveys", [0], timing=(None, 0.1)),
    "Survey.measures": of_each("surveys", [1], measures=("spawners", "biomass")),
    "Survey.ages": of_each("surveys", [1], ages=(None, (4, 6))),
    "Survey.part_of": of_each("surveys", [0, 1], part_of=(None, "dive")),
    "Survey.every_years": of_each("surveys", [0], every_years=(1, 3)),
    "trawl_tows": raw("trawl_tows", "recruit_share", tow=list("abcdef"), cpue=1.0, recruit_share=0.4),
    "assessed_run": raw("assessed_run", "recruit_share", recruit_share=0.4),
    "spawn_surface": raw("spawn_surface", "layers", **BED, length_m=9e3, width_m=90.0),
    "spawn_dive": raw(
        "spawn_dive",
        "layers",
        **BED,
        length_m=9e3,
        transect="t",
        width_m=90.0,
        quadrat="q",
        quadrat_m2=0.5,
        substrate="rockweed",
        cover=0.5,
    ),
    "spawn_kelp": raw(
        "spawn_kelp", "layers", **BED, area_m2=1e6, transect="t", plants_per_m2=1.0, height_m=5.0, fronds=4.0
    ),
    "petersen": raw("petersen", "recovered", **TAGS),
    "monthly_tags": raw("monthly_tags", "recovered", **TAGS, month=[9, 10] * 3, catch_t=1e3),
    "catch_rates": raw("catch_rates", "catch", catch=[3.0, 4] * 3, effort=1.0, survey=None, timing=np.nan),
}


def test_every_field_of_the_data_is_declared_and_changed_here():
    fields = {
        f"{'' if kind is Data else kind.__name__ + '.'}{field.name}"
        for kind in (Data, Fleet, Survey)
        for field in dataclasses.fields(kind)
    }
    assert not fields - INPUTS.keys() - LABELS, "Add it to mse/diagnostics/inputs.py, and its readers to uses.py."
    assert CHANGES.keys() == INPUTS.keys()


def test_every_method_says_what_it_reads():
    kinds = {**Assessment.kinds, **Forecast.kinds}
    ours = {name: kind for name, kind in kinds.items() if kind.__module__.startswith("mse.")}
    assert {name for name, kind in ours.items() if uses.dispatch(kind) is uses.dispatch(object)} <= {"python", "r"}


OVERRULED = "The history's M is that of these tables, and not the data's in "


def is_named(name, said):
    named = {words for text in said for words in text.partition(": ")[2].removesuffix(".").split("; ")}
    named |= {text.removeprefix(OVERRULED).removesuffix(".") for text in said}
    return INPUTS[name].words in named or INPUTS[PART_OF.get(name, name)].words in named


def faults(result_and_notes, plain, names=CHANGES):
    """The inputs that change nothing in silence, and those that are named although they count."""
    found = {}
    for name in names:
        (before, _), (after, said) = (result_and_notes(CHANGES[name](plain, step)) for step in (0, 1))
        if (before != after) == is_named(name, said):
            found[name] = "is used, but named" if before != after else "is unused, in silence"
    return found


@pytest.mark.parametrize("name", PROCEDURES)
def test_under_a_procedure_each_input_is_used_or_named(name, plain):
    procedure = Procedure.read({"rule": RATE} | PROCEDURES[name], Context(stocks=plain.stocks))

    def advise(data):
        procedure.check(data)
        decision = Manager(procedure).decide(data, data.years[-1] + 1)
        assert not decision.failed.any()
        result = digest(
            decision.tac_t, decision.status.last_tac_t, decision.estimate and decision.estimate.spawning_biomass_t
        )
        return result, list(unused_in_advice(procedure, data))

    assert not (found := faults(advise, plain)), str(found)


STUDY = """
format = 2
years = 3
[operating_models.base]
data = "data"
mortality = { kind = "constant" }
recruitment = { kind = "beverton-holt" }
HISTORY
[procedures.rule]
rule = { kind = "constant-catch", catch_t = 1e5, max_increase = 0.1 }
"""


@pytest.mark.parametrize("history", ["fit.recruitment_sd = 0.6", 'from_assessment = "../estimates"'])
def test_under_a_model_each_input_is_used_or_named(history, plain, tmp_path):
    write_estimates(plain, tmp_path / "estimates")
    numbers = itertools.count()

    def run(data):
        folder = tmp_path / str(next(numbers))
        write_data(data, folder / "data")
        study = scenario(text=STUDY.replace("HISTORY", history), folder=folder)
        prepared = prepare_models(study, tmp_path / "fits")["base"]
        found = run_loop(prepared, prepared.world(range(1, 2)), study.procedures["rule"].procedure, observe_all=True)
        seen = [getattr(found.data, name) for name in ("index_t", "index_sd", "age_counts")]
        seen = [each[:, :, -study.years :] for each in seen if each is not None]
        notes = [note.partition("estimates: ")[2] for note in prepared.entry.data.notes]
        return digest(found.arrays, seen), [
            *notes,
            *unused_in_model(prepared.entry, model_place(study, prepared.entry, first_data(prepared))),
        ]

    names = [name for name in CHANGES if name not in METHOD_TABLES or name == "petersen"]  # no model reads a raw table
    assert not (found := faults(run, plain, names)), str(found)


def test_a_study_says_which_descriptions_an_assessment_ignores(plain):
    data = CHANGES["Fleet.catches"](plain, 1)
    said = {
        name: " ".join(
            misread_data(Procedure.read({"rule": RATE} | PROCEDURES[name], Context(stocks=data.stocks)), data)
        )
        for name in ("biomass-dynamics", "catch-at-age", "constant-catch")
    }
    assert "`catches` in the table `fleets`" in said["biomass-dynamics"] and "`ages`" not in said["biomass-dynamics"]
    assert said["catch-at-age"] == said["constant-catch"] == ""


def test_assess_names_what_its_method_leaves_alone(plain):
    with pytest.warns(UserWarning) as caught:
        mse.assess(plain, model="survey")
    named = "Unused in these data: the table `ages`; the table `weights`; the table `maturity`; the table `trawl`."
    assert named in [str(each.message) for each in caught]


@pytest.mark.parametrize(
    ("name", "words"), [("index-slope", 'the survey "egg"'), ("biomass-dynamics", "the index before -12 (see `years`)")]
)
def test_rows_that_a_key_passes_over_are_named(name, words, plain):
    procedure = Procedure.read({"rule": RATE} | PROCEDURES[name], Context(stocks=plain.stocks))
    assert words in next(unused_in_advice(procedure, plain))
