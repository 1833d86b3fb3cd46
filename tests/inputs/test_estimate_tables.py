"""Any assessment's estimates as tables, and the script that writes them from a fit of SAM's."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from benchmarks import made_up_assessment as made_up
from mse import shipped
from mse.errors import MseError
from mse.inputs.accepted import long_tables, tables
from tests.conditioning.accepted import TABLES, doubts_of, past_spawning_t, rows_taken, study, world_of
from tests.support import agency, command

DRAWS = 6
RUN = made_up.made_up(DRAWS)
needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")


@pytest.fixture(params=["short", "long"])
def folder(tmp_path, request, monkeypatch):
    """Long files take another path, which must read and refuse the same."""
    if request.param == "long":
        monkeypatch.setattr(tables, "LONG_BYTES", 0)
        monkeypatch.setattr(long_tables, "HEAD_LINES", 20)
        monkeypatch.setattr(long_tables, "PIECE_CHARACTERS", 9000)
    return made_up.write_tables(RUN, tmp_path / "tables")


def change(folder, table, edit, **options):
    edit(made_up.frames(RUN).get(table)).to_csv(folder / f"{table}.csv", **({"index": False} | options))


def assert_is_the_run(world):
    assert_allclose(past_spawning_t(world)[:, 0], 1000 * RUN.spawners[1 + rows_taken(world, DRAWS)], rtol=1e-6)


def wide(rows):
    return rows.pivot(index=["draw", "year"], columns="age", values="f").rename(columns={10: "10+"}).reset_index()


AS_SAVED = {
    "plain": (lambda rows: rows, {}),
    "shuffled": (lambda rows: rows.sample(frac=1, random_state=1), {}),
    "R's row names": (lambda rows: rows, {"index": True, "quoting": 2}),
    "German Excel": (
        lambda rows: rows,
        {"sep": ";", "decimal": ",", "encoding": "utf-8-sig", "lineterminator": "\r\n"},
    ),
    "UTF-16 with tabs": (lambda rows: rows, {"sep": "\t", "encoding": "utf-16"}),
    "ages across": (wide, {}),
    "10+": (lambda rows: rows.assign(age=rows["age"].astype(str).replace("10", "10+"), Stock="Our stock"), {}),
    "no rows when closed": (lambda rows: rows[rows["f"] > 0], {}),
    "empty rows": (lambda rows: rows.reindex([*range(900), -1, *range(900, len(rows)), -2]), {}),
}


@pytest.mark.parametrize("form", AS_SAVED)
def test_tables_are_read_as_people_save_them(folder, form):
    change(folder, "fishing_mortality", AS_SAVED[form][0], **AS_SAVED[form][1])
    assert_is_the_run(world_of(folder.parent, TABLES))


def test_units_are_converted(folder):
    change(folder, "numbers", lambda rows: rows.assign(numbers_thousands=1000 * rows.pop("numbers_millions")))
    assert_is_the_run(world_of(folder.parent, TABLES))


def test_a_workbook_serves_too(tmp_path):
    made_up.write_tables(RUN, tmp_path / "tables")
    with pd.ExcelWriter(tmp_path / "estimates.xlsx") as book:
        for name, frame in made_up.frames(RUN).items():
            frame.to_excel(book, sheet_name=name.replace("_", " ").title(), index=False)
    assert_is_the_run(world_of(tmp_path, TABLES | {"from_assessment": "estimates.xlsx"}))


def test_rows_without_a_draw_hold_for_every_draw(folder):
    def last_year_drawn(rows):
        return pd.concat([rows.query("draw == 1").assign(draw=np.nan), rows.query("year == 1980")])

    change(folder, "numbers", last_year_drawn)
    world = world_of(folder.parent, TABLES)
    assert_allclose(world.past[-2].opening.numbers_millions[:, 0], [RUN.numbers[1, -2]] * 4)
    assert_allclose(world.past[-1].opening.numbers_millions[:, 0], RUN.numbers[1 + rows_taken(world, DRAWS), -1])


def test_parameters_are_taken_and_a_key_replaces_them(folder):
    (folder / "parameters.csv").write_text("b0_kt,steepness,survey,q\n60,0.55,,\n,,survey_4,0.9\n")
    world = world_of(folder.parent, TABLES)
    assert_allclose(
        [world.biology.b0_t[0, 0], world.biology.steepness[0, 0], world.survey_q[0, 0, 0]], [6e4, 0.55, 0.9]
    )
    world = world_of(folder.parent, TABLES | {"recruitment": {"kind": "beverton-holt", "steepness": 0.9}})
    assert_allclose([world.biology.b0_t[0, 0], world.biology.steepness[0, 0]], [6e4, 0.9])


def test_next_years_rows_are_named_as_unused(folder):
    change(folder, "numbers", lambda rows: pd.concat([rows, rows.query("year == 1980").assign(year=1981)]))
    notes = study(folder.parent, TABLES).operating_models["base"].data.notes
    assert any("`numbers` for 1981 were not used" in note for note in notes)


def spoil(rows, column, value):
    return rows.assign(**{column: rows[column].astype(object).mask(rows.index == 1000, value)})


MISTAKES = {
    "numbers.csv: there is no `numbers_millions` for draw 6, year 1980, age 8.* cut short": (
        "numbers",
        lambda r: r[:-3],
    ),
    "fishing_mortality.csv: it has 5 draws, and .*numbers.csv has 6": ("fishing_mortality", lambda r: r[r.draw < 6]),
    "numbers.csv, row 2: the year 1950 is not among the data's": ("numbers", lambda r: r.assign(year=r.year - 1)),
    "numbers.csv, row 10: the age 11 is not among": ("numbers", lambda r: r.assign(age=r.age + 1)),
    "numbers.csv: there is no .* age 10": ("numbers", lambda r: r[r.age < 10]),
    "fishing_mortality.csv: there is no `f` for .*year 1980": ("fishing_mortality", lambda r: r[r.year < 1980]),
    'numbers.csv, row 1002, column "numbers_millions": "many"': (
        "numbers",
        lambda r: spoil(r, "numbers_millions", "many"),
    ),
    'fishing_mortality.csv, row 1002, column "f": -1 is out of range': (
        "fishing_mortality",
        lambda r: spoil(r, "f", -1),
    ),
    'row 1002, column "year": there is no value': ("numbers", lambda r: spoil(r, "year", None)),
    "two values of `f` for draw 1, year 1951": ("fishing_mortality", lambda r: pd.concat([r, r[:1].assign(f=9)])),
    'the data have no fleet "trawl"': ("fishing_mortality", lambda r: r.assign(fleet="trawl")),
    "no recruits in draw 1, year 1951": (
        "numbers",
        lambda r: r.assign(numbers_millions=r.numbers_millions * (r.age > 2)),
    ),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes_name_the_file(folder, message):
    change(folder, *MISTAKES[message])
    with pytest.raises(MseError, match=message):
        study(folder.parent, TABLES)


def test_what_is_missing_is_named(tmp_path):
    folder = made_up.write_tables(RUN, tmp_path / "tables")
    with pytest.raises(MseError, match="name no data"):
        study(tmp_path, {"from_assessment": "tables"})
    (folder / "natural_mortality.csv").unlink()
    with pytest.raises(MseError, match="Add the table `natural_mortality`"):
        study(tmp_path, TABLES)


def north_sea(tmp_path, draws):
    subprocess.run(
        ["Rscript", shipped.SAM_SCRIPT, agency("north-sea/sam/fit.rds"), tmp_path / "sam", draws], check=True
    )
    return {"from_assessment": "sam", "data": str(agency("north-sea/lowestoft")), "recruitment": {"kind": "segmented"}}


@needs_r
def test_the_north_seas_biomass_is_sams(tmp_path):
    model, summary = north_sea(tmp_path, "0"), pd.read_csv(agency("north-sea/sam/summary.csv"))
    assert_allclose(past_spawning_t(world_of(tmp_path, model))[0, 0], summary["spawning_biomass_t"], rtol=0.001)
    assert "is not that of" not in doubts_of(tmp_path, model)


@needs_r
def test_the_north_seas_last_year_is_as_uncertain_as_sam_says(tmp_path):
    logs = np.log(past_spawning_t(world_of(tmp_path, north_sea(tmp_path, "1000"), range(1, 1001)))[:, 0])
    assert logs[:, -1].std() == pytest.approx(pd.read_csv(agency("north-sea/sam/summary.csv"))["log_sd"].iloc[-1], 0.1)
    assert np.ptp(logs[:, :-1], axis=0).max() == 0


@needs_r
def test_the_script_shares_fs_by_their_keys_and_draws_the_last_year(tmp_path):
    (tmp_path / "make.R").write_text("""
        fit <- list(pl = list(logN = log(matrix(1:6, 3)), logF = log(matrix(c(0.1, 0.2, 0.3, 0.4), 2))),
                    conf = list(minAge = 1, maxAge = 3, keyLogFsta = rbind(c(-1, 0, 0), c(1, 1, -1), -1)),
                    data = structure(list(years = 2001:2002, natMor = matrix(0.2, 2, 3)),
                                     fleetNames = c("a", "b", "s")))
        fit$sdrep <- list(estY = log(c(4, 5, 6, 0.3, 0.4)), covY = diag(c(0.04, 0, 0, 0, 0)))
        save(fit, file = "model.RData")
    """)
    assert command("init", "--sam", "export", cwd=tmp_path).returncode == 0
    subprocess.run(["Rscript", "make.R"], cwd=tmp_path, check=True)
    subprocess.run(export := ["Rscript", "export.R", "model.RData", "out", "2000"], cwd=tmp_path, check=True)
    numbers, f = (pd.read_csv(tmp_path / "out" / f"{name}.csv") for name in ("numbers", "fishing_mortality"))
    assert_allclose(f.query("year == 2001")["f"], [0, 0.1, 0.1, 0.2, 0.2, 0])
    assert list(f.query("year == 2001")["fleet"]) == [*"aaabbb"]
    drawn = np.log(numbers.query("year == 2002 and age == 1")["numbers_thousands"])
    assert_allclose([drawn.mean(), drawn.std()], [np.log(4), 0.2], atol=0.015)
    assert "exists" in subprocess.run(export, cwd=tmp_path, capture_output=True, text=True).stderr
