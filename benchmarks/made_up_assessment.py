"""A made-up assessment, written as iSCAM writes its output and as tables. It shares no code with the product."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

FIRST_YEAR, AGES = 1951, np.arange(2, 11)
WEIGHT_KG = np.array([50, 80, 105, 125, 140, 155, 165, 175, 185]) / 1000
MATURITY = np.array([0.3, 0.9, 1, 1, 1, 1, 1, 1, 1])
AGE50, SELECTIVITY_SD = np.array([2.8, 3.3, 4.8]), np.array([0.4, 0.35, 0.5])  # of three fleets; gear 4 is a survey
SELECTIVITY = 1 / (1 + np.exp(-(AGES - AGE50[:, None]) / SELECTIVITY_SD[:, None]))
R0, STEEPNESS, Q, RHO, VARTHETA = 400.0, 0.7, 0.8, 0.25, 4.0


@dataclass(frozen=True)
class MadeUp:
    """First axis: the mode, then each draw. Numbers are in millions, and biomass in 1000 t."""

    years: np.ndarray
    numbers: np.ndarray  # [draw, year, age]
    m: np.ndarray  # [draw, year]
    full_f: np.ndarray  # [draw, year, fleet]
    spawners: np.ndarray  # [draw, year]
    catch: np.ndarray  # [year, fleet], the mode's
    index: np.ndarray  # [year]
    r0: np.ndarray
    b0: np.ndarray


def made_up(draws: int, years: int = 30, seed: int = 1) -> MadeUp:
    random, size = np.random.default_rng(seed), draws + 1

    def scatter(sd: float, *shape: int) -> np.ndarray:
        return np.exp(
            sd * random.standard_normal((size, *shape)) * (np.arange(size) > 0).reshape(-1, *[1] * len(shape))
        )

    m = 0.4 * np.exp(0.2 * np.sin(np.arange(years) / 5)) * scatter(0.03, 1)
    effort = np.where(np.arange(years) % 10 == 7, 0, 0.3 * np.sin(np.pi * (np.arange(years) + 1) / (years + 4)))
    full_f = effort[:, None] * [0.5, 1, 0.8] * scatter(0.04, years, 1)
    survivors = np.exp(-m.mean(axis=1, keepdims=True) * (AGES - AGES[0]))
    survivors[:, -1] /= 1 - np.exp(-m.mean(axis=1))
    r0 = R0 * scatter(0.03)
    b0 = r0 * (survivors * WEIGHT_KG * MATURITY).sum(axis=1) * np.exp(-m.mean(axis=1))
    luck = np.exp(0.4 * random.standard_normal(years) - 0.08) * scatter(0.03, years)
    numbers, spawners, alive = np.zeros((size, years, len(AGES))), np.zeros((size, years)), r0[:, None] * survivors
    catch = np.zeros((years, len(SELECTIVITY)))
    for year in range(years):
        d = spawners[:, year - 2] / b0 if year >= 2 else 1
        alive[:, 0] = luck[:, year] * r0 * 4 * STEEPNESS * d / (1 - STEEPNESS + (5 * STEEPNESS - 1) * d)
        for _ in range(10 if effort[year] else 1):  # until each draw's catch is shared among the fleets as the mode's
            z = m[:, year, None] + full_f[:, year] @ SELECTIVITY
            caught = full_f[:, year] * ((alive * WEIGHT_KG * (1 - np.exp(-z)) / z) @ SELECTIVITY.T)
            shares = (caught + 1e-300) / (caught + 1e-300).sum(axis=1, keepdims=True)
            full_f[:, year] *= shares[0] / shares
        numbers[:, year], catch[year], left = alive, caught[0], alive * np.exp(-z)
        spawners[:, year] = left @ (WEIGHT_KG * MATURITY)
        alive = np.column_stack([np.zeros(size), left[:, :-2], left[:, -2:].sum(axis=1)])
    index = Q * spawners[0] * np.exp(0.25 * random.standard_normal(years))
    return MadeUp(FIRST_YEAR + np.arange(years), numbers, m, full_f, spawners, catch, index, r0, b0)


def _lines(rows: object) -> str:
    return "".join(" " + " ".join(f"{value:.6g}" for value in row) + "\n" for row in np.atleast_2d(rows))


def _catch_rows(run: MadeUp) -> list[list[float]]:
    return [[run.years[y], gear + 1, 1, 1, 0, 1, run.catch[y, gear]] for y, gear in np.argwhere(run.catch > 0)]


def _index_rows(run: MadeUp) -> list[list[float]]:
    return [[year, value, 4, 1, 1, 0, 1, 1] for year, value in zip(run.years, run.index, strict=True)]


def write_data_file(run: MadeUp, path: Path, maturity: np.ndarray = MATURITY) -> None:
    caught = run.numbers[0] * SELECTIVITY[1]
    ages = [[year, 2, 1, 1, 0, *np.rint(200 * row / row.sum())] for year, row in zip(run.years, caught, strict=True)]
    parts = [
        *([1, 1, 1, run.years[0], run.years[-1], 2, 10, 4], [0.2, 0.5, 0.3, 0], [27, 0.48, 0, 4.5e-6, 3.1, 2, 0.05, 1]),
        *(maturity, [0, 0, 0, 0], len(_catch_rows(run)), _catch_rows(run), [1, len(run.years), 3], _index_rows(run)),
        *([1, len(ages), 2, 10, 0, 1], ages, [1, len(run.years)], [[y, 1, 1, 1, 0, *WEIGHT_KG] for y in run.years]),
        [1, 0, 999],
    ]
    path.write_text("".join(map(_lines, parts)), encoding="utf-8")


def _report(run: MadeUp, layout: int) -> str:
    years, after = len(run.years), np.append(run.years, run.years[-1] + 1)
    curves = np.log(np.vstack([SELECTIVITY, np.ones(len(AGES))]))
    mortality, weights = np.outer(run.m[0], np.ones(len(AGES))), np.tile(WEIGHT_KG, (years + 1, 1))
    blocks = {"ro": run.r0[0], "rbar": R0, "sbo": run.b0[0], "steepness": STEEPNESS, "sig": np.sqrt(RHO / VARTHETA)}
    blocks |= {"ngear": 4, "yr": run.years, "yrs": after, "age": AGES, "q": Q, "it_wt": np.ones(years), "rectype": 1}
    blocks |= {"ft": np.vstack([run.full_f[0].T, np.zeros(years)]), "sbt": np.append(run.spawners[0], 1)}
    if layout == 2020:
        blocks |= {"syr": FIRST_YEAR, "ma": MATURITY, "dCatchData": _catch_rows(run), "M": mortality}
        blocks |= {"d3_survey_data": _index_rows(run), "d3_wt_mat": weights * MATURITY}
        blocks["d3_wt_avg"] = [[year, 1, 1, 1, *WEIGHT_KG] for year in run.years]
        blocks["log_sel"] = [[gear + 1, 1, year, *curves[gear]] for gear in range(4) for year in run.years]
    else:
        blocks |= {"mat": MATURITY, "obs_ct": np.vstack([run.catch.T, np.zeros(years)]), "M_tot": mortality}
        blocks |= {"iyr": run.years, "it": run.index, "wt_obs": weights}
        blocks["log_sel"] = [[gear + 1, *curves[gear]] for gear in range(4) for _ in run.years]
    blocks["N"] = np.vstack([run.numbers[0], run.numbers[0, -1]])
    return "herring.dat\nherring.ctl\n" + "".join(f"{name}\n{_lines(rows)}" for name, rows in blocks.items())


def write_iscam(run: MadeUp, folder: Path, layout: int = 2020) -> Path:
    """With no draws, the mode alone."""
    new = layout == 2020
    (mcmc := folder / "mcmc" if new else folder).mkdir(parents=True)
    write_data_file(run, folder / "herring.dat")
    (folder / ("iscam.rep" if new else "herring.rep")).write_text(_report(run, layout), encoding="utf-8")
    if new:
        (folder / "iscam.dat").write_text("herring.dat\nherring.ctl\nherring.pfc\n", encoding="utf-8")
    if len(run.b0) == 1:
        return folder
    names = "ro_gr1 h_gr1 m_gs1 rbar_ag1 rho_gr1 vartheta_gr1 SSB1" if new else "ro h m rbar rho vartheta SSB"
    values = [run.r0, STEEPNESS, run.m[:, 0], R0, RHO, VARTHETA, run.spawners[:, -1]]
    parameters = dict(zip(names.split(), values, strict=True)) | {"sbo": run.b0, "q1": Q}
    for gear in range(3):
        parameters[f"sel_{'g' if new else 'gear'}{gear + 1}"] = AGE50[gear]
        parameters[f"sel_sd{gear + 1}"] = SELECTIVITY_SD[gear]
    parameters["f"] = -800 + 9 * np.random.default_rng(2).standard_normal(len(run.b0))
    recruits = np.column_stack([run.numbers[..., 0], np.full(len(run.b0), R0)])
    series = [
        (run.m, run.years, ("iscam_m_mcmc", "m_age2_{}") if new else ("mcmcMt", "M_{}")),
        (run.spawners, run.years, ("iscam_sbt_mcmc", "sbt1_{}") if new else ("mcmcSBt", "SB_ {}")),
        (
            recruits,
            [*run.years, run.years[-1] + 1],
            ("iscam_Nage2t_mcmc", "N_ag1_age2_t{}") if new else ("mcmcRt", "R_{}"),
        ),
        (run.numbers[:, 0], AGES, ("iscam_Na1951_mcmc", "N_ag1_age{}_1951") if new else ("mcmcN1951", "N_{}")),
    ]
    files = {name: pd.DataFrame(rows, columns=list(map(form.format, axis))) for rows, axis, (name, form) in series}
    for name, frame in (files | {"iscam_mcmc" if new else "mcmcPar": pd.DataFrame(parameters)}).items():
        frame[1:].to_csv(mcmc / f"{name}.csv", index=False, float_format="%.6g")
    return folder


def frames(run: MadeUp) -> dict[str, pd.DataFrame]:
    """The draws as tables with a row for each value, and F over all fleets."""
    draws = np.arange(1, len(run.b0))

    def table(name: str, values: np.ndarray, **axes: np.ndarray) -> pd.DataFrame:
        index = pd.MultiIndex.from_product([draws, *axes.values()], names=["draw", *axes])
        return pd.Series(values[1:].ravel(), index, name=name).reset_index()

    return {
        "numbers": table("numbers_millions", run.numbers, year=run.years, age=AGES),
        "fishing_mortality": table("f", run.full_f @ SELECTIVITY, year=run.years, age=AGES),
        "natural_mortality": table("m", run.m, year=run.years),
    }


def write_tables(run: MadeUp, folder: Path) -> Path:
    """The tables, and beside their folder the data, as herring.dat and the table `fleets`."""
    folder.mkdir(parents=True)
    for name, frame in frames(run).items():
        frame.to_csv(folder / f"{name}.csv", index=False, float_format="%.8g")
    write_data_file(run, folder.parent / "herring.dat")
    fleets = "".join(f"gear_{gear},0,1,all\n" for gear in (1, 2, 3))
    (folder.parent / "fleets.csv").write_text(f"fleet,start,end,catches\n{fleets}", encoding="utf-8")
    return folder
