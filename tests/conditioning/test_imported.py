"""What an accepted assessment lacks is estimated from its history, and all else works as for a fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from benchmarks import dfo_2018
from benchmarks import made_up_assessment as made_up
from mse.api.estimate_tables import write_estimates
from mse.batches.fits import fit_keys, prepare_models
from mse.errors import MseError
from mse.inputs.writing import write_data
from mse.simulation.loop import run_loop
from tests.assessments.stocks import FLEETS
from tests.conditioning.accepted import TABLES, doubts_of, study, text_of, world_of
from tests.support import agency, case, command, outcome, world

RUN = made_up.made_up(8)


def as_tables(truth, folder):
    """A typed model's first replicate, as data and as an assessment that got it exactly right."""
    keys = {"recruitment.sd": 0.0, "history": {"years": 40, "harvest_rate": 0.45}, "survey.sd": 0, "survey.q": 0.6}
    years = world(keys | truth, years=1, replicates=1).past
    data = outcome(keys | truth, years=1, replicates=1).data
    write_data(data := data.until(data.years[-2]), folder / "data")
    index = pd.MultiIndex.from_product([data.years, data.stocks, data.ages], names=["year", "stock", "age"])
    columns = {
        ("numbers", "numbers_millions"): [year.opening.numbers_millions for year in years],
        ("natural_mortality", "m"): [year.opening.mortality for year in years],
        ("fishing_mortality", "f"): [year.fishing_mortality for year in years],
    }
    (folder / "tables").mkdir()
    for (table, column), values in columns.items():
        pd.Series(np.ravel(values), index, name=column).to_csv(folder / "tables" / f"{table}.csv")
    return {"data": "data", "from_assessment": "tables"}


ALL = {"fleets": [{"name": "fishery", "catches": "all", "season": [0, 1]}]}


@pytest.mark.parametrize("known", [{}, {"steepness": 0.6}])
@pytest.mark.parametrize("kind", ["beverton-holt", "ricker", "adjusted-beverton-holt"])
def test_the_curve_and_q_are_found_again(tmp_path, kind, known):
    model = as_tables(ALL | {"recruitment": {"kind": kind, "steepness": 0.6}}, tmp_path)
    found = world_of(tmp_path, model | {"recruitment": {"kind": kind} | known}, [1])
    assert_allclose(found.biology.b0_t, [[50_000, 150_000]], rtol=1e-4)
    assert_allclose(found.biology.steepness, 0.6, rtol=1e-4)
    assert_allclose(found.survey_q, 0.6)


def test_a_breakpoint_is_found_again(tmp_path):
    curve = {"kind": "segmented", "breakpoint_t": {"north": 25_000, "south": 80_000}}
    model = as_tables(ALL | {"recruitment": curve}, tmp_path)
    for recruitment in ({"kind": "segmented"}, curve):
        found = world_of(tmp_path, model | {"recruitment": recruitment}, [1]).biology
        assert_allclose(found.b0_t, [[50_000, 150_000]], rtol=1e-3)
        assert_allclose(0.2 * found.b0_t / found.steepness, [[25_000, 80_000]], rtol=1e-3)


@pytest.mark.parametrize(
    ("form", "level", "unfished"),
    [
        ({"kind": "density-dependent", "from_age": 3}, {"rate": 0.4, "strength": 0.5}, 0.4),
        ({"kind": "depensatory"}, {"base_rate": 0.3, "strength": 4}, 0.3 + np.exp(-4)),
    ],
)
def test_density_dependence_is_found_again(tmp_path, form, level, unfished):
    model = as_tables(ALL | {"mortality": form | level, "history": {"years": 40, "harvest_rate": 0.2}}, tmp_path)
    for b0_is_given in (False, True):
        if b0_is_given:
            (tmp_path / "tables/parameters.csv").write_text("stock,b0_t\nnorth,50000\nsouth,150000\n")
        found = world_of(tmp_path, model | {"mortality": form}, [1]).biology
        assert_allclose(found.strength, level["strength"], rtol=0.02)
        assert_allclose(found.unfished_mortality, unfished, rtol=0.01)


def test_a_surveys_error_is_the_spread_of_its_residuals(tmp_path):
    made_up.write_tables(RUN, tmp_path / "tables")
    found = world_of(tmp_path, TABLES, range(1, 9))
    residuals = np.log(RUN.index / RUN.spawners[1:])
    assert_allclose(np.sort(found.survey_q.ravel()), np.sort(np.exp(residuals.mean(axis=1))), rtol=1e-4)
    assert_allclose(np.sort(found.survey_sd.ravel()), np.sort(residuals.std(axis=1, ddof=1)), rtol=1e-4)


