"""iSCAM output folders, in both layouts: made-up ones, and DFO's."""

import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from benchmarks import made_up_assessment as made_up
from mse.errors import MseError
from tests.conditioning.accepted import doubts_of, past_spawning_t, rows_taken, study, world_of
from tests.support import agency

DRAWS = 50
RUN = made_up.made_up(DRAWS)
MODEL = {"from_assessment": "run"}


@pytest.fixture
def folder(tmp_path):
    return made_up.write_iscam(RUN, tmp_path / "run")


def change(path, edit):
    edit(pd.read_csv(path)).to_csv(path, index=False)


@pytest.mark.parametrize("layout", [2017, 2020])
def test_each_draws_history_is_the_sources(tmp_path, layout):
    made_up.write_iscam(RUN, tmp_path / "run", layout)
    world = world_of(tmp_path, MODEL, range(1, DRAWS + 1))
    rows = 1 + rows_taken(world, DRAWS)
    assert sorted(rows) == list(range(1, DRAWS + 1))
    assert_allclose(past_spawning_t(world)[:, 0], 1000 * RUN.spawners[rows], rtol=1e-5)
    assert_allclose(world.biology.b0_t[:, 0], 1000 * RUN.b0[rows], rtol=1e-5)
    assert_allclose(world.biology.r0_millions[:, 0], RUN.r0[rows], rtol=1e-4)
    # The files hold neither of these.
    assert_allclose(world.past[-1].opening.numbers_millions[:, 0], RUN.numbers[rows, -1], rtol=0.001)
    assert_allclose(world.past[-1].fishing_mortality[:, 0], RUN.full_f[rows, -1] @ made_up.SELECTIVITY, rtol=0.001)
    assert_allclose(world.projection.mortality_rate[-1, :, 0], RUN.m[rows, -1], rtol=1e-5)
    assert_allclose(world.survey_q, 0.8)
    assert_allclose(world.survey_sd, 0.25)
    assert doubts_of(tmp_path, MODEL) == ""


@pytest.mark.parametrize("layout", [2017, 2020])
def test_the_mode_alone_is_read_and_warned_of(tmp_path, layout):
    made_up.write_iscam(mode := made_up.made_up(0), tmp_path / "run", layout)
    assert_allclose(past_spawning_t(world_of(tmp_path, MODEL))[:, 0], [1000 * mode.spawners[0]] * 4, rtol=1e-4)
    assert "one estimate and no draws" in doubts_of(tmp_path, MODEL)


def test_burn_in_drops_the_first_draws(folder):
    world = world_of(folder.parent, MODEL | {"burn_in": 0.2}, range(1, 41))
    assert_allclose(np.sort(world.biology.b0_t[:, 0]), 1000 * np.sort(RUN.b0[11:]), rtol=1e-5)


@pytest.mark.parametrize("shift", [[-90] + [0] * 49, [40] * 5 + [0] * 45], ids=["from the mode", "from afar"])
def test_a_chain_that_needs_a_burn_in_is_warned_of(folder, shift):
    change(folder / "mcmc/iscam_mcmc.csv", lambda rows: rows.assign(f=rows["f"] + shift))
    assert "need a burn-in" in doubts_of(folder.parent, MODEL)
    assert "burn-in" not in doubts_of(folder.parent, MODEL | {"burn_in": 0.2})


def test_the_report_comes_before_the_data_file_and_that_is_said(folder):
    made_up.write_data_file(RUN, folder / "herring.dat", maturity=np.array([0.2, 0.8, *[1] * 7]))
    data = study(folder.parent, MODEL).operating_models["base"].data
    assert_allclose(data.maturity[0], made_up.MATURITY)
    assert any("Maturity was taken from the report" in note and "0.2, 0.8" in note for note in data.notes)


def test_each_stock_may_have_its_own_folder(folder):
    made_up.write_iscam(other := made_up.made_up(0, seed=5), folder.parent / "other", 2017)
    world = world_of(folder.parent, {"from_assessment": {"south": "other", "north": "run"}})
    assert_allclose(past_spawning_t(world)[:, 0], [1000 * other.spawners[0]] * 4, rtol=1e-4)
    assert all(np.isclose(1000 * RUN.b0, b0_t, rtol=1e-5).any() for b0_t in world.biology.b0_t[:, 1])


def test_draws_saved_again_by_r_or_excel_read_the_same(folder):
    before = past_spawning_t(world_of(folder.parent, MODEL))
    for at, path in enumerate(sorted((folder / "mcmc").iterdir())):
        options = {"sep": ";", "decimal": ",", "index": False, "encoding": "utf-8-sig"} if at % 2 else {}
        pd.read_csv(path).to_csv(path, lineterminator="\r\n", **options)
    assert_allclose(past_spawning_t(world_of(folder.parent, MODEL)), before)


