"""Egg deposition from surface, dive and kelp surveys (Schweigert 2000, section 2.2). Densities are eggs per m²."""

import numpy as np
import pandas as pd

from herring_common.arrays import Floats
from herring_common.tables import suggest
from mse.errors import MseError
from mse.inputs.data import Data

EGGS_PER_TONNE = 100e6  # 100 eggs per gram of spawners of both sexes
BOTTOM = "bottom"
VEGETATION_FACTORS = {
    "sea-grass": 0.9948,
    "rockweed": 1.2305,
    "flat-kelp": 0.8378,
    "other-brown-algae": 1.1583,
    "leafy-algae": 0.9824,
    "stringy-red-algae": 1.0,
}
QUADRAT_FACTORS = {1.0: 0.5668, 0.5: 0.5020, 0.25: 1.0}  # by the area in m²
FEWEST_WIDTHS = 25  # for a bed's own median to be used

BED = ["stock", "year", "bed"]
TRANSECT = [*BED, "transect"]


def surface_density(layers: Floats) -> Floats:
    """The report labels this as eggs, but its other equations show that it is in thousands."""
    return 1e3 * (14.698 + 212.218 * layers)


def vegetation_density(layers: Floats, cover: Floats, vegetation_factor: Floats, quadrat_factor: Floats) -> Floats:
    return 1e3 * 1033.6694 * layers**0.7137 * cover**1.5076 * vegetation_factor * quadrat_factor


def bottom_density(layers: Floats, cover: Floats) -> Floats:
    return 340_000 * layers * cover


def eggs_per_kelp_plant(layers: Floats, height_m: Floats, fronds: Floats) -> Floats:
    return 1e6 * 0.073 * layers**0.673 * height_m**0.932 * fronds**0.703


def eggs_by_bed(data: Data) -> pd.DataFrame:
    """Rows are (stock, year, bed), and columns the kinds of survey. A dive replaces a surface survey of its bed."""
    tables = {"surface": _surface_eggs, "dive": _dive_eggs, "kelp": _kelp_eggs}
    found = {kind: eggs(data) for kind, eggs in tables.items() if f"spawn_{kind}" in data.extra_tables}
    beds = pd.concat(found, axis="columns").reindex(columns=list(tables)).sort_index()
    return beds.assign(surface=beds["surface"].where(beds["dive"].isna()))


def egg_spawners_t(data: Data) -> Floats:
    """[stock, year]; NaN in a year with no bed."""
    totals = eggs_by_bed(data).sum(axis="columns").groupby(["stock", "year"]).sum()
    grid = totals.reindex(pd.MultiIndex.from_product([data.stocks, data.years]))
    return grid.to_numpy(dtype=float).reshape(len(data.stocks), -1) / EGGS_PER_TONNE


def _surface_eggs(data: Data) -> pd.Series:
    rows = data.extra_tables["spawn_surface"]
    widths_m = rows.reindex(columns=["width_m"])["width_m"].to_numpy(dtype=float, copy=True)
    for at in np.flatnonzero(np.isnan(widths_m)):
        widths_m[at] = _divers_width_m(data, rows.iloc[at])
    eggs = rows["length_m"] * widths_m * surface_density(rows["layers"])
    return rows.assign(eggs=eggs).groupby(BED)["eggs"].sum()


def _divers_width_m(data: Data, row: pd.Series) -> float:
    """The median transect of this bed, or else of the stock, over all the years of dives."""
    dives = data.extra_tables.get("spawn_dive", pd.DataFrame(columns=[*TRANSECT, "width_m"])).drop_duplicates(TRANSECT)
    in_stock = dives[dives["stock"] == row["stock"]]
    in_bed = in_stock[in_stock["bed"] == row["bed"]]
    if in_stock.empty:
        raise _mistake(data, "spawn_surface", row, "it has no `width_m`, and no dive gives one. Fill it in.")
    return float((in_bed if len(in_bed) >= FEWEST_WIDTHS else in_stock)["width_m"].median())


def _dive_eggs(data: Data) -> pd.Series:
    """Length × mean width × the mean density of the transects, each weighted by its width."""
    rows = data.extra_tables["spawn_dive"]
    _check_constant(data, "spawn_dive", BED, "length_m")
    _check_constant(data, "spawn_dive", TRANSECT, "width_m")
    quadrats = rows.assign(density=_substrate_density(data, rows)).groupby([*TRANSECT, "quadrat"])["density"].sum()
    per_metre = quadrats.groupby(TRANSECT).mean() * rows.groupby(TRANSECT)["width_m"].first()
    return per_metre.groupby(BED).mean() * rows.groupby(BED)["length_m"].first()


def _substrate_density(data: Data, rows: pd.DataFrame) -> Floats:
    substrate = rows["substrate"].str.strip().str.lower().str.replace(r"[\s_]+", "-", regex=True)
    vegetation, quadrat = substrate.map(VEGETATION_FACTORS), rows["quadrat_m2"].map(QUADRAT_FACTORS)
    on_bottom = substrate == BOTTOM
    for _, row in rows[vegetation.isna() & ~on_bottom].iterrows():
        remedy = suggest(row["substrate"], [*VEGETATION_FACTORS, BOTTOM])
        raise _mistake(data, "spawn_dive", row, f'unknown substrate "{row["substrate"]}". {remedy}')
    for _, row in rows[quadrat.isna() & ~on_bottom].iterrows():
        problem = f"there is no equation for a quadrat of {row['quadrat_m2']:g} m². Give 0.25, 0.5 or 1."
        raise _mistake(data, "spawn_dive", row, problem)
    for _, row in rows[rows.assign(substrate=substrate).duplicated([*TRANSECT, "quadrat", "substrate"])].iterrows():
        place = f'quadrat "{row["quadrat"]}" of transect "{row["transect"]}"'
        raise _mistake(data, "spawn_dive", row, f'{place} has two rows for "{row["substrate"]}". Keep one.')
    layers, cover = rows["layers"], rows["cover"]
    return np.where(on_bottom, bottom_density(layers, cover), vegetation_density(layers, cover, vegetation, quadrat))


def _kelp_eggs(data: Data) -> pd.Series:
    """Area × mean plants per m² × mean eggs per plant, the last over the transects that met plants."""
    rows = data.extra_tables["spawn_kelp"]
    _check_constant(data, "spawn_kelp", BED, "area_m2")
    per_plant = eggs_per_kelp_plant(rows["layers"], rows["height_m"], rows["fronds"])
    beds = rows.assign(per_plant=np.where(rows["plants_per_m2"] > 0, per_plant, np.nan)).groupby(BED)
    return beds["area_m2"].first() * beds["plants_per_m2"].mean() * beds["per_plant"].mean().fillna(0.0)


def _check_constant(data: Data, table: str, keys: list[str], column: str) -> None:
    rows = data.extra_tables[table]
    for _, row in rows[rows[column] != rows.groupby(keys)[column].transform("first")].iterrows():
        problem = f'`{column}` differs between the rows of {keys[-1]} "{row[keys[-1]]}". Give them all the same.'
        raise _mistake(data, table, row, problem)


def _mistake(data: Data, table: str, row: pd.Series, problem: str) -> MseError:
    return MseError(f'{data.source}: table `{table}`, {row["stock"]} {row["year"]}, bed "{row["bed"]}": {problem}')