@pytest.mark.parametrize("source", [TABLES, {"from_assessment": "run"}], ids=["tables", "iSCAM"])
def test_a_replicate_does_not_depend_on_its_batch(tmp_path, source):
    made_up.write_tables(RUN, tmp_path / "tables")
    made_up.write_iscam(RUN, tmp_path / "run")
    model = source | {"recruitment": {"kind": "ricker"}, "mortality": {"kind": "depensatory", "noise_sd": 0.1}}
    together, alone = (world_of(tmp_path, model, batch).unfished_twin_t() for batch in ([1, 2, 3], [3]))
    assert_array_equal(together[:, 2:], alone)


def test_m_returns_to_the_mean_of_the_given_history(tmp_path):
    made_up.write_iscam(mode := made_up.made_up(0), tmp_path / "run")
    mortality = {"kind": "constant", "trend": {"years": [1, 2], "to_mean_of_last": 10}}
    rates = world_of(tmp_path, {"from_assessment": "run", "mortality": mortality}).projection.mortality_rate[:3, 0, 0]
    last, level = mode.m[0, -1], mode.m[0, -10:].mean()
    assert_allclose(rates, [np.sqrt(last * level), level, level], rtol=1e-5)


def test_a_runs_key_follows_the_numbers_and_not_the_folders_name(tmp_path):
    for name, run in {"a": RUN, "b": RUN, "c": made_up.made_up(9)}.items():
        made_up.write_iscam(run, tmp_path / name)
    a, b, c = (fit_keys(prepare_models(study(tmp_path, {"from_assessment": name}), tmp_path)) for name in "abc")
    assert a == b != c


@pytest.mark.parametrize(
    "keys",
    [
        {"mortality": {"kind": "random-walk", "by_age": [1.5, 1.2, *[1] * 6, 0.9]}},
        {"mortality": {"kind": "density-dependent", "from_age": 3}, "recruitment": {"kind": "ricker"}},
        {"mortality": {"kind": "depensatory"}, "recruitment": {"kind": "segmented"}},
        {"movement": {"kind": "markov", "matrix": [[0.9, 0.1], [0.03, 0.97]]}},
    ],
    ids=lambda keys: "+".join(each["kind"] for each in keys.values()),
)
def test_a_fit_written_as_tables_gives_the_same_projection(tmp_path, keys):
    write_data(outcome({"fleets": FLEETS}, years=1, replicates=1).data, tmp_path / "data")
    model = {"data": "data", "mortality": {"kind": "constant"}, "recruitment": {"kind": "beverton-holt"}} | keys
    fitted = study(tmp_path, model)
    write_estimates(fitted, prepare_models(fitted, tmp_path / "out/fits")["base"], [], tmp_path / "out/tables/base")
    imported = study(tmp_path, model | {"from_assessment": "out/tables/base"})
    outcomes = []
    for scenario in (fitted, imported):
        prepared = prepare_models(scenario, tmp_path / "out/fits")["base"]
        outcomes.append(
            run_loop(prepared, prepared.world(range(1, 5)), scenario.procedures["rule"].procedure, observe_all=True)
        )
    for name in ("spawning_biomass_t", "catch_by_fleet_t", "recruits_millions", "natural_mortality"):
        assert_allclose(outcomes[1].arrays[name], outcomes[0].arrays[name], rtol=1e-6, err_msg=name)
    assert_allclose(outcomes[1].data.index_t, outcomes[0].data.index_t, rtol=1e-6)


def test_a_fits_doubts_follow_its_tables(tmp_path):
    fitted = {"data": str(case("fit-warnings-dropped", tmp_path) / "data"), "mortality": {"kind": "constant"}}
    fitted["recruitment"] = {"kind": "beverton-holt"}
    with pytest.warns(UserWarning, match="base: ") as doubts:
        mse.condition(study(tmp_path, fitted), out=tmp_path / "out")
    imported = study(tmp_path, fitted | {"from_assessment": "out/tables/base"})
    assert str(doubts[0].message).removeprefix("base: ") in imported.operating_models["base"].data.caveats


def test_the_tables_never_replace_a_users_files(tmp_path):
    write_data(outcome(years=1, replicates=1).data, tmp_path / "data")
    (tmp_path / "out/tables/base").mkdir(parents=True)
    (tmp_path / "out/tables/base/numbers.csv").write_text("mine")
    model = {"data": "data", "mortality": {"kind": "constant"}, "recruitment": {"kind": "beverton-holt"}}
    with pytest.raises(MseError, match="did not write this"):
        mse.condition(study(tmp_path, model), out=tmp_path / "out")


def change_numbers(folder, edit):
    rows = made_up.frames(RUN)["numbers"]
    rows.assign(numbers_millions=edit(rows)).to_csv(folder / "numbers.csv", index=False)