def cut(path, share):
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])


def from_another_run(folder, name, **options):
    other = made_up.write_iscam(made_up.made_up(DRAWS, **({"seed": 2} | options)), folder.parent / "other")
    shutil.copy(other / name, folder / name)


MISTAKES = {
    "iscam_m_mcmc.csv.* cut short": lambda run: cut(run / "mcmc/iscam_m_mcmc.csv", 0.71),
    "iscam.rep.* cut short": lambda run: cut(run / "iscam.rep", 0.95),
    "iscam_sbt_mcmc.csv: it has 49 draws, and iscam_mcmc.csv has 50": lambda run: change(
        run / "mcmc/iscam_sbt_mcmc.csv", lambda rows: rows[1:]
    ),
    "iscam_sbt_mcmc.csv: draw 1 .* different runs": lambda run: from_another_run(run, "mcmc/iscam_sbt_mcmc.csv"),
    "iscam_m_mcmc.csv: draw 1 .* different runs": lambda run: from_another_run(run, "mcmc/iscam_m_mcmc.csv"),
    "iscam_Na1951_mcmc.csv: draw 1 .* different": lambda run: from_another_run(run, "mcmc/iscam_Nage2t_mcmc.csv"),
    "iscam_m_mcmc.csv: its years are 1951-1978": lambda run: from_another_run(run, "mcmc/iscam_m_mcmc.csv", years=28),
    "iscam.rep: its years are 1951-1980, but .* 1951-1978": lambda run: from_another_run(run, "herring.dat", years=28),
    "iscam.rep: its (catch|index) differs .* different runs": lambda run: from_another_run(run, "herring.dat"),
    "iscam.rep: .* seem to be of different runs": lambda run: [
        change(run / "mcmc/iscam_m_mcmc.csv", lambda rows: rows.assign(m_age2_1958=2 * rows["m_age2_1958"]))
    ],
    "lack iscam_m_mcmc.csv": lambda run: (run / "mcmc/iscam_m_mcmc.csv").unlink(),
    '"herring.dat", is not in the folder.* data =': lambda run: (run / "herring.dat").unlink(),
    'iscam_mcmc.csv, row 2, column "sbo": "x"': lambda run: change(
        run / "mcmc/iscam_mcmc.csv", lambda rows: rows.assign(sbo="x")
    ),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes_name_the_file(folder, message):
    MISTAKES[message](folder)
    with pytest.raises(MseError, match=message):
        study(folder.parent, MODEL)


def test_the_folder_serves_as_data_too(folder):
    assert_allclose(mse.read_data(folder).catch_t[0, 0], 1000 * RUN.catch, rtol=1e-5)


@pytest.mark.parametrize(
    ("run", "parameters", "spawners"),
    [
        ("2020/CC", "mcmc/iscam_mcmc.csv", "mcmc/iscam_sbt_mcmc.csv"),
        ("2017/posterior/varying-m", "mcmcPar.csv", "mcmcSBt.csv"),
        ("2017/posterior/constant-m", "mcmcPar.csv", "mcmcSBt.csv"),
    ],
)
def test_dfos_draws_keep_their_biomass_and_b0(run, parameters, spawners):
    folder = agency(f"dfo/{run}")
    model = {"from_assessment": "."} | ({} if "CC" in run else {"data": "../../HerringWCVI2017v2.dat"})
    parameters, spawners = pd.read_csv(folder / parameters), pd.read_csv(folder / spawners).to_numpy()
    world = world_of(folder, model, range(1, len(parameters) + 1))
    rows, ours_t = rows_taken(world, len(parameters)), past_spawning_t(world)[:, 0]
    assert_allclose(ours_t, 1000 * spawners[rows, : ours_t.shape[1]], rtol=1e-6)
    assert_allclose(world.biology.b0_t[:, 0], 1000 * parameters["sbo"][rows], rtol=1e-6)
    assert_allclose(world.biology.r0_millions[:, 0], parameters.iloc[rows, 0], rtol=0.005)


def test_dfos_report_with_the_draws_of_another_run_is_refused(tmp_path):
    shutil.copytree(agency("dfo/2017/posterior/constant-m"), tmp_path / "run", ignore=shutil.ignore_patterns("*.rep"))
    (tmp_path / "run").chmod(0o755)
    shutil.copy(agency("dfo/2017/posterior/varying-m/WCVI_iscam_tvM.rep"), tmp_path / "run")
    with pytest.raises(MseError, match="different runs"):
        study(tmp_path, MODEL | {"data": str(agency("dfo/2017/HerringWCVI2017v2.dat"))})
