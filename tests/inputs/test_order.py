"""The order of rows changes nothing, but for the stocks and the table `fleets`. In format 1 it did."""

import random

import pytest

import mse
from herring_common.seasons import in_turn
from herring_common.tables import Context
from mse.inputs.order import in_format
from mse.inputs.sources import Reading, load_data
from tests.inputs.samples import CLEAN, GENERAL, TAGS, assert_same, read, save
from tests.support import case

SETS = "year,catch,effort,depth\n2000,3,25,deep\n2000,1,20,shoal\n2000,4,25,deep\n"
STOCKS = {"Baie-Sainte-Hélène": ".", "south": "."}


def shuffled(tables, seed):
    generator, found = random.Random(seed), dict(tables)
    for name in sorted(tables.keys() - {"fleets"}):
        header, *rows = tables[name].splitlines()
        found[name] = "\n".join([header, *generator.sample(rows, len(rows))]) + "\n"
    return found


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    ("tables", "source"),
    [(GENERAL, "."), (GENERAL | {"fleets": "", "catch_rates": SETS}, "."), (CLEAN | TAGS, STOCKS)],
    ids=["listed", "unlisted", "stocks"],
)
def test_shuffled_rows_give_the_same_data(tmp_path, tables, source, seed):
    tables = {name: text for name, text in tables.items() if text}
    assert_same(read(tmp_path / "a", shuffled(tables, seed), source), read(tmp_path / "b", tables, source), rtol=0)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_shuffled_rows_give_the_same_run(tmp_path):
    folder = case("two-surveys", tmp_path)
    tables = {file.stem: file.read_text(encoding="utf-8") for file in (folder / "dive-first").iterdir()}
    years = [row.split(",") for row in tables["catch"].splitlines()[1:]]
    rows = [
        f"{row[-2]},{fleet},{float(row[-1]) * share}\n"
        for row in years
        for fleet, share in (("roe", 0.7), ("bait", 0.3))
    ]
    tables["catch"] = "year,fleet,catch_t\n" + "".join(rows)
    header, *samples = tables["ages"].splitlines()
    tables["ages"] = f"fleet,{header}\n" + "".join(f"roe,{row}\n" for row in samples)
    for name, seed in (("dive-first", 1), ("dive-last", 5)):
        save(folder / name, shuffled(tables, seed))
    listed = [in_format(mse.read_data(folder / name), 1) for name in ("dive-first", "dive-last")]
    assert listed[0].fleets != listed[1].fleets and listed[0].surveys != listed[1].surveys
    results = mse.run(mse.load_scenario(folder / "study.toml", overrides={"years": 3, "replicates": 2}), workers=1)
    tac_t = results["tac_t"]
    assert (tac_t > 0).any() and (
        tac_t.sel(operating_model="dive-first") == tac_t.sel(operating_model="dive-last")
    ).all()


def test_unlisted_fleets_fish_together_but_took_turns_in_format_1(tmp_path):
    tables = CLEAN | TAGS | {"surveys": "survey,q\ndive,1\nsurface,\n"}
    data = read(tmp_path, tables)
    assert in_turn(data.seasons) == ((0, 1),)
    earlier = load_data(".", Reading.read({}, Context(format=1)), tmp_path)
    assert [gear.name for gear in (*earlier.fleets, *earlier.surveys)] == ["winter", "roe", "dive", "surface"]
    assert in_turn(earlier.seasons) == ((0,), (1,))
    assert earlier.catch_t[0, 0, 0].tolist() == [1250.5, 300] and earlier.index_t[0, 0, 0, 1] == 8000
    assert earlier.age_counts[0, 1, 2, 2].tolist() == [7, 0, 3] and earlier.tags.recovered[0, 0, 1, 1, 1] == 12
    assert_same(in_format(data, 1), earlier, aside=())