def test_doubts_of_the_history(tmp_path):
    folder = made_up.write_tables(RUN, tmp_path / "tables")
    assert doubts_of(tmp_path, TABLES) == ""
    jump = doubts_of(tmp_path, TABLES | {"mortality": {"kind": "constant", "rate": 0.8}})
    assert "jumps as the projection starts. M of mature fish changes by +1" in jump
    change_numbers(folder, lambda rows: rows["numbers_millions"].mask((rows["age"] == 2) & (rows["year"] > 1978), 333))
    assert "in 1979-1980 are only the average" in doubts_of(tmp_path, TABLES)
    change_numbers(folder, lambda rows: rows.groupby(["year", "age"])["numbers_millions"].transform("first"))
    assert "mostly the same in every draw" in doubts_of(tmp_path, TABLES)
    change_numbers(folder, lambda rows: 1000 * rows["numbers_millions"])
    pd.DataFrame({"draw": 1 + np.arange(8), "year": 1980, "spawning_biomass_kt": RUN.spawners[1:, -1]}).to_csv(
        folder / "summary.csv"
    )
    doubts = doubts_of(tmp_path, TABLES)
    assert "times the catch in the data" in doubts and "is not that of tables" in doubts


@pytest.mark.parametrize(
    ("parameters", "keys", "doubt"),
    [
        ("steepness\n1.3", {}, 'is unused: that of "beverton-holt" cannot be above 1'),
        ("steepness\n0.7", {"recruitment": {"kind": "segmented"}}, "is unused: a segmented curve has none"),
        ("steepness,recruitment\n0.7,BH", {}, 'is unused: its curve is "bh"'),
        ("strength\n2", {}, 'is unused: it is not for this model\'s M, "constant"'),
        ("strength,mortality\n2,depensatory", {"mortality": {"kind": "density-dependent"}}, "is not for this model"),
        ("b0_t\n50", {}, "a B0 of 50 t, but its spawning biomass is"),
    ],
)
def test_a_parameter_that_is_unused_or_in_another_unit_is_named(tmp_path, parameters, keys, doubt):
    (made_up.write_tables(RUN, tmp_path / "tables") / "parameters.csv").write_text(parameters + "\n")
    assert doubt in doubts_of(tmp_path, TABLES | keys)


def test_a_curve_may_be_named_as_in_a_paper(tmp_path):
    folder = made_up.write_tables(RUN, tmp_path / "tables")
    (folder / "parameters.csv").write_text("steepness,recruitment\n0.63,Beverton Holt\n")
    assert_allclose(world_of(tmp_path, TABLES).biology.steepness, 0.63)
    assert "unused" not in doubts_of(tmp_path, TABLES)


def test_unfished_weights_by_draw_are_refused(tmp_path):
    rows = made_up.frames(RUN)["numbers"][["draw", "age"]].drop_duplicates()
    folder = made_up.write_tables(RUN, tmp_path / "tables")
    rows.assign(weight_g=100 + rows["draw"]).to_csv(folder / "unfished.csv", index=False)
    with pytest.raises(MseError, match=r"unfished\.csv: `weight_g` differs between the draws"):
        study(tmp_path, TABLES)


def test_keys_that_do_not_belong_are_refused(tmp_path):
    made_up.write_iscam(RUN, tmp_path / "run")
    mistakes = {
        "fit: the assessment and its data decide": {"from_assessment": "run", "fit": {"method": "nuts"}},
        "burn_in: only an imported": {"data": "run", "burn_in": 0.1},
        "movement.matrix: this key is missing": {"from_assessment": "run", "movement": {"kind": "markov"}},
        "from_assessment: .*no such file": {"from_assessment": "nowhere"},
        "from_assessment: give a name or a path": {"from_assessment": 3},
    }
    for message, model in mistakes.items():
        with pytest.raises(MseError, match=message):
            study(tmp_path, model)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_advice_on_a_newer_data_file_has_iscams_year(tmp_path):
    folder = made_up.write_iscam(RUN, tmp_path / "run")
    rule = {"assessment": {"kind": "catch-at-age"}, "rule": {"kind": "constant-rate", "rate": 0.2}}
    scenario = study(tmp_path, {"from_assessment": "run"}, procedures={"rule": rule})
    tacs_t = [mse.advise(scenario, data=data)["tac_t"][0] for data in (None, folder, folder / "herring.dat")]
    assert_allclose(tacs_t, tacs_t[0], rtol=1e-3)


def test_check_shows_what_was_taken(tmp_path):
    made_up.write_iscam(made_up.made_up(0), tmp_path / "run")
    (tmp_path / "study.toml").write_text(text_of({"from_assessment": "run"}))
    done = command("check", "study.toml", cwd=tmp_path)
    for words in ("iSCAM's mode", "beside the source", "Log SD of recruitment", "step into the projection"):
        assert words in done.stdout, done.stderr
    assert "one estimate and no draws" in done.stdout


def test_dfos_closed_fishery_is_reproduced():
    agency("dfo/2017")
    ours = dfo_2018.our_table(dfo_2018.run(dfo_2018.study(closed_only=True), 500, workers=1))["P(0.3 B0)"]
    for model, replayed in dfo_2018.REPLAYED.items():
        assert ours[model, "NoFish"] == pytest.approx(replayed, abs=dfo_2018.TOLERANCE)
